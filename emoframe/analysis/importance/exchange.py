"""Refit a pipeline in each fold, and exchange parts of the signal among its held-out epochs."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd
from sklearn.base import clone
from sklearn.pipeline import Pipeline

from emoframe.analysis.importance.parts import Part, Partition
from emoframe.engine.plans import Plan
from emoframe.engine.units import one_thread
from emoframe.errors import EmoframeError
from emoframe.evaluations.benchmark import Benchmark
from emoframe.evaluations.cohorts import Cohort
from emoframe.evaluations.folds.protocol import LEVELS, codes
from emoframe.fingerprint import fingerprint
from emoframe.pipelines.fitting import fit_estimator
from emoframe.pipelines.importance import loss_name, losses
from emoframe.scoring.inference import SHARED_TRAINING


@dataclass(frozen=True)
class Rises:
    """How much the loss of each test epoch rose, for each part.

    Attributes
    ----------
    dataset : str
    parts : list of Part
    values : ndarray, shape (n_epochs, n_parts)
    epochs : DataFrame
        With ``subject``, ``session``, ``trial`` and ``weight``, its part in its subject's mean.
    measure : str
        The name of the loss.
    inflation : float
        The factor on a variance over subjects, who may have trained each other's models.
    """

    dataset: str
    parts: list[Part]
    values: np.ndarray
    epochs: pd.DataFrame
    measure: str
    inflation: float


@dataclass(frozen=True)
class Exchange:
    """Measures importance. :func:`importance` documents the options."""

    partition: Partition
    n_repeats: int = 3
    max_epochs: int | None = None
    seed: int = 0

    def __post_init__(self) -> None:
        if self.n_repeats < 1 or (self.max_epochs is not None and self.max_epochs < 1):
            raise EmoframeError(
                "n_repeats and max_epochs must be at least 1; got "
                f"{self.n_repeats} and {self.max_epochs}."
            )

    def rises(self, benchmark: Benchmark, pipeline: str) -> list[Rises]:
        """Measure one of a benchmark's pipelines, for each subject in each fold."""
        found, stage = [], f"Importance by {self.partition.by}"
        total, done = sum(len(cohort.folds) for cohort in benchmark.cohorts), 0
        with one_thread():
            for cohort in benchmark.cohorts:
                plan = next(plan for plan in benchmark.plans_for(cohort) if plan.name == pipeline)
                for fold in self._folds(benchmark, cohort, plan):
                    found += fold
                    benchmark.runtime.progress(stage, done := done + 1, total)
        return found

    def _folds(self, benchmark: Benchmark, cohort: Cohort, plan: Plan) -> Iterator[list[Rises]]:
        layout, protocol = benchmark.layout(cohort), benchmark.protocol
        of_classes = cohort.context.target.task == "classification"
        bare = replace(plan, cached=(), calibrated=(), cached_key=fingerprint([]))
        X, features = benchmark.features(cohort, bare), benchmark.features(cohort, plan)
        parts = self.partition.parts(layout, X.shape[2])
        subject = codes(cohort.epochs, LEVELS[:2])
        seen = protocol.calibration_rows(cohort.epochs)[0]
        is_new = not protocol.generalisation.is_known("subject")
        tests = _held_out(cohort, between_subjects=of_classes and is_new)
        rng = np.random.default_rng(self.seed)
        # Every part gets the same donors, so that their luck does not reorder the parts.
        pools = tests.groupby("pool")["row"]
        donors = [
            pools.transform(lambda rows: rng.permutation(rows.tolist())).to_numpy()
            for _ in range(self.n_repeats)
        ]
        kept = tests.sample(frac=1, random_state=rng).groupby("who").head(self.max_epochs or len(X))
        strata = ["who", "y"] if of_classes else ["who"]
        kept = kept.assign(weight=1 / kept.groupby(strata)["row"].transform("size"))
        inflation = SHARED_TRAINING if len(cohort.folds) > 1 and np.ptp(subject) else 1.0
        for index, fold in enumerate(cohort.folds):
            model = clone(Pipeline([(str(n), step) for n, (_, step) in enumerate(plan.fitted)]))
            y, context = cohort.y_in(fold), cohort.context.take(fold.train)
            fit_estimator(model, np.asarray(features[fold.train]), y[fold.train], context)
            found = []
            for who, own in kept[kept["fold"] == index].groupby("who"):
                prepare = _preparation(
                    plan, X[(subject == who) & seen] if plan.calibrated else None
                )
                epochs, truth = X[own["row"]], y[own["row"]]
                values = np.zeros((len(own), len(parts)))
                for rows in donors:
                    given = X[rows[own.index]]
                    for column, part in enumerate(parts):
                        exchanged = prepare(part.exchanged(epochs, given))
                        values[:, column] += losses(model, exchanged, truth) / self.n_repeats
                values -= losses(model, prepare(epochs.copy()), truth)[:, np.newaxis]
                dataset = own["dataset"].iloc[0]
                found.append(Rises(dataset, parts, values, own, loss_name(y), inflation))
            yield found


def _held_out(cohort: Cohort, *, between_subjects: bool) -> pd.DataFrame:
    """List the folds' test epochs, each with the ``pool`` that it exchanges with.

    That is its session's epochs in its fold, so that no difference between people or days passes
    for importance. Where those all have one class, it is the next larger group that does not.
    """
    rows = np.concatenate([fold.test for fold in cohort.folds])
    tests = cohort.epochs.iloc[rows][list(LEVELS)].assign(
        row=rows,
        who=codes(cohort.epochs, LEVELS[:2])[rows],
        fold=np.repeat(np.arange(len(cohort.folds)), [len(fold.test) for fold in cohort.folds]),
        y=np.concatenate([cohort.y_in(fold)[fold.test] for fold in cohort.folds]),
        pool=-1,
    )
    groupings: list[Sequence[str]] = [["who", "session", "fold"], ["who", "session"], ["who"]]
    if between_subjects:
        groupings.append(["dataset"])
    for depth, keys in enumerate(groupings):
        groups = tests.groupby(list(keys))
        # All of a larger group exchange, if any of its parts has nothing to exchange with.
        is_needed = groups["pool"].transform("min") < 0
        joins = is_needed & (groups["y"].transform("nunique") > 1)
        tests["pool"] = tests["pool"].mask(joins, groups.ngroup() * len(groupings) + depth)
    return tests[tests["pool"] >= 0].reset_index(drop=True)


def _preparation(plan: Plan, calibration: np.ndarray | None) -> Callable[[np.ndarray], np.ndarray]:
    """Return what turns one subject's epochs into the input of the fitted steps.

    Per-subject steps are calibrated on the intact signal, as they were when they were scored.
    """
    steps = [clone(step) for _, step in plan.cached]

    def stateless(X: np.ndarray) -> np.ndarray:
        for step in steps:
            X = step.fit(X).transform(X)
        return np.asarray(X)

    if calibration is None:
        return stateless
    calibration, calibrated = stateless(calibration), []
    for _, step in plan.calibrated:
        calibrated.append(clone(step).fit(calibration))
        calibration = calibrated[-1].transform(calibration)

    def prepare(X: np.ndarray) -> np.ndarray:
        X = stateless(X)
        for step in calibrated:
            X = step.transform(X)
        return X

    return prepare
