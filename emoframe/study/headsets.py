"""Which headset is enough? A study's scores by device and by the number of channels."""

import json
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Literal

import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import NullLocator

from emoframe.analysis.importance import importance, plot_importance
from emoframe.errors import EmoframeError
from emoframe.evaluations import Results
from emoframe.pipelines.build import pipeline_name
from emoframe.registry import get_registry
from emoframe.study.channel_sets import ChannelScores, ChannelSet, score_channel_sets
from emoframe.study.running import resolve_study
from emoframe.study.schema import Study
from emoframe.study.workspace import Workspace

_SIMULATION = {
    "dataset": {"name": "simulated", "device": "emotiv-flex", "effect_channel": "P7"},
    "paradigm": {"name": "windows", "length": 2, "step": 2, "fmin": 1, "fmax": 45},
    "pipelines": ["bandpower-lr"],
    "evaluation": "cross-subject",
}


@dataclass(kw_only=True)
class Headsets:
    """Score a study's pipelines on each headset's channels, and on the best few channels.

    Parameters
    ----------
    study : path, str or mapping, optional
        A study file, a registered study of one benchmark, or a study's content. By default, a
        small simulation.
    dataset, paradigm, pipelines, evaluation, seed : optional
        Replace those keys of the study.
    devices : list of str, optional
        By default, every registered device.
    counts : list of int, optional
        Numbers of best channels. By default 2, 4, 8 and so on, below the data's own.
    ranking : {"anova", "pipeline"}
        Rank channels by ANOVA F, or by what each pipeline relies on, which takes longer.
    importance : bool
        Also map each pipeline's permutation importance on the held-out epochs.
    """

    study: str | Path | dict[str, Any] | None = None
    dataset: str | dict[str, Any] | None = None
    paradigm: str | dict[str, Any] | None = None
    pipelines: list[str | dict[str, Any]] | None = None
    evaluation: str | dict[str, Any] | None = None
    seed: int | None = None
    devices: list[str] | None = None
    counts: list[int] | None = None
    ranking: Literal["anova", "pipeline"] = "anova"
    importance: bool = False

    def run(self, workspace: Workspace) -> None:
        """Evaluate every set of channels, and add the tables and figures."""
        study, devices = self._study(), self._devices()
        if any(count < 1 for count in self.counts or ()):
            raise EmoframeError(f"counts must be at least 1; got {self.counts}.")
        whole = workspace.evaluate("all channels", study)
        if whole.scores.empty:
            return
        ch_names = next(iter(whole.info["datasets"].values()))["ch_names"]
        counts = self._counts(len(ch_names), whole)
        sets = [ChannelSet.of_device(name, ch_names) for name in devices]
        headsets = score_channel_sets(workspace, "headsets", study, sets)
        best = score_channel_sets(
            workspace,
            "best channels",
            study,
            [ChannelSet.best(count) for count in counts],
            rank_by_pipeline=self.ranking == "pipeline",
        )
        by_device, by_count = (one.with_all_channels(whole).table for one in (headsets, best))
        workspace.add_table(
            "headsets",
            by_device,
            "Score and verdict on each headset's channels. Those that the data lacks are "
            "listed as missing, and nothing stands in for them.",
        )
        workspace.add_table(
            "electrodes", by_count, "Score on the channels that rank best in each training set."
        )
        workspace.add_figure(
            "headsets",
            _figure(by_device, by_count, whole.info["evaluation"]["metric"]),
            "Score by headset, with how many of its channels the data has, and by number of "
            "channels, with 95 % intervals. Grey dashes are chance. A point is filled only if its "
            "verdict is above-chance.",
        )
        if not best.folds.empty:
            workspace.add_table(
                "channel-ranking",
                _mean_ranks(best),
                "Each channel's rank in the training sets. Every fold was scored on its own "
                "ranking, not on this mean.",
            )
        if self.importance:
            _add_importance(workspace, study, set(whole.scores["pipeline"]))

    def _study(self) -> Study:
        keys = ("dataset", "paradigm", "pipelines", "evaluation", "seed")
        changes = {key: value for key in keys if (value := getattr(self, key)) is not None}
        study = resolve_study(self.study or _SIMULATION)
        if not isinstance(study, Study):
            raise EmoframeError(
                f"{self.study} is made of several benchmarks. Give a study file with one."
            )
        study = resolve_study(study, changes)
        if len(study.datasets or ()) > 1 and study.evaluation.name != "cross-dataset":
            raise EmoframeError(
                "Each dataset has its own channels, so headsets takes one at a time. Name it with "
                "`dataset`."
            )
        return study

    def _devices(self) -> list[str]:
        registry = get_registry()
        names = [e.item.name for e in registry.entries("device")]
        headsets = [name for name in names if not name.startswith("brainflow-")]
        names = headsets if self.devices is None else self.devices
        return [registry.device(name).name for name in dict.fromkeys(names)]

    def _counts(self, n_channels: int, whole: Results) -> list[int]:
        if self.counts is None:
            return [2**k for k in range(1, n_channels.bit_length()) if 2**k < n_channels]
        whole.info["warnings"] += [
            f"The data has {n_channels} channels, so the best {count} are not scored."
            for count in self.counts
            if count > n_channels
        ]
        return sorted({count for count in self.counts if count <= n_channels})


def _mean_ranks(best: ChannelScores) -> pd.DataFrame:
    folds = best.folds.drop_duplicates(["dataset", "subject", "session", "pipeline", "fold"])
    ranks = pd.DataFrame(
        (fold["pipeline"], channel, rank)
        for fold in folds.to_dict("records")
        for rank, channel in enumerate(
            json.loads(fold["details"])["best-channels.rank"]["ranking"], start=1
        )
    ).set_axis(["pipeline", "channel", "rank"], axis=1)
    table = ranks.groupby(["pipeline", "channel"])["rank"].agg(
        mean_rank="mean", best_rank="min", worst_rank="max"
    )
    return table.reset_index().sort_values(["pipeline", "mean_rank"], ignore_index=True)


def _figure(by_device: pd.DataFrame, by_count: pd.DataFrame, metric: str) -> Figure:
    figure = Figure(figsize=(11, 4.2), layout="constrained")
    left, right = figure.subplots(1, 2, sharey=True)
    scored = by_device.dropna(subset="score").sort_values("n_channels", kind="stable")
    total = scored["n_channels"] + scored["n_missing"]
    ticks = [
        f"{name} ({n} of {of})"
        for name, n, of in zip(scored["set"], scored["n_channels"], total, strict=True)
    ]
    places = {tick: place for place, tick in enumerate(dict.fromkeys(ticks))}
    scored = scored.assign(place=[places[tick] for tick in ticks])
    curves = by_count.dropna(subset="score").groupby(["pipeline", "dataset"], sort=False)
    for index, ((name, dataset), curve) in enumerate(curves):
        own = scored[(scored["pipeline"] == name) & (scored["dataset"] == dataset)]
        label = f"{name}, {dataset}" if scored["dataset"].nunique() > 1 else name
        right.plot(curve["n_channels"], curve["score"], color=f"C{index}", label=label)
        _draw_scores(left, own["place"], own, f"C{index}")
        _draw_scores(right, curve["n_channels"], curve, f"C{index}")
    left.set_xticks(range(len(places)), list(places), rotation=35, ha="right")
    left.set_ylabel(metric.replace("_", " ").capitalize())
    counts = sorted(set(by_count["n_channels"]))
    right.set(xscale="log", xlabel="Best channels")
    right.set_xticks(counts, [str(count) for count in counts])
    right.xaxis.set_minor_locator(NullLocator())
    right.legend(frameon=False)
    for axes in left, right:
        axes.grid(axis="y", alpha=0.3)
    return figure


def _draw_scores(axes: Axes, places: pd.Series, rows: pd.DataFrame, colour: str) -> None:
    fills = [colour if verdict == "above-chance" else "white" for verdict in rows["verdict"]]
    axes.vlines(places, rows["low"], rows["high"], color=colour, linewidth=1)
    axes.scatter(places, rows["score"], facecolors=fills, edgecolors=colour, zorder=3)
    axes.plot(places, rows["chance"], "_", color="grey", markersize=16)


def _add_importance(workspace: Workspace, study: Study, finished: set[str]) -> None:
    tables = {
        name: importance(study.make_evaluation(), spec, random_state=study.seed)
        for spec in study.pipelines
        if (name := pipeline_name(spec)) in finished
    }
    figure = Figure(figsize=(4.5 * len(tables), 4), layout="constrained")
    panels = figure.subplots(1, len(tables), squeeze=False)[0]
    for axes, (name, table) in zip(panels, tables.items(), strict=True):
        plot_importance(axes, table)
        axes.set_title(name)
    caption = "Rise in log loss when a channel is shuffled among the held-out epochs."
    joined = pd.concat(tables, names=["pipeline", None]).reset_index("pipeline")
    workspace.add_table("importance", joined, caption)
    workspace.add_figure("importance", figure, caption)
