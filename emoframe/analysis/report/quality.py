"""Each recording's quality at a glance."""

from dataclasses import dataclass
from math import ceil

import numpy as np

from emoframe.analysis.report.templating import render
from emoframe.errors import listed
from emoframe.evaluations.results.signals import Quality, SignalSummary

# A recording stands out by this ratio to the typical amplitude, or this share of epochs lost.
_UNUSUAL, _MUCH_LOST = 3.0, 0.25


@dataclass(frozen=True)
class RecordingRow:
    """A recording's amplitudes as in :class:`Quality`, its share of epochs lost, and its faults."""

    name: str
    subject: str
    amplitudes: list[float]
    lost: float
    remarks: list[str]


@dataclass(frozen=True)
class Recordings:
    """The figure of a dataset's recordings, and its rows."""

    title: str
    unit: str
    rows: list[RecordingRow]
    figure: str

    @classmethod
    def of(cls, summary: SignalSummary, simulated: bool, title: str) -> "Recordings":
        """Judge and draw them."""
        found, contrast = summary["recordings"], summary["contrast"]
        typical = _typical(found)
        rows = [_row(one, typical) for one in found]
        unit = "baseline SDs" if contrast and contrast["is_scaled"] else "µV"
        return cls(title, unit, rows, _figure(rows, typical or 1.0, unit, simulated))

    @property
    def remarkable(self) -> list[RecordingRow]:
        """The recordings that stand out."""
        return [row for row in self.rows if row.remarks]


def count_distorting(recordings: list[Quality]) -> int:
    """Count the recordings that are so loud, or have such a channel, that they sway a mean."""
    limit = _UNUSUAL * _typical(recordings)
    found = (one for one in recordings if one["amplitudes"])
    return sum(bool(one["faults"]) or one["amplitudes"][1] > limit for one in found)


def _typical(recordings: list[Quality]) -> float:
    return float(np.median([one["amplitudes"][1] for one in recordings if one["amplitudes"]]))


def _row(quality: Quality, typical: float) -> RecordingRow:
    lost = quality["lost"] / max(quality["lost"] + quality["kept"], 1)
    remarks = []
    if quality["faults"]:
        remarks.append(listed((f"{name} {fault}" for name, fault in quality["faults"].items()), 3))
    if quality["amplitudes"] and typical:
        ratio = quality["amplitudes"][1] / typical
        if not 1 / _UNUSUAL < ratio < _UNUSUAL:
            remarks.append(f"{float(f'{ratio:.2g}'):g} times the other recordings' amplitude")
    if lost >= _MUCH_LOST:
        remarks.append(f"{lost:.0%} of epochs lost")
    return RecordingRow(
        quality["recording"], quality["subject"], quality["amplitudes"], lost, remarks
    )


def _figure(rows: list[RecordingRow], typical: float, unit: str, simulated: bool) -> str:
    # A dead channel must not squeeze all the others together.
    limits = typical / 100, typical * 100
    amplitudes = np.clip([value for row in rows for value in row.amplitudes], *limits)
    low = np.log(min(amplitudes.min(), typical / _UNUSUAL) / 1.1)
    high = np.log(max(amplitudes.max(), typical * _UNUSUAL) * 1.1)

    def y(amplitude: float) -> float:
        share = (np.log(np.clip(amplitude, *limits)) - low) / (high - low)
        return round(float(130 - 106 * share), 1)

    ticks = np.outer(10.0 ** np.arange(-12, 13), [1, 2, 5] if high - low < 5 else [1]).ravel()
    ticks = ticks[(np.log(ticks) > low) & (np.log(ticks) < high)]
    places = [row.subject for row in rows]
    firsts = [n for n, subject in enumerate(places) if n == 0 or subject != places[n - 1]]
    spans = list(zip(firsts, [*firsts[1:], len(rows)], strict=True))
    letters = min(max(map(len, places)), 9)
    return render(
        "quality.svg",
        rows=rows,
        x=lambda position: f"{10 + 89 * position / len(rows):.2f}%",
        width=lambda n: f"{89 * n / len(rows):.2f}%",
        y=y,
        ticks=ticks.tolist(),
        spans=spans,
        every=ceil(len(spans) * (6.5 * letters + 8) / 290),
        radius=3.5 if len(rows) <= 40 else 2.5 if len(rows) <= 120 else 1.5,
        has_losses=any(row.lost for row in rows),
        unit=unit,
        simulated=simulated,
    )
