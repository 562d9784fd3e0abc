"""The study's figures."""

import json
from collections.abc import Mapping
from functools import partial

import mne
import numpy as np
from matplotlib.figure import Figure

from emoframe.analysis.scalp import scalp_map
from emoframe.evaluations import Results
from emoframe_spuler2015.detection import event_scores, margins, refractory_of
from emoframe_spuler2015.selection import r_squared
from emoframe_spuler2015.tables import predictions_of


def waveforms(epochs: mne.BaseEpochs, labels: np.ndarray) -> Figure:
    """Draw where and when the classes differ, and their averages at the channel that does most."""
    X, times = epochs.get_data(units="uV"), epochs.times
    explained = r_squared(X.reshape(len(X), -1), labels).reshape(X.shape[1:])
    best = int(explained.max(axis=1).argmax())
    figure = Figure((9.5, 4.5), layout="constrained")
    averages, image = figure.subplots(1, 2)
    for label in np.unique(labels):
        own = X[labels == label, best]
        averages.plot(times, own.mean(axis=0), label=_plain(f"{label} ({len(own)} epochs)"))
    averages.set(xlabel="Time (s)", ylabel="Amplitude (µV)", title=_plain(epochs.ch_names[best]))
    averages.legend()
    rows = np.arange(len(explained))
    figure.colorbar(image.pcolormesh(times, rows, explained), ax=image, label="R²")
    every = len(rows) // 33 + 1
    image.set_yticks(rows[::every], [_plain(name) for name in epochs.ch_names[::every]], size=8)
    image.set(xlabel="Time (s)")
    image.invert_yaxis()
    return figure


def selected_channels(contrasts: Mapping[str, Results], pipeline: str, n_freqs: int) -> Figure:
    """Draw how many of a pipeline's selected features each channel has."""
    figure = Figure((4.5 * len(contrasts), 3.8), layout="constrained")
    panels = figure.subplots(1, len(contrasts), squeeze=False)[0]
    for axes, (name, results) in zip(panels, contrasts.items(), strict=True):
        (dataset,) = results.info["datasets"].values()
        details = results.folds.loc[results.folds["pipeline"] == pipeline, "details"]
        columns = np.concatenate([json.loads(text)["select"]["selected"] for text in details])
        counts = np.bincount(columns // n_freqs, minlength=len(dataset["ch_names"]))
        mean = counts / len(details)
        scalp_map(axes, mean, dataset["ch_names"], "Features per fold", cmap="Oranges")
        axes.set_title(_plain(name))
    return figure


def operating_curves(curves: Mapping[str, tuple[Results, str]]) -> Figure:
    """Draw errors caught against false alarms as the threshold moves, and where training put it.

    ``curves`` has, for each line's name, a run and one of its pipelines.
    """
    figure = Figure((7, 4.8), layout="constrained")
    axes = figure.subplots()
    columns = ["false_alarms_per_minute", "caught_share", "chance_share"]
    for name, (results, pipeline) in curves.items():
        predictions = predictions_of(results, pipeline)
        score = partial(event_scores, predictions, refractory=refractory_of(results, pipeline))
        quantiles = margins(predictions).quantile(1 - np.geomspace(0.001, 0.4, 12))
        # A margin of 0 is the threshold that training chose.
        points = [score(threshold=level)[columns].mean() for level in sorted([*quantiles, 0])]
        false, caught, chance = np.transpose(points)
        (line,) = axes.plot(false, caught, label=_plain(name))
        axes.plot(false, chance, ":", color=line.get_color())
        axes.plot(*score()[columns[:2]].mean(), "o", color=line.get_color(), mec="black", ms=8)
    axes.set_xscale("symlog", linthresh=1, linscale=0.4)
    axes.set_xticks(ticks := [0, 1, 2, 3, 5, 10, 20, 50], map(str, ticks))
    axes.set(xlabel="False alarms a minute", ylabel="Share of errors caught", ylim=(0, 1.03))
    axes.set_xlim(left=0)
    figure.legend(loc="outside lower center", ncols=1 + (len(curves) > 3), frameon=False)
    return figure


def _plain(text: str) -> str:
    """Keep Matplotlib from reading a user's label as mathematics."""
    return text.replace("$", r"\$")
