"""A table of predictions as the arrays of codes that scoring works on."""

from collections.abc import Iterator, Sequence
from copy import copy
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

from emoframe.scoring.inference import SHARED_TRAINING, Observations, SampleTest, ShuffleTest
from emoframe.scoring.panels import Generalisation, joint_codes, sums, totals
from emoframe.scoring.ratings import SIDES, RatingScorer, halves
from emoframe.scoring.scorer import Score, Scorer, winners
from emoframe.scoring.statistics import ALPHA, independence

ENOUGH_UNITS = 6
"""With fewer subjects or stimuli, their spread is too poorly known for a test over them."""


class TestEpochs:
    """One dataset's test epochs, with the folds end to end.

    Parameters
    ----------
    table : DataFrame
        With ``subject``, ``session``, ``run``, ``trial``, ``onset``, ``fold`` and ``label``, and
        optionally ``stimulus`` and ``commonest`` (see :class:`Scorer`).
    classes : sequence of str
    generalisation : Generalisation
    positive : str, optional
    """

    __test__ = False

    def __init__(
        self,
        table: pd.DataFrame,
        classes: Sequence[str],
        generalisation: Generalisation,
        positive: str | None = None,
    ) -> None:
        self.table, self.classes, self.generalisation = table, pd.Index(classes), generalisation
        self.subject, self.subject_names = pd.factorize(table["subject"])
        session, self.fold, trial = (
            pd.factorize(table[name])[0] for name in ("session", "fold", "trial")
        )
        self.session = joint_codes(self.subject, session)
        self.y = self._classes(trial)
        # A trial that holds several classes counts once for each.
        self.trial = joint_codes(self.session, trial, self.y)
        self._positive = list(classes).index(positive) if positive in list(classes) else None
        self.scorer = self._scorer(self.session, generalisation)

    def read(self, table: pd.DataFrame) -> "Predictions":
        """Return the predictions that a table of these epochs holds."""
        scores = table.reindex(columns=[f"score_{label}" for label in self.classes])
        return Predictions(self, self.codes(table["prediction"]), scores.to_numpy(float))

    def codes(self, labels: pd.Series) -> np.ndarray:
        """Return the class code of each label."""
        codes, found = pd.factorize(labels)
        return self.classes.get_indexer(found.astype(str))[codes]

    @property
    def scored_subjects(self) -> np.ndarray:
        """The codes of the subjects who enter the score."""
        return np.unique(self.subject[self.scorer.panels.scored])

    def within(self, strata: np.ndarray) -> "TestEpochs":
        """Return these epochs, to be compared only with others of their subject and stratum."""
        matched = copy(self)
        matched.scorer = self._scorer(strata, Generalisation("trial", ("subject", "session")))
        return matched

    def trial_counts(self) -> np.ndarray:
        """Count trials, as ``(n_subjects, n_classes)``."""
        return self._count_trials(self.subject)

    def test(self, metric: str, *, in_blocks: bool = False) -> SampleTest | ShuffleTest:
        """Return the test over subjects or, if they are too few, over trials or blocks of them."""
        trials = self.trial_units(in_blocks=in_blocks)
        if len(self.scored_subjects) < ENOUGH_UNITS:
            return ShuffleTest(self.scorer, metric, trials)
        inflation = 1.0 if "subject" in self.generalisation.scope else trials.inflation
        subjects = Observations("subjects", self.subject, trials.nesting, inflation)
        return SampleTest(self.scorer, metric, subjects)

    def trial_units(self, *, in_blocks: bool = False) -> Observations:
        """Return the trials as a test's units, or the blocks of consecutive ones of one class."""
        name, codes = ("blocks", self._blocks()) if in_blocks else ("trials", self.trial)
        return Observations(name, codes, [self.subject, self.session, codes], self._inflation)

    def stimulus_tests(self, metric: str) -> Iterator[SampleTest]:
        """Yield a test over stimuli if they recur, and one over each subject's if those do.

        Everyone is then right or wrong about the same few stimuli, and their agreement says less
        than it seems to.
        """
        names = self.table.get("stimulus", pd.Series("", self.table.index)).fillna("")
        if ((names == self.table["label"].astype(str)) | (names == "")).all():
            return
        shared = joint_codes(pd.factorize(names)[0], np.where(names == "", self.trial, 0))
        for stimulus in shared, joint_codes(self.subject, shared):
            counts = self._count_trials(stimulus)
            # A handful of stimuli can carry a test only if it matters: if they go with the classes.
            matters = len(counts) >= ENOUGH_UNITS or independence(counts) <= ALPHA
            if matters and counts.sum(axis=1).max() > 1:
                units = Observations("stimuli", stimulus, [stimulus], self._inflation)
                yield SampleTest(self.scorer, metric, units)

    @cached_property
    def by_trial(self) -> tuple[np.ndarray, Scorer]:
        """Each epoch's trial in its fold, and a scorer of one answer for each of those."""
        trial = joint_codes(self.trial, self.fold)
        first = np.unique(trial, return_index=True)[1]
        places = self.scorer.places[first]
        return trial, Scorer(self.y[first], len(self.classes), places, self.generalisation)

    def _classes(self, trial: np.ndarray) -> np.ndarray:
        return self.codes(self.table["label"])

    def _scorer(self, session: np.ndarray, generalisation: Generalisation) -> Scorer | RatingScorer:
        places = np.column_stack([self.subject, session, self.fold])
        commonest = self.codes(self.table["commonest"]) if "commonest" in self.table else None
        return Scorer(self.y, len(self.classes), places, generalisation, self._positive, commonest)

    @property
    def _inflation(self) -> float:
        return SHARED_TRAINING if self.fold.any() else 1.0

    def _count_trials(self, groups: np.ndarray) -> np.ndarray:
        first = np.unique(joint_codes(groups, self.trial), return_index=True)[1]
        counts = totals(groups[first], self.y[first])
        return np.pad(counts, [(0, 0), (0, len(self.classes) - counts.shape[1])])

    def _blocks(self) -> np.ndarray:
        runs = self.table["run"].astype(str).str.zfill(20)
        order = np.lexsort([self.table["onset"], pd.factorize(runs, sort=True)[0], self.session])
        starts = np.diff(joint_codes(self.session, self.y)[order], prepend=-1) != 0
        blocks = np.empty(len(order), int)
        blocks[order] = np.cumsum(starts) - 1
        return blocks


class RatedEpochs(TestEpochs):
    """Test epochs whose ``label`` is a rating. Their classes are its higher and its lower half."""

    def __init__(self, table: pd.DataFrame, generalisation: Generalisation) -> None:
        self.ratings = table["label"].to_numpy(float)
        super().__init__(table, SIDES, generalisation)

    def read(self, table: pd.DataFrame) -> "Predictions":
        """Return the predictions that a table of these epochs holds."""
        return Predictions(self, table["prediction"].to_numpy(float), np.empty((len(table), 0)))

    def _classes(self, trial: np.ndarray) -> np.ndarray:
        return halves(self.ratings, trial, np.column_stack([self.subject, self.session]))

    def _scorer(self, session: np.ndarray, generalisation: Generalisation) -> RatingScorer:
        places = np.column_stack([self.subject, session, self.fold])
        return RatingScorer(self.ratings, self.trial, places, generalisation)


@dataclass(frozen=True)
class Predictions:
    """What one pipeline made of some test epochs.

    Attributes
    ----------
    epochs : TestEpochs
    predicted : ndarray, shape (n_epochs,)
        Class codes, or ratings.
    class_scores : ndarray, shape (n_epochs, n_classes)
        NaN for a class that the epoch's model was not trained on.
    """

    epochs: TestEpochs
    predicted: np.ndarray
    class_scores: np.ndarray

    def score(self, metric: str) -> Score:
        """Score the epochs."""
        output = self.class_scores if metric == "roc_auc" else self.predicted
        return self.epochs.scorer.score(metric, output)

    def trial_level(self) -> Score:
        """Return the balanced accuracy of a vote among each trial's epochs; ties share the hit."""
        trial, scorer = self.epochs.by_trial
        votes = sums(trial, np.eye(len(self.epochs.classes))[self.predicted])
        return scorer.score("balanced_accuracy", winners(votes))
