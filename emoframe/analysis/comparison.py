"""The pipelines of one evaluation on one dataset, ranked and tested."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from itertools import combinations
from typing import Any

import numpy as np
import pandas as pd

from emoframe.analysis.statistics import can_reject, holm, mean_interval, sign_flip, wilson
from emoframe.analysis.tally import Tally, tallies
from emoframe.evaluations.results import Results
from emoframe.metrics import chance


@dataclass(frozen=True)
class Subject:
    """A subject's score with its 95 % interval, and what guessing gives and rarely exceeds."""

    name: str
    score: float
    low: float
    high: float
    chance: float
    bound: float
    trials: int


@dataclass(frozen=True)
class Entry:
    """A pipeline's scores.

    Attributes
    ----------
    score, low, high : float
        The mean over subjects and its 95 % interval; for one subject, that subject's.
    whole : bool
        False if it failed for some subjects or sessions. It then enters no test.
    window_level, trial_level : float
        Balanced accuracy of single epochs, and of each trial's vote.
    """

    name: str
    subjects: list[Subject]
    score: float
    low: float
    high: float
    whole: bool
    marks: list[str]
    window_level: float
    trial_level: float
    auc: float
    confusion: np.ndarray
    roc: np.ndarray | None


@dataclass(frozen=True)
class Tests:
    """A family of sign-flip tests.

    Attributes
    ----------
    p_values : dict
        Holm-corrected, by pipeline or by pair. Empty if no outcome could be significant.
    unit : {"subjects", "trials"}
        What was counted. Trials stand in where subjects are too few.
    n : int
    """

    p_values: dict[Any, float]
    unit: str
    n: int


@dataclass(frozen=True)
class Comparison:
    """What the report shows of one part and dataset.

    Attributes
    ----------
    info : dict
        The part's share of ``run.json``.
    entries : list of Entry
        The best first.
    chance : float
        NaN for a metric that has no chance level.
    tested : str
        The metric that the tests over trials, and against chance, are about.
    windowed : bool
        Whether any trial has several epochs.
    """

    part: str
    dataset: str
    info: Mapping[str, Any]
    metric: str
    tested: str
    classes: list[str]
    entries: list[Entry]
    chance: float
    against_chance: Tests
    pairs: Tests
    simulated: bool
    windowed: bool


def comparisons(results: Results) -> Iterator[Comparison]:
    """Yield a comparison for each part and dataset that has scores."""
    if results.scores.empty:
        return
    keys = [key for key in ("part", "dataset") if key in results.scores]
    groups = results.scores.groupby(keys, sort=False)
    places = results.predictions.groupby(keys, sort=False) if len(groups) > 1 else None
    for place, scores in groups:
        part = str(place[0]) if len(keys) > 1 else ""
        info = results.info["parts"][part] if len(keys) > 1 else results.info
        predictions = results.predictions if places is None else places.get_group(place)
        yield _compare(part, str(place[-1]), info, scores, predictions)


def _compare(
    part: str,
    dataset: str,
    info: Mapping[str, Any],
    scores: pd.DataFrame,
    predictions: pd.DataFrame,
) -> Comparison:
    scores = scores.assign(subject=scores["subject"].astype(str))
    subjects = [str(subject) for subject in info["datasets"][dataset]["subjects"]]
    scores = scores.iloc[np.argsort(pd.Index(subjects).get_indexer(pd.Index(scores["subject"])))]
    metric = scores["metric"].iloc[0]
    classes = [c for c in info["datasets"][dataset]["epochs"] if f"score_{c}" in predictions]
    tally = dict(tallies(predictions, subjects, classes))
    # A metric with no chance level, such as F1, is held against chance by balanced accuracy.
    tested = metric if scores["chance"].notna().all() else "balanced_accuracy"
    level = scores["chance"] if tested == metric else 1 / scores["n_classes"]
    scores["lead"] = scores[tested] - level
    columns = ["score", "lead", "chance", "n_classes", "balanced_accuracy", "roc_auc"]
    means = scores.groupby(["pipeline", "subject"], sort=False)[columns].mean()
    sizes = scores["pipeline"].value_counts()
    marks = scores.groupby("pipeline")["marks"].unique()
    tables = {name: means.xs(name) for name in tally}
    entries = [
        _entry(name, tables[name], tally[name], subjects, metric, marks[name], sizes)
        for name in tally
    ]
    entries.sort(key=lambda entry: (not entry.whole, -entry.score))
    first = tally[entries[0].name]
    names = [
        e.name for e in entries if e.whole and np.array_equal(tally[e.name].trial, first.trial)
    ]
    tables, rivals = {name: tables[name] for name in names}, [tally[name] for name in names]
    against_chance, pairs = _tests(tables, rivals, ranked=metric == "roc_auc")
    return Comparison(
        part=part,
        dataset=dataset,
        info=info,
        metric=metric,
        tested=tested,
        classes=classes,
        entries=entries,
        chance=float(tables[names[0]]["chance"].mean()),
        against_chance=against_chance,
        pairs=pairs,
        simulated=bool(scores["simulated"].any()),
        windowed=len(first.trials) < len(first.trial) and "length" in info["paradigm"],
    )


def _entry(
    name: str,
    table: Any,
    tally: Tally,
    subjects: Sequence[str],
    metric: str,
    marks: Sequence[str],
    sizes: pd.Series,
) -> Entry:
    counts = tally.trial_counts()[pd.Index(subjects).get_indexer(table.index)]
    score = table["score"].to_numpy()
    lows, highs = wilson(score, np.array([_effective(metric, row[row > 0]) for row in counts]))
    keys = list(zip(map(tuple, counts), table["n_classes"].round().astype(int), strict=True))
    bounds = {key: chance(metric, np.array(key[0]), key[1])[1] for key in set(keys)}
    rows = table.index, score, lows, highs, table["chance"], map(bounds.get, keys), counts.sum(1)
    low, high = mean_interval(score) if len(score) > 1 else (lows[0], highs[0])
    return Entry(
        name=name,
        subjects=[Subject(*row) for row in zip(*rows, strict=True)],
        score=float(score.mean()),
        low=low,
        high=high,
        whole=sizes[name] == sizes.max(),
        marks=list(dict.fromkeys(mark for text in marks for mark in text.split("; ") if mark)),
        window_level=table["balanced_accuracy"].mean(),
        trial_level=tally.trial_level(),
        auc=table["roc_auc"].mean(),
        confusion=tally.confusion(),
        roc=tally.roc(),
    )


def _effective(metric: str, counts: np.ndarray) -> float:
    """Return how many independent trials would make a proportion vary as this score does."""
    if metric == "accuracy":
        return counts.sum()
    balanced = len(counts) ** 2 / np.sum(1 / counts)
    # An AUC near chance has the variance 1 / 3n, against a proportion's 1 / 4n. Precision and its
    # like are about one class, and the rarest is the cautious choice.
    return {"balanced_accuracy": balanced, "roc_auc": 0.75 * balanced}.get(metric, counts.min())


def _tests(tables: Mapping[str, Any], rivals: Sequence[Tally], ranked: bool) -> tuple[Tests, Tests]:
    """Test each pipeline against chance, one-sided, and each pair, two-sided."""
    names = list(tables)
    pairs = list(combinations(range(len(names)), 2))
    n_subjects = len(tables[names[0]])
    by_trial: list[np.ndarray] = []

    def units(column: str, n_tests: int) -> tuple[np.ndarray, str]:
        if can_reject(n_subjects, n_tests):
            return np.column_stack([table[column] for table in tables.values()]), "subjects"
        if not by_trial:
            by_trial.extend(rival.contributions(ranked).to_numpy() for rival in rivals)
        return np.column_stack(by_trial), "trials"

    values, unit = units("lead", len(names))
    p_values: Any = holm(sign_flip(values)) if can_reject(len(values), len(names)) else []
    against_chance = Tests(dict(zip(names, p_values, strict=False)), unit, len(values))
    values, unit = units("score", 2 * len(pairs))
    p_values = []
    if pairs and can_reject(len(values), 2 * len(pairs)):
        gaps = np.column_stack([values[:, a] - values[:, b] for a, b in pairs])
        p_values = holm(2 * sign_flip(gaps * np.sign(gaps.sum(axis=0))))
    keys = [(names[a], names[b]) for a, b in pairs]
    return against_chance, Tests(dict(zip(keys, p_values, strict=False)), unit, len(values))
