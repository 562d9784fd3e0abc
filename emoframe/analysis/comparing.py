"""Compare the pipelines of finished runs, by paired tests where they scored the same trials."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import combinations, product
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from emoframe.errors import EmoframeError, listed, unknown
from emoframe.evaluations.results.results import Results, stack
from emoframe.evaluations.results.summary import Assessment, assess
from emoframe.evaluations.run_info import RunInfo, rating_of
from emoframe.formatting import counted, joined, metric_name
from emoframe.scoring.statistics import ALPHA, holm
from emoframe.scoring.targets import target_of

_TRIAL = ["subject", "session", "trial"]
_SIDE = ("run", "part", "dataset", "pipeline", "score", "verdict", "marks")
_TEST = ("metric", "difference", "low", "high", "p_value", "tested_over", "outcome", "note")
_COLUMNS = [*(f"{name}_{side}" for side in "ab" for name in _SIDE), *_TEST]


@dataclass(frozen=True)
class Comparison:
    """What :func:`compare` found.

    Attributes
    ----------
    scores : DataFrame
        The runs' summaries end to end, told apart by ``run``.
    pairs : DataFrame
        A row for each two pipelines of different runs that scored the same trials. ``difference``
        is a's lead over chance less b's, with its 95 % interval from ``low`` to ``high``.
        ``p_value`` is two-sided, with Holm's correction over all rows. ``outcome`` is
        ``a-higher``, ``b-higher``, ``no-clear-difference`` or ``untestable``, and ``note`` says
        what else differs between the runs.
    reasons : list of str
        Why whatever has no pair was not tested.
    """

    scores: pd.DataFrame
    pairs: pd.DataFrame
    reasons: list[str]


def compare(
    *folders: str | Path, pipelines: Sequence[str] | None = None, metric: str | None = None
) -> Comparison:
    """Compare finished runs. Nothing is fitted, and the recordings are not needed.

    Parameters
    ----------
    *folders : path
        At least two folders of results.
    pipelines : sequence of str, optional
        Test only these. The fewer the pairs, the less their p-values are raised.
    metric : str, optional
        Score all runs by this metric, in place of their own.
    """
    if len({Path(folder).resolve() for folder in folders}) < max(len(folders), 2):
        raise EmoframeError(
            f"Give at least two different folders, each once; got {listed(map(str, folders))}."
        )
    runs = {str(folder): Results.load(folder) for folder in folders}
    scores = stack([results.summary(metric).assign(run=run) for run, results in runs.items()])
    for run, results in runs.items():
        if results.predictions.empty:
            raise EmoframeError(f"No pipeline finished in {run}.")
    scores = scores.assign(part=scores.get("part", pd.Series("", scores.index)).fillna(""))
    scores = scores[list(dict.fromkeys(["run", "part", *scores]))]
    for name in pipelines or ():
        if name not in set(scores["pipeline"]):
            raise unknown("pipeline", name, scores["pipeline"].unique())
    chosen = scores[scores["pipeline"].isin(pipelines)] if pipelines else scores
    sides = [list(_sides(run, results, chosen, metric)) for run, results in runs.items()]
    rows: list[dict[str, Any]] = []
    lacking = [run for run, own in zip(runs, sides, strict=True) if not own]
    reasons = [f"{run} has none of these pipelines." for run in lacking]
    for ours, theirs in combinations(sides, 2):
        obstacles = {(a, b): a.obstacle(b) for a, b in _counterparts(ours, theirs)}
        paired = [pair for pair, obstacle in obstacles.items() if not obstacle]
        rows += [row for a, b in paired for row in _pairs(a, b)]
        settled = {side for pair in paired for side in pair}
        for (a, b), obstacle in obstacles.items():
            if not {a, b} <= settled:
                reasons.append(f"{a} and {b}: {obstacle}")
                settled |= {a, b}
    reasons += [
        f"{name} in {side} failed for some subjects or sessions."
        for own in sides
        for side in own
        for name in side.summary.index.difference(side.assessment.judge.whole)
    ]
    return Comparison(scores, _concluded(pd.DataFrame(rows, columns=_COLUMNS)), reasons)


@dataclass(frozen=True, eq=False)
class _Side:
    """One part of a run on one dataset, with its rows of the summary and its files' checksums."""

    run: str
    assessment: Assessment
    summary: pd.DataFrame
    files: frozenset[str]
    is_alone: bool

    def __str__(self) -> str:
        where = ", ".join(filter(None, [self.assessment.part, self.assessment.dataset]))
        return self.run if self.is_alone else f"{self.run} ({where})"

    def trials_with(self, column: str) -> set[tuple[Any, ...]]:
        """Return each trial that was tested, with its value in a column if it has one."""
        table = self.assessment.judge.epochs.table.reindex(columns=[*_TRIAL, column])
        known = table[table[column].notna() & (table[column] != "")]
        return set(known.drop_duplicates().itertuples(index=False, name=None))

    def obstacle(self, other: "_Side") -> str:
        """Say why the two cannot be paired, or nothing if they can."""
        if self.files and other.files and not self.files & other.files:
            return "they read different recordings."
        judges = self.assessment.judge, other.assessment.judge
        if len({type(target_of(judge.metric)) for judge in judges}) > 1:
            return "one predicts classes, and the other ratings."
        if len({bool(s.assessment.info["paradigm"].get("average")) for s in (self, other)}) > 1:
            return "one tested averages, and the other single epochs."
        labels = [side.trials_with("label") for side in (self, other)]
        ours, theirs = ({row[:-1] for row in own} for own in labels)
        for noun, a, b in [
            ("subject", {row[0] for row in ours}, {row[0] for row in theirs}),
            ("trial", ours, theirs),
        ]:
            if a != b:
                shared = f"{len(a & b):,} in common"
                return f"they tested different {noun}s: {len(a):,} and {len(b):,}, with {shared}."
        if relabelled := {row[:-1] for row in labels[0] ^ labels[1]}:
            return f"the labels differ in {len(relabelled):,} of {counted(len(ours), 'trial')}."
        stimuli = [side.trials_with("stimulus") for side in (self, other)]
        if all(stimuli) and stimuli[0] != stimuli[1]:
            return "they name different stimuli for the same trials."
        if judges[0].metric != judges[1].metric:
            metrics = joined(metric_name(judge.metric) for judge in judges)
            return f"their metrics are {metrics}. Choose one with --metric."
        if self.assessment.positive != other.assessment.positive:
            return f"their {metric_name(judges[0].metric)} is of different classes."
        if set(judges[0].epochs.scored_subjects) != set(judges[1].epochs.scored_subjects):
            return "different subjects enter their scores."
        return ""

    def note(self, other: "_Side") -> str:
        """Say what else than the pipeline could make the two differ."""
        ours, theirs = (_settings(side.assessment.info) for side in (self, other))
        keys = [key for key, value in ours.items() if theirs.get(key, value) != value]
        notes = [f"The runs differ in {joined(keys)}."] if keys else []
        if "evaluation.seed" in keys:
            notes.append("The test does not allow for what a change of seed does to a model.")
        if not (self.files and other.files):
            notes.append("With no files to check, trials were matched by their names and labels.")
        elif changed := min(len(self.files - other.files), len(other.files - self.files)):
            notes.append(f"They differ in {counted(changed, 'input file')}.")
        return " ".join(notes)


def _settings(info: RunInfo) -> dict[str, str]:
    """Name a part's settings as a study file does, without those that follow from others."""
    paradigm = info["paradigm"] | {"target": rating_of(info["paradigm"]), "focus": None}
    paradigm["name"] = paradigm.pop("class")
    if "fmin" in paradigm:
        paradigm.pop("filters", None)
    if paradigm.get("step") == paradigm.get("length"):
        paradigm["step"] = None
    derived = ("scope", "unit", "metric")
    evaluation = {key: value for key, value in info["evaluation"].items() if key not in derived}
    return {
        f"{what}.{key}": str(value)
        for what, own in {"paradigm": paradigm, "evaluation": evaluation}.items()
        for key, value in own.items()
    }


def _sides(run: str, results: Results, scores: pd.DataFrame, metric: str | None) -> Iterator[_Side]:
    # In one order, the subjects, trials and stimuli of two runs get the same codes.
    named = results.predictions.astype(dict.fromkeys(_TRIAL, str))
    ordered = named.sort_values([*_TRIAL, "label", "onset"], kind="stable")
    assessments = list(assess(results.scores, ordered, results.folds, results.info, metric))
    files = frozenset(results.info["inputs"].values())
    for one in assessments:
        is_own = (scores[["run", "part", "dataset"]] == [run, one.part, one.dataset]).all(axis=1)
        if is_own.any():
            summary = scores[is_own].set_index("pipeline", drop=False)
            yield _Side(run, one, summary, files, is_alone=len(assessments) == 1)


def _counterparts(ours: Sequence[_Side], theirs: Sequence[_Side]) -> list[tuple[_Side, _Side]]:
    """Pair parts and datasets with their namesakes, or with all if they have none."""

    def place(side: _Side) -> tuple[str, str]:
        return side.assessment.part, side.assessment.dataset

    shared = set(map(place, ours)) & set(map(place, theirs))
    namesakes = [(a, b) for a, b in product(ours, theirs) if place(a) == place(b)]
    left = [[side for side in own if place(side) not in shared] for own in (ours, theirs)]
    return namesakes + (list(product(left[0] or ours, left[1] or theirs)) if any(left) else [])


def _pairs(a: _Side, b: _Side) -> Iterator[dict[str, Any]]:
    ours, theirs, note = a.assessment.judge, b.assessment.judge, a.note(b)
    names = ([n for n in side.summary.index if n in side.assessment.judge.whole] for side in (a, b))
    for (one, other), found in ours.differences(theirs, list(product(*names))).items():
        yield {
            **a.summary.loc[one, list(_SIDE)].add_suffix("_a"),
            **b.summary.loc[other, list(_SIDE)].add_suffix("_b"),
            "metric": ours.metric,
            "difference": found.value,
            "low": found.low,
            "high": found.high,
            "p_value": found.p_value if found.least_p <= ALPHA else np.nan,
            "tested_over": f"{found.n} {found.unit}",
            "note": note,
        }


def _concluded(pairs: pd.DataFrame) -> pd.DataFrame:
    """Correct the p-values for their number, and put each in a word."""
    p_values = pairs["p_value"].to_numpy(float, copy=True)
    is_tested = ~np.isnan(p_values)
    p_values[is_tested] = holm(p_values[is_tested])
    cases = [~is_tested, p_values > ALPHA, pairs["difference"].to_numpy(float) > 0]
    outcomes = np.select(cases, ["untestable", "no-clear-difference", "a-higher"], "b-higher")
    return pairs.assign(p_value=p_values, outcome=outcomes)
