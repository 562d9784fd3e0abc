"""The paper's tree of stimuli."""

from copy import copy
from typing import Any

from emoframe.pipelines import LabelGroup, LabelTree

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
