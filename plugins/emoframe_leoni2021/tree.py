"""The paper's tree of stimuli."""

from copy import copy
from dataclasses import dataclass
from typing import Any, Self

import numpy as np

from emoframe.pipelines import FitContext, LabelGroup, LabelTree, class_probabilities
from emoframe_leoni2021.shared_fits import shared_fits

_HUMAN = {"human": ["body", {"face": ["adult", "infant"]}]}
_THING = {"thing": ["checkerboard", {"other thing": ["tool", "object"]}]}
_NOT_LIVING = {"not living": [{"written": ["letter", "word"]}, _THING]}
_AUDIO = {"audio": ["music", {"not music": ["spoken-word", "vocal"]}]}

HIERARCHY: list[Any] = [
    {"picture": [{"living": ["animal", _HUMAN]}, _NOT_LIVING]},
    {"not picture": [{"video": ["biological", "mechanical"]}, _AUDIO]},
]
STIMULI = LabelGroup.parse(HIERARCHY)


class StimulusTree(LabelTree):
    """A :class:`~emoframe.pipelines.LabelTree` of :class:`RowVote` nodes.

    Without a ``hierarchy`` it takes the paper's, if every label is among the paper's stimuli.
    """

    def fit(self, X: Any, y: Any, groups: Any = None, context: FitContext | None = None) -> Self:
        """Fit every node, unless the study that is running has already, on the same data."""
        fit = super().fit
        if context is None or not isinstance(X, np.ndarray):
            return fit(X, y, groups, context)
        # Neither of the paper's models reads the rest of the context, so it cannot change a fit.
        settings = self.get_params(deep=False), y, context.class_names
        fitted = shared_fits().get(settings, X, lambda: copy(fit(X, y, groups, context)))
        self.__dict__.update(vars(fitted))
        return self

    def tree_for(self, labels: list[str]) -> LabelGroup:
        """Return the tree that would be fitted to these labels."""
        if self.hierarchy is None and set(labels) <= set(STIMULI.labels):
            return STIMULI.restrict(labels)
        return super().tree_for(labels)

    def on_rows(self) -> LabelTree:
        """Return the same fitted tree without the vote, for single rows, as the paper scores it."""
        tree = copy(self)
        tree.estimators_ = [vote.estimator_ for vote in self.estimators_]
        tree.n_features_in_ = tree.estimators_[0].n_features_in_
        return tree

    def answers(self, rows: np.ndarray) -> np.ndarray:
        """Return every node's probabilities side by side, ``(n_rows, n_branches_in_all)``."""
        return np.hstack([class_probabilities(vote.estimator_, rows) for vote in self.estimators_])

    def on_answers(self) -> LabelTree:
        """Return the same tree with :meth:`answers` as its input, so that no node is asked twice.

        The mean of an ERP's answers stands for that ERP.
        """
        tree, stop = copy(self), 0
        tree.estimators_ = []
        for _, node in self.root_.splits():
            start, stop = stop, stop + len(node.children)
            tree.estimators_.append(_Recorded(slice(start, stop)))
        tree.n_features_in_ = stop
        return tree


@dataclass(frozen=True)
class _Recorded:
    """A node whose probabilities are some columns of its input."""

    columns: slice

    def predict_proba(self, answers: np.ndarray) -> np.ndarray:
        return answers[:, self.columns]
