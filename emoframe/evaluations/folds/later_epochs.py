"""The folds of a learning curve: whatever a model may learn from, its test stays the same."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from itertools import zip_longest

import numpy as np
import pandas as pd

from emoframe.errors import EmoframeError, listed
from emoframe.evaluations.folds.protocol import (
    LEVELS,
    Fold,
    Protocol,
    codes,
    subject_clock,
    trainable_rows,
)
from emoframe.pipelines.context import FitContext, TrainTest

# Far below a sample, and far above the rounding of these times.
_SLACK = 1e-6
# Each kind of training is scored, tested and checked for confounds as this evaluation is.
_EVALUATIONS = {
    "own": ("within-subject", ("dataset", "subject"), "trial"),
    "others": ("cross-subject", ("dataset",), "subject"),
    "both": ("pooled", ("dataset",), "trial"),
}


@dataclass(frozen=True)
class LaterEpochs(Protocol):
    """A fold for each person, tested on that person's epochs from a fixed moment on.

    Attributes
    ----------
    starts : mapping of str to float
        By subject, when the test starts on that subject's clock. The rest are only trained on.
    trials : int
        Train on the tested person's first so many trials of each class.
    people : int, optional
        Train on so many other people; by default on all.
    weight : int
        How often each of the person's own epochs is in the training set.
    """

    starts: Mapping[str, float] = field(default_factory=dict)
    trials: int = 0
    people: int | None = None
    weight: int = 1

    @classmethod
    def like(cls, study: Protocol) -> "LaterEpochs":
        """Keep a protocol's metric, calibration and seed. The result tests nobody yet."""
        kept = ("metric", "positive", "calibration", "seed", "stimuli")
        return cls(*_EVALUATIONS["others"], **{key: getattr(study, key) for key in kept})

    def __post_init__(self) -> None:
        """Check nothing: the options are a checked protocol's, and ``split`` only describes."""

    def trained_on(
        self, training: str, trials: int = 0, people: int | None = None, weight: int = 1
    ) -> "LaterEpochs":
        """Return the protocol that trains on the person's ``own`` trials, ``others``, or both."""
        name, scope, unit = _EVALUATIONS[training]
        own = f"each subject's first {trials} trials of each class"
        own += f", counted {weight} times" if weight > 1 else ""
        others = f"{people or 'all'} of the other subjects"
        sources = {"own": own, "others": others, "both": f"{own} and on {others}"}
        split = f"training on {sources[training]}, and testing on the subject's later epochs"
        evaluation = replace(self, name=name, scope=scope, unit=unit, split=split)
        return replace(evaluation, trials=trials, people=people, weight=weight)

    def make_folds(self, epochs: pd.DataFrame, y: np.ndarray, context: FitContext) -> list[Fold]:
        """Split a cohort; one with nobody to test gets no folds."""
        if not self._tested(epochs).any():
            return []
        subject, folds = codes(epochs, LEVELS[:2]), []
        for fold in super().make_folds(epochs, y, context):
            is_own = subject[fold.train] == subject[fold.test[0]]
            folds.append(replace(fold, train=fold.train.repeat(np.where(is_own, self.weight, 1))))
        return folds

    def calibration_rows(self, epochs: pd.DataFrame) -> tuple[np.ndarray, np.ndarray]:
        """Tell which epochs per-subject steps may see, and which are scored."""
        seen = subject_clock(epochs)[1] <= (self.seconds or np.inf) + _SLACK
        if lacking := set(epochs["subject"]) - set(epochs["subject"][seen]):
            raise EmoframeError(
                f"subject {min(map(str, lacking))} has no whole epoch within a calibration of "
                f"{self.seconds:g} s."
            )
        return seen, self._tested(epochs)

    def _tested(self, epochs: pd.DataFrame) -> np.ndarray:
        start = epochs["subject"].astype(str).map(self.starts).to_numpy(float)
        return _later(epochs, start)

    def _pairs(self, epochs: pd.DataFrame, y: np.ndarray, context: FitContext) -> list[TrainTest]:
        subject, tested = codes(epochs, LEVELS[:2]), self._tested(epochs)
        trial = codes(epochs, LEVELS)
        # Under the audit's permuted labels, the first trials of a class may reach into the test.
        given = (trial_ranks(epochs) <= self.trials) & ~np.isin(trial, trial[tested])
        classes = epochs["label"].groupby(subject).agg(frozenset)
        pairs = []
        for person in np.unique(subject[tested]):
            own = subject == person
            others = _in_turn(classes.drop(person), np.random.default_rng([self.seed, person]))
            train = (own & given) | np.isin(subject, others[: self.people])
            pairs.append((np.flatnonzero(train), np.flatnonzero(own & tested)))
        return pairs


def trial_ranks(epochs: pd.DataFrame) -> np.ndarray:
    """Number each subject's trials of each class from 1, in time order; inf if not trainable."""
    table = epochs.assign(start=subject_clock(epochs)[0], trial=codes(epochs, LEVELS))
    table = table[trainable_rows(epochs)].sort_values("start", kind="stable")
    is_first = ~table.duplicated(["trial", "label"])
    count = is_first.groupby([table["subject"], table["label"]]).cumsum()
    ranks = count.groupby([table["trial"], table["label"]]).transform("first")
    return ranks.reindex(epochs.index).fillna(np.inf).to_numpy(float)


def reserve(
    epochs: pd.DataFrame, trials: int, seconds: float
) -> tuple[dict[str, float], dict[str, str]]:
    """Set aside each subject's first ``trials`` of each class, and first ``seconds``.

    Returns
    -------
    starts : dict
        When the test starts, for each subject who can be tested.
    reasons : dict
        Why each of the others cannot.
    """
    classes = sorted(epochs["label"].unique())
    stop = pd.Series(subject_clock(epochs)[1], epochs.index)
    table = epochs.assign(
        rank=trial_ranks(epochs), end=stop.groupby(codes(epochs, LEVELS)).transform("max")
    )
    starts, reasons = {}, {}
    for subject, own in table.groupby(epochs["subject"].astype(str), sort=False):
        name, given = str(subject), own[own["rank"] <= trials]
        counts = given.groupby("label")["rank"].max().reindex(classes, fill_value=0)
        start = float(max([seconds, *given["end"]]))
        later = own["label"][_later(own, start)]
        needed = classes if trials else own["label"].unique()
        if counts.min() < trials:
            reasons[name] = f"only {counts.min():.0f} trials of {counts.idxmin()}"
        elif lacking := sorted(set(needed) - set(later)):
            reasons[name] = f"no epoch of {listed(lacking)} after the first {start:.0f} s"
        else:
            starts[name] = start
    return starts, reasons


def _later(epochs: pd.DataFrame, start: np.ndarray | float) -> np.ndarray:
    """Tell which epochs are scored from ``start`` on, alike under every kind of training."""
    later = subject_clock(epochs)[0] >= start - _SLACK
    subject, session = codes(epochs, LEVELS[:2]), codes(epochs, LEVELS[:3])
    labels = epochs["label"].where(later)
    # A model that knows a session of one class is not scored on it, so neither are the others.
    is_mixed = labels.groupby(session).transform("nunique") > 1
    in_mixed = labels.where(is_mixed).groupby(subject).transform("nunique")
    is_needed = in_mixed < labels.groupby(subject).transform("nunique")
    return later & (is_mixed | is_needed).to_numpy()


def _in_turn(classes: pd.Series, rng: np.random.Generator) -> list[int]:
    """Shuffle people, and take those who have different classes in turn."""
    kinds: dict[frozenset[str], list[int]] = {}
    for person in rng.permutation(classes.index.tolist()):
        kinds.setdefault(classes[person], []).append(person)
    fullest_first = (kinds[kind] for kind in sorted(kinds, key=len, reverse=True))
    return [person for turn in zip_longest(*fullest_first) for person in turn if person is not None]
