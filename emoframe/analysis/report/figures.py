"""The report's figures, as SVG that serves both in the page and as a file.

Matplotlib would take longer to draw them than many a benchmark takes to run.
"""

from dataclasses import dataclass
from math import ceil, floor, radians, sin
from typing import Any

import numpy as np

from emoframe.analysis.report.comparison import Comparison, PipelineScores
from emoframe.analysis.report.roc import FALSE_POSITIVE_RATES
from emoframe.analysis.report.templating import render

# Okabe and Ito's, which readers with colour blindness can tell apart.
COLOURS = ("#0072b2", "#d55e00", "#009e73", "#cc79a7", "#b88000", "#56b4e9", "#444444", "#8856a7")
"""As many pipelines, the best, get curves and panels of their own."""
_MOST_POINTS, _MOST_CURVES = 1500, 24


@dataclass(frozen=True)
class Figures:
    """A comparison's figures. The lists follow its entries, with "" for no figure."""

    scores: str
    subjects: list[str]
    losses: list[str]
    confusions: list[str]
    roc: str | None
    ratings: list[str]

    @classmethod
    def of(cls, comparison: Comparison) -> "Figures":
        """Draw them."""
        shown = list(zip(comparison.entries, COLOURS, strict=False))
        subjects = [_subjects(comparison, *pair) for pair in shown]
        colours = [*COLOURS, *["#777777"] * len(comparison.entries)]
        losses = [_losses(comparison, *p) for p in zip(comparison.entries, colours, strict=False)]
        common = _scores(comparison), subjects, losses
        if comparison.of_ratings:
            return cls(*common, [], None, [_ratings(comparison, *pair) for pair in shown])
        confusions = [_confusion(comparison, entry) for entry, _ in shown]
        return cls(*common, confusions, _roc(comparison, shown), [])


def _scores(comparison: Comparison) -> str:
    entries = comparison.entries
    values = [s.score for entry in entries for s in entry.subjects]
    values += [v for e in entries for v in (e.verdict.low, e.verdict.high, e.verdict.chance)]
    first = max(floor(np.nanmin([*values, 1]) * 10 - 0.2), -10 if comparison.of_ratings else 0)
    last = min(max(ceil(np.nanmax([*values, 0]) * 10 + 0.2), first + 1), 10)

    def x(score: float) -> str:
        return f"{3 + 94 * (score * 10 - first) / (last - first):.1f}%"

    colours = [*COLOURS, *["#777777"] * len(entries)]
    ticks = [tick / 10 for tick in range(first, last + 1)]
    if len(ticks) > 11:
        ticks = ticks[first % 2 :: 2]
    return render("scores.svg", c=comparison, x=x, ticks=ticks, colours=colours)


def _subjects(comparison: Comparison, entry: PipelineScores, colour: str) -> str:
    n = max(len(entry.subjects), 1)
    letters = min(max((len(subject.name) for subject in entry.subjects), default=1), 9)
    tops = [value for e in comparison.entries for s in e.subjects for value in (s.high, s.bound)]
    highest = np.nanmax([*tops, 0])
    top = next((top for top in (0.2, 0.4) if highest <= top), 1)
    bottom, top = (-1, 1) if comparison.of_ratings else (0, top)
    return render(
        "subjects.svg",
        ticks=np.linspace(bottom, top, 5).round(2).tolist(),
        c=comparison,
        entry=entry,
        colour=colour,
        x=lambda position: f"{9 + 90 * position / n:.2f}%",
        y=lambda score: round(170 - 140 * (score - bottom) / (top - bottom), 1),
        width=f"{90 / n:.2f}%",
        every=ceil(n * (6.5 * letters + 8) / 290),
        radius=3.5 if n <= 24 else 2.5 if n <= 60 else 1.5,
    )


def _confusion(comparison: Comparison, entry: PipelineScores) -> str:
    n, counts = len(comparison.classes), entry.confusion
    shares = counts / np.maximum(counts.sum(axis=1, keepdims=True), 1)
    cell = max(min(220 // n, 64), 11)
    longest = 6.5 * min(max(map(len, comparison.classes)), 16)
    angle = 0 if longest <= cell + 2 else 50 if cell > 18 else 90
    # With many classes, cells too pale to see would be most of the file.
    drawn = np.argwhere(shares >= (0 if n <= 8 else 0.01)).tolist()
    return render(
        "confusion.svg",
        c=comparison,
        entry=entry,
        cell=cell,
        left=round(longest) + 26,
        angle=angle,
        below=round(longest * sin(radians(angle))) + (12 if angle else 18),
        cells=[(row, col, int(counts[row, col]), float(shares[row, col])) for row, col in drawn],
    )


def _ratings(comparison: Comparison, entry: PipelineScores, colour: str) -> str:
    pairs = entry.by_trial
    pairs = pairs[:: ceil(len(pairs) / _MOST_POINTS)]
    # One wild prediction must not squeeze all the others into a corner.
    rated, margin = pairs[:, 0], np.ptp(pairs[:, 0]) or 1.0
    pairs = pairs.clip(rated.min() - margin / 2, rated.max() + margin / 2)
    low, high = pairs.min() - margin / 20, pairs.max() + margin / 20
    ticks = round_ticks(low, high)

    def place(values: np.ndarray) -> list[Any]:
        return (240 * (values - low) / (high - low)).round(1).tolist()

    marks = list(zip(ticks.tolist(), place(ticks), strict=True))
    return render(
        "ratings.svg", c=comparison, entry=entry, colour=colour, points=place(pairs), ticks=marks
    )


def _losses(comparison: Comparison, entry: PipelineScores, colour: str) -> str:
    fits = [fit for fit in entry.losses if fit["passes"]]
    if not fits:
        return ""
    fits = fits[:: ceil(len(fits) / _MOST_CURVES)]
    values = np.concatenate([fit["train_loss"] + fit["validation_loss"] for fit in fits])
    values = np.nan_to_num(values, posinf=0, neginf=0)
    # A held-out loss that runs away must not flatten all the rest.
    low, high = min(values.min(), 0), 1.05 * min(values.max(), 3 * np.abs(values).mean())
    high = high if high > low else low + 1
    last = max(2, *(fit["passes"] for fit in fits))

    def x(number: float) -> float:
        return round(46 + 250 * (number - 1) / (last - 1), 1)

    def y(loss: float) -> float:
        share = (np.nan_to_num(loss, nan=high).clip(low, high) - low) / (high - low)
        return round(float(190 - 165 * share), 1)

    def line(losses: list[float]) -> str:
        return " ".join(f"{x(number)},{y(loss)}" for number, loss in enumerate(losses, 1))

    curves = []
    for fit in fits:
        kept, judged_by = fit["kept_pass"], fit["validation_loss"] or fit["train_loss"]
        dot = x(kept), y(judged_by[kept - 1])
        curves.append((line(fit["train_loss"]), line(fit["validation_loss"]), dot))
    return render(
        "losses.svg",
        c=comparison,
        entry=entry,
        colour=colour,
        curves=curves,
        loss_ticks=[(tick, y(tick)) for tick in round_ticks(low, high).tolist()],
        pass_ticks=[(int(tick), x(tick)) for tick in round_ticks(1, last) if not tick % 1],
    )


def round_ticks(low: float, high: float, most: int = 8) -> np.ndarray:
    """Return round values between two limits, no more than ``most`` steps apart in all."""
    size = 10 ** floor(np.log10((high - low) / most) + 1e-9)
    step = next(size * times for times in (1, 2, 5, 10) if (high - low) / size <= most * times)
    return (np.arange(ceil(low / step), floor(high / step) + 1) * step).round(10)


def _roc(comparison: Comparison, shown: list[tuple[PipelineScores, str]]) -> str | None:
    curves = []
    for entry, colour in shown:
        if entry.roc is not None:
            points = zip(46 + 260 * FALSE_POSITIVE_RATES, 280 - 260 * entry.roc, strict=True)
            curves.append((entry, colour, " ".join(f"{x:.1f},{y:.1f}" for x, y in points)))
    return render("roc.svg", c=comparison, curves=curves) if curves else None
