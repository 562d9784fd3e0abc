"""The supplement's two figures."""

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from emoframe_staffa2023.offset import HighPass, RunningMean


def offset_figure(signal: np.ndarray, sfreq: float, channel: str) -> Figure:
    """Draw one channel, ``(n_times,)`` in microvolts, before and after its offset is removed."""
    filtered = HighPass(sfreq=sfreq).transform(signal.reshape(1, 1, -1))
    filtered = RunningMean(sfreq=sfreq).transform(filtered)
    figure = Figure(figsize=(9, 4), layout="constrained")
    panels = figure.subplots(2, sharex=True)
    traces = {"raw": signal, "filtered": filtered[0, 0]}
    for index, (axes, (name, trace)) in enumerate(zip(panels, traces.items(), strict=True)):
        axes.plot(np.arange(len(trace)) / sfreq, trace, f"C{index}", linewidth=0.5)
        axes.set_ylabel(f"{channel}, {name} (µV)")
    panels[-1].set_xlabel("Time (s)")
    return figure


def percentile_figure(sweep: pd.DataFrame) -> Figure:
    """Draw each classifier's accuracy and precision gap against the share of features kept."""
    figure = Figure(figsize=(9, 4), layout="constrained")
    accuracy, gap = figure.subplots(1, 2, sharex=True)
    for name, rows in sweep.groupby("classifier", sort=False):
        (line,) = accuracy.plot(rows["percentile"], rows["accuracy"], "o-", mfc="white", label=name)
        found = rows[rows["accuracy verdict"] == "above-chance"]
        accuracy.plot(found["percentile"], found["accuracy"], "o", color=line.get_color())
        accuracy.plot(rows["percentile"], rows["accuracy_chance"], "_:", color=line.get_color())
        gap.plot(rows["percentile"], rows["precision_gap"], ".-")
    if not (sweep["accuracy verdict"] == "above-chance").any():
        accuracy.set_title("No accuracy has the verdict above-chance", size="medium")
    accuracy.plot([], [], "k_:", label="chance")
    accuracy.plot([], [], "ko", label="above-chance")
    accuracy.plot([], [], "ko", mfc="white", label="other verdict")
    gap.axhline(0, color="grey", linewidth=0.8)
    accuracy.set(xlabel="Features kept (%)", ylabel="Accuracy")
    gap.set(xlabel="Features kept (%)", ylabel="Precision gap between classes (not tested)")
    figure.legend(loc="outside right upper", frameon=False)
    return figure
