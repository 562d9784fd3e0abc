"""From a table of epochs to folds that keep the rules of honest scores."""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import product
from typing import Any, Literal

import numpy as np
import pandas as pd

from emoframe.errors import EmoframeError, listed, unknown
from emoframe.evaluations.folds.levelling import equalise, level
from emoframe.evaluations.folds.splitters import BALANCED, SPLITS, WITHIN_TRIAL, Groups
from emoframe.pipelines.context import FitContext
from emoframe.pipelines.dealing import deal
from emoframe.scoring.panels import Generalisation, classes_held
from emoframe.scoring.ratings import at_own_median
from emoframe.scoring.targets import Classes, target_of

LEVELS = ("dataset", "subject", "session", "trial")
_STIMULUS_SETS = 5


@dataclass(frozen=True)
class Fold:
    """Rows to train on and to test.

    Attributes
    ----------
    n_purged : int
        Training rows left out because they overlap a test row.
    n_levelled : int
        Training rows left out so that all folds train on the same mix of classes, or on equal
        classes.
    y : ndarray, optional
        The class of every row of the cohort, if that depends on a threshold learnt in this fold.
    """

    train: np.ndarray
    test: np.ndarray
    n_purged: int = 0
    n_levelled: int = 0
    y: np.ndarray | None = None


@dataclass(frozen=True)
class Protocol:
    """How an evaluation splits and scores. :class:`Evaluation` documents the options.

    Attributes
    ----------
    name : str
    scope : tuple of str
        Epochs that agree in these columns are split together.
    unit : str
        The level that is held out.
    """

    name: str
    scope: tuple[str, ...]
    unit: str
    split: Any = "stratified"
    folds: int | None = None
    test_size: float | None = None
    metric: str = "balanced_accuracy"
    positive: str | None = None
    calibration: Literal["all"] | float | None = None
    unsupported: Literal["refuse", "skip"] = "refuse"
    seed: int = 0
    stimuli: Literal["shared", "new"] = "shared"

    def __post_init__(self) -> None:
        target_of(self.metric)
        if self.split not in (*SPLITS, WITHIN_TRIAL) and not hasattr(self.split, "get_n_splits"):
            raise unknown("split", self.split, (*SPLITS, WITHIN_TRIAL))
        if self.split == WITHIN_TRIAL and self.unit != "trial":
            raise EmoframeError(f"{self.name} holds out whole {self.unit}s, not parts of trials.")
        if self.stimuli not in ("shared", "new"):
            raise unknown("value of stimuli", self.stimuli, ("shared", "new"))
        if self.stimuli == "new" and self.split == WITHIN_TRIAL:
            raise EmoframeError("within-trial trains and tests on each trial: no stimulus is new.")
        if self.test_size is not None and not str(self.split).endswith("holdout"):
            raise EmoframeError(f"test_size is for the holdout splits, not for {self.split!r}.")
        if self.folds is not None and self.split == "chronological-holdout":
            raise EmoframeError("chronological-holdout makes one fold; set test_size, not folds.")
        least = 1 if self.split in ("repeated-holdout", BALANCED) else 2
        if self.folds is not None and self.folds < least:
            raise EmoframeError(f"folds must be at least {least}; got {self.folds}.")
        if self.calibration not in (None, "all") and not (self.seconds or 0) > 0:
            raise EmoframeError(
                f"calibration is 'all' or seconds above 0; got {self.calibration!r}."
            )
        if not 0 <= self.seed < 2**32:
            raise EmoframeError(f"The seed must be from 0 to 2**32 - 1; got {self.seed}.")

    @property
    def seconds(self) -> float | None:
        """The length of the calibration, if it is limited."""
        return self.calibration if isinstance(self.calibration, int | float) else None

    @property
    def generalisation(self) -> Generalisation:
        """What scoring needs to know of it."""
        return Generalisation(self.unit, self.scope)

    def context(self, epochs: pd.DataFrame, classes: Sequence[str]) -> FitContext:
        """Describe the groups and times of a cohort's epochs."""
        depths = range(LEVELS.index(self.unit) + 1, len(LEVELS) + 1)
        levels = np.column_stack([codes(epochs, LEVELS[:depth]) for depth in depths])
        if self.split == WITHIN_TRIAL:
            levels = (levels[:, -1] * (self.folds or 5) + self._blocks(epochs))[:, np.newaxis]
        spans = epochs[["start", "stop"]].to_numpy(float)
        # Each signal gets a stretch of its own on one line of time, so that no two overlap.
        signal, room = codes(epochs, ["dataset", "subject", "origin"]), np.ceil(np.ptp(spans) + 1)
        positive = classes.index(self.positive) if self.positive in classes else None
        return FitContext(
            levels,
            spans + room * signal[:, np.newaxis],
            tuple(classes),
            self.metric,
            positive,
            places=np.column_stack([codes(epochs, LEVELS[:2]), codes(epochs, LEVELS[:3])]),
            stimuli=_stimuli(epochs) if self.stimuli == "new" else None,
        )

    def make_folds(self, epochs: pd.DataFrame, y: np.ndarray, context: FitContext) -> list[Fold]:
        """Split a cohort, or say why it cannot be split. Messages continue "... cannot run: "."""
        assert context.class_names is not None
        classes = np.array(context.class_names)
        if len(classes) < 2:
            raise EmoframeError(f"it has a single class, {context.class_names[0]!r}.")
        y = context.strata(y)
        trainable = trainable_rows(epochs)
        scored = self.calibration_rows(epochs)[1]
        pairs = self._with_new_stimuli(self._pairs(epochs, y, context), y, context)
        pairs = [(train[trainable[train]], test[scored[test]]) for train, test in pairs]
        pairs = [(train, test) for train, test in pairs if len(test)]
        purged = [(context.purge(train, test), test) for train, test in pairs]
        of_classes = isinstance(context.target, Classes)
        # A known subject's median is learnt, so the test trials must have no say in it.
        at_median = of_classes and {"rating", "feature_row"} <= set(epochs)
        is_learnt = at_median and self.generalisation.is_known("subject")
        ys = [at_own_median(epochs, train) if is_learnt else y for train, _ in purged]
        levelled = [train for train, _ in purged]
        if of_classes:  # Ratings are only ever compared within a fold.
            datasets = codes(epochs, LEVELS[:1])
            levelled = level(purged, ys, datasets, context, self.generalisation, self.seed)
        for trains, cause in (
            ([train for train, _ in pairs], ""),
            ([train for train, _ in purged], "after overlap is dropped, "),
            (levelled, "with no subject trained on one class and tested on another, "),
        ):
            labels = (own[train] for own, train in zip(ys, trains, strict=True))
            counts = [np.bincount(own, minlength=len(classes)) for own in labels]
            if (lost := np.min(counts, axis=0) == 0).any():
                raise EmoframeError(
                    f"{cause}a fold has no training epoch of {listed(classes[lost])}. Use more "
                    "folds or another split, or leave that class out with the paradigm's `events`."
                )
        if self.split == BALANCED:  # Last, so that no other cut makes the classes unequal again.
            rng = np.random.default_rng(self.seed)
            levelled = [
                equalise(train, own, context, rng) for train, own in zip(levelled, ys, strict=True)
            ]
        folds = []
        for (train, test), (apart, _), kept, own in zip(pairs, purged, levelled, ys, strict=True):
            lost = len(train) - len(apart), len(apart) - len(kept)
            folds.append(Fold(kept, test, *lost, y=own if is_learnt else None))
        return folds

    def calibration_rows(self, epochs: pd.DataFrame) -> tuple[np.ndarray, np.ndarray]:
        """Tell which epochs per-subject steps may see, and which are scored."""
        seen, scored = np.ones((2, len(epochs)), bool)
        if self.seconds is None:
            return seen, scored
        start, stop = subject_clock(epochs)
        seen, scored = stop <= self.seconds + 1e-6, start >= self.seconds - 1e-6
        subjects = codes(epochs, LEVELS[:2])
        for rows, lack in (seen, "no whole epoch within"), (scored, "no epoch left to score after"):
            lacking = epochs["subject"][~np.isin(subjects, subjects[rows])]
            if len(lacking):
                raise EmoframeError(
                    f"subject {lacking.iloc[0]} has {lack} a calibration of {self.seconds:g} s."
                )
        return seen, scored

    def _pairs(
        self, epochs: pd.DataFrame, y: np.ndarray, context: FitContext
    ) -> list[tuple[np.ndarray, np.ndarray]]:
        groups = context.levels[:, 0]
        if self.split == WITHIN_TRIAL:
            tests = np.equal.outer(np.arange(self.folds or 5), self._blocks(epochs))
        elif isinstance(self.split, str):
            units, index = self._units(epochs, y, context)
            tests = SPLITS[self.split](units, self.folds, self.test_size, self.seed)[:, index]
        else:
            pairs = list(self.split.split(np.zeros((len(y), 1)), y, groups))
            if any(np.isin(groups[train], groups[test]).any() for train, test in pairs):
                raise EmoframeError(
                    f"{self.split!r} puts a {self.unit} on both sides of a fold. Use a splitter "
                    "that keeps groups whole, such as GroupKFold."
                )
            return pairs
        return [(np.flatnonzero(~test), np.flatnonzero(test)) for test in tests]

    def _units(
        self, epochs: pd.DataFrame, y: np.ndarray, context: FitContext
    ) -> tuple[Groups, np.ndarray]:
        """Return the units in time order, and each epoch's."""
        index = in_order_of(np.lexsort([epochs["start"], epochs["source"]]), context.levels[:, 0])
        holds = classes_held(y, index)
        if self.unit != "trial" and len(holds) < 2:
            raise EmoframeError(
                f"it has one {self.unit}, and at least two are needed. Add some, or use "
                "`within-subject`."
            )
        if self.unit == "trial" and (counts := holds.sum(axis=0)).min() < 2:
            assert context.class_names is not None
            raise EmoframeError(
                f"it has only one trial of {listed(np.array(context.class_names)[counts < 2])}. "
                "A trial is never on both sides of a split, so each class needs at least two; with "
                "one trial per class, a classifier could learn the recording instead of the class. "
                "Use `cross-subject`, record more trials, or ask for the weaker "
                "`split: within-trial`, whose results are marked."
            )
        if self.unit != "trial":
            return Groups(self.unit, holds, np.zeros(len(holds), int)), index
        subjects, sessions = context.places_of(np.unique(index, return_index=True)[1]).T
        return Groups(self.unit, holds, subjects, sessions), index

    def _with_new_stimuli(
        self, pairs: list[tuple[np.ndarray, np.ndarray]], y: np.ndarray, context: FitContext
    ) -> list[tuple[np.ndarray, np.ndarray]]:
        """Test each fold on some stimuli at a time, and train it on the others."""
        stimuli, groups = context.stimuli, context.levels[:, 0]
        if stimuli is None or not any(np.isin(stimuli[a], stimuli[b]).any() for a, b in pairs):
            return pairs
        holds = classes_held(y, stimuli)
        if (counts := holds.sum(axis=0)).min() < 2:
            assert context.class_names is not None
            raise EmoframeError(
                f"it has only one stimulus of {listed(np.array(context.class_names)[counts < 2])}, "
                "and `stimuli: new` needs two of each class. Without it the class cannot be told "
                "from the stimulus."
            )
        n_sets = _STIMULUS_SETS
        if self.unit == "trial" and self.split == "stratified":
            # A new stimulus is a new trial, so the sets of stimuli are the folds.
            n_sets, pairs = self.folds or n_sets, [(np.arange(len(y)),) * 2]
        n_sets = min(n_sets, counts.min())
        held_out = np.equal.outer(np.arange(n_sets), deal(holds, n_sets, self.seed)[stimuli])
        crossed = []
        for (train, test), is_new in product(pairs, held_out):
            tested = test[is_new[test]]
            allowed = context.rest(tested, groups)
            crossed.append((np.intersect1d(train[~is_new[train]], allowed), tested))
        return crossed

    def _blocks(self, epochs: pd.DataFrame) -> np.ndarray:
        """Number the consecutive parts of each trial."""
        trials = epochs.groupby(list(LEVELS), sort=False)["start"]
        return (trials.cumcount() * (self.folds or 5) // trials.transform("size")).to_numpy()


def _stimuli(epochs: pd.DataFrame) -> np.ndarray:
    names = epochs.get("stimulus", pd.Series("", epochs.index)).fillna("")
    if (unnamed := names == "").any():
        trials = epochs[unnamed].drop_duplicates(list(LEVELS))
        which = "its trials" if unnamed.all() else f"{len(trials)} of its trials"
        raise EmoframeError(
            f"`stimuli: new` needs each trial's stimulus, and {which} name none (the first is of "
            f"subject {trials['subject'].iloc[0]}). Name them in a column `stimulus` of the "
            "manifest or of events.tsv."
        )
    return pd.factorize(names)[0]


def subject_clock(epochs: pd.DataFrame) -> tuple[np.ndarray, np.ndarray]:
    """Return when each epoch starts and stops, in seconds on its subject's clock.

    That clock runs through the subject's recordings in order, from each one's first epoch.
    """
    spans = epochs.groupby("source").agg(start=("start", "min"), stop=("stop", "max"))
    lengths = spans["stop"] - spans["start"]
    owners = pd.Series(codes(epochs, LEVELS[:2]), epochs.index).groupby(epochs["source"]).first()
    elapsed = lengths.groupby(owners).cumsum() - lengths
    shift = epochs["source"].map(elapsed - spans["start"])
    return (epochs["start"] + shift).to_numpy(), (epochs["stop"] + shift).to_numpy()


def trainable_rows(epochs: pd.DataFrame) -> np.ndarray:
    """Tell which epochs may be trained on; unless the paradigm says otherwise, all."""
    return epochs.get("trainable", pd.Series(True, epochs.index)).to_numpy(bool)


def codes(table: pd.DataFrame, columns: Sequence[str]) -> np.ndarray:
    """Number the distinct combinations of some columns, in order of appearance."""
    return table.groupby(list(columns), sort=False).ngroup().to_numpy()


def in_order_of(order: np.ndarray, groups: np.ndarray) -> np.ndarray:
    """Number groups anew, as they first appear when their rows are taken in ``order``."""
    numbers = np.empty(len(order), int)
    numbers[order] = pd.factorize(groups[order])[0]
    return numbers
