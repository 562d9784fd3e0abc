"""Who did what when, and which of it each fold trains and tests on."""

from collections.abc import Collection, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import pandas as pd

from emoframe.errors import UnsupportedSplitError, listed
from emoframe.evaluations.folds.protocol import LEVELS, codes
from emoframe.evaluations.run_info import EvaluationInfo
from emoframe.scoring.panels import Generalisation
from emoframe.scoring.predictions import RatedEpochs, TestEpochs
from emoframe.scoring.ratings import SIDES, halves
from emoframe.scoring.targets import Ratings, target_of


@dataclass(frozen=True)
class Schedule:
    """A study without its signal.

    Attributes
    ----------
    epochs : DataFrame
        The paradigm's metadata for every epoch, with ``dataset``, ``subject``, ``session``,
        ``run``, ``file`` and ``source``, the recording's position. Recordings that hold the same
        signal share a ``copy`` from 1 up.
    folds : sequence of (int, ndarray, ndarray)
        Each fold's number, training rows and test rows.
    evaluation : str
        Its name.
    generalisation : Generalisation
    metric : str
    untimed : collection of str
        The datasets whose trials are not stored in time order.
    test_labels : sequence of ndarray
        Each fold's, which differ from the epochs' where a threshold is learnt.
    """

    epochs: pd.DataFrame
    folds: Sequence[tuple[int, np.ndarray, np.ndarray]]
    evaluation: str
    generalisation: Generalisation
    metric: str
    untimed: Collection[str] = ()
    test_labels: Sequence[np.ndarray] = ()

    @classmethod
    def of_predictions(cls, predictions: pd.DataFrame, options: EvaluationInfo) -> "Schedule":
        """Rebuild a run's schedule from one pipeline's predictions and the evaluation's options."""
        place = ["dataset", "subject", "session", "run"]
        row = codes(predictions, [*place, "trial", "onset", "label"])
        epochs = predictions.iloc[np.unique(row, return_index=True)[1]].reset_index(drop=True)
        in_order = epochs.assign(run=epochs["run"].astype(str).str.zfill(20)).groupby(place)
        epochs = epochs.assign(
            source=in_order.ngroup(),
            file=[f"subject {s}, run {r}" for s, r in epochs[["subject", "run"]].to_numpy()],
            start=epochs["onset"],
            stop=epochs["onset"],
            copy=0,
        )
        scope = list(options["scope"])
        cohort = codes(epochs, scope) if scope else np.zeros(len(epochs), int)
        folds = []
        keys = [cohort[row], predictions["fold"].to_numpy()]
        for (own, number), rows in pd.Series(row).groupby(keys, sort=False):
            test = rows.to_numpy()
            folds.append((number, np.setdiff1d(np.flatnonzero(cohort == own), test), test))
        generalisation = Generalisation(options["unit"], scope)
        return cls(epochs, folds, options["name"], generalisation, options["metric"])

    @cached_property
    def classes(self) -> list[str]:
        """The labels, sorted."""
        return sorted(self.epochs["label"].unique())

    @cached_property
    def y(self) -> np.ndarray:
        """Each epoch's class code."""
        return pd.factorize(self.epochs["label"], sort=True)[0]

    @cached_property
    def tested(self) -> dict[str, tuple[np.ndarray, TestEpochs]]:
        """By dataset: its places among the folds' test rows end to end, and those epochs."""
        if not self.folds:
            return {}
        table = self.epochs.iloc[np.concatenate([test for _, _, test in self.folds])]
        numbers = np.concatenate([np.full(len(test), number) for number, _, test in self.folds])
        table = table.assign(fold=numbers).reset_index(drop=True)
        if self.test_labels:
            table["label"] = np.concatenate(self.test_labels)
        return {
            str(dataset): (own.index.to_numpy(), TestEpochs(own, self.classes, self.generalisation))
            for dataset, own in table.groupby("dataset", sort=False)
        }

    def across_sessions(self) -> "Schedule | None":
        """Return this with each subject's ratings halved as a whole, if r compares their sessions.

        The halves of each session cannot show that everyone rates the second session higher.
        """
        are_ratings = isinstance(target_of(self.metric), Ratings)
        if not are_ratings or self.generalisation.is_known("session"):
            return None
        subject, session, trial = (codes(self.epochs, LEVELS[:depth]) for depth in (2, 3, 4))
        if all(len({*session[test]}) == len({*subject[test]}) for _, _, test in self.folds):
            return None
        sides = halves(self.epochs["rating"].to_numpy(), trial, np.column_stack([subject, subject]))
        epochs = self.epochs.assign(label=np.array(SIDES)[sides])
        return replace(self, epochs=epochs, test_labels=())

    def unscored(self) -> Iterator[str]:
        """Say which test epochs cannot enter the score; refuse a dataset of which none can."""
        for dataset, (_, epochs) in self.tested.items():
            if isinstance(target_of(self.metric), Ratings):
                yield from self._unvaried(dataset, epochs.table)
                continue
            scored, table = epochs.scorer.panels.scored, epochs.table
            if table["label"][scored].nunique() < 2:
                raise UnsupportedSplitError(
                    f"{self.evaluation} cannot run on dataset {dataset}: no subject is tested on "
                    "two classes, so there is nothing to compare. If each person has one class, "
                    "use `cross-subject`. If the test part holds one class, as the end of a "
                    "blocked session does, use another split or a larger `test_size`."
                )
            if not scored.all():
                places = table.loc[~scored, ["subject", "session"]].drop_duplicates().to_numpy()
                names = listed((f"subject {who}, session {when}" for who, when in places), 4)
                lost = sorted(set(table["label"]) - set(table["label"][scored]))
                yield (
                    f"{len(places)} of {epochs.session.max() + 1} sessions of {dataset} are tested "
                    f"on one class ({names}), and do not enter the score: under {self.evaluation} "
                    "a model could get them right by recognising them."
                    + (f" So the class {listed(lost)} is not scored at all." if lost else "")
                )

    def _unvaried(self, dataset: str, table: pd.DataFrame) -> Iterator[str]:
        rated = RatedEpochs(table.assign(label=table["rating"]), self.generalisation)
        names = rated.subject_names.delete(rated.scored_subjects)
        if len(names):
            yield (
                f"{len(names)} of {len(rated.subject_names)} subjects of {dataset} have no two "
                f"different ratings in any test fold ({listed(names)}). They have no correlation, "
                "and do not enter the score."
            )
