"""A tree of classifiers, one for each split of a tree of labels."""

import warnings
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any, Self

import numpy as np
import pandas as pd
from sklearn.base import BaseEstimator, ClassifierMixin, MetaEstimatorMixin, clone
from sklearn.utils import Tags, get_tags
from sklearn.utils.multiclass import check_classification_targets
from sklearn.utils.validation import check_is_fitted, column_or_1d, validate_data

from emoframe.errors import EmoframeError, EmoframeWarning, listed
from emoframe.pipelines.context import FitContext
from emoframe.pipelines.fitting import fit_estimator
from emoframe.pipelines.importance import class_probabilities
from emoframe.pipelines.models.label_groups import LabelGroup
from emoframe.pipelines.validation import check_estimator
from emoframe.scoring.metrics import METRICS, confusion, label_metrics, roc_auc
from emoframe.steps import as_epochs, flatten

_CHECKS: dict[str, Any] = {"allow_nd": True, "ensure_all_finite": False}


class LabelTree(MetaEstimatorMixin, ClassifierMixin, BaseEstimator):
    """Fit a classifier at each node of a tree of labels, on the samples under that node.

    Parameters
    ----------
    estimator : classifier or Pipeline
        If it gives no probabilities, the softmax of its decision values stands in for them.
    hierarchy : nested lists of labels, optional
        Such as ``["first", {"second": ["match", "nonmatch"]}]``: a list is a node with two or more
        branches, and ``{name: [...]}`` names one. By default the sorted classes are halved, again
        and again.
    descend : bool
        By default a label's probability is the product of the branches that lead to it, and the
        likeliest label is predicted. With ``descend``, the prediction follows the likeliest
        branch from the root, and each branch counts by its odds against that one, so that the
        prediction still has the highest probability.

    Attributes
    ----------
    estimators_ : list of classifier
        One for each of ``root_.splits()``. Its classes are the positions of the node's branches.
    labels_ : list of str
        What the hierarchy calls each of ``classes_``.
    hierarchy_ : nested lists
        The tree that was fitted.
    """

    def __init__(self, estimator: Any, hierarchy: Any = None, *, descend: bool = False) -> None:
        self.estimator = estimator
        self.hierarchy = hierarchy
        self.descend = descend

    def fit(self, X: Any, y: Any, groups: Any = None, context: FitContext | None = None) -> Self:
        """Fit every node. One that searches or stops early keeps ``groups`` whole."""
        X, y = validate_data(self, self._array(X), y, **_CHECKS)
        check_classification_targets(y)
        context = FitContext.of(len(y), groups, context)
        self.classes_ = np.unique(y)
        if len(self.classes_) < 2:
            raise EmoframeError("A tree of labels needs at least two classes; got one class.")
        self.labels_ = self._labels(context)
        self.hierarchy_ = self.tree_for(self.labels_).nested()
        self.estimators_ = []
        for (_, node), (rows, branch) in zip(self.root_.splits(), self.branches(y), strict=True):
            names = tuple(child.name for child in node.children)
            own = replace(context.take(rows), class_names=names, positive=None)
            self.estimators_.append(fit_estimator(clone(self.estimator), X[rows], branch, own))
        return self

    def check_parameters(self, class_names: Sequence[str] | None = None) -> None:
        """Raise if the hierarchy is malformed, or has no place for one of the classes."""
        check_estimator(self.estimator)
        if self.hierarchy is not None:
            self._check_places(class_names or ())

    def _check_places(self, labels: Sequence[str]) -> None:
        placed = LabelGroup.parse(self.hierarchy).labels
        if unplaced := [label for label in labels if label not in placed]:
            absent = [label for label in placed if label not in labels]
            raise EmoframeError(
                f"The hierarchy has no place for {listed(unplaced)}"
                + (f", and the data has no {listed(absent)}" if absent else "")
                + ". Name every class in it, or leave some out with the paradigm's `events`."
            )

    def tree_for(self, labels: list[str]) -> LabelGroup:
        """Return the tree that would be fitted to these labels."""
        if self.hierarchy is None:
            return LabelGroup.halves(labels)
        self._check_places(labels)
        root = LabelGroup.parse(self.hierarchy)
        if absent := [label for label in root.labels if label not in labels]:
            message = f"The training data has no {listed(absent)}; the tree is fitted without."
            warnings.warn(message, EmoframeWarning, stacklevel=3)
        return root.restrict(labels)

    @property
    def root_(self) -> LabelGroup:
        """The fitted tree of labels."""
        return LabelGroup.parse(self.hierarchy_)

    @property
    def feature_importances_(self) -> np.ndarray:
        """The mean of the nodes' own, if they have any."""
        return np.mean([node.feature_importances_ for node in self.estimators_], axis=0)

    def branches(self, y: Any) -> list[tuple[np.ndarray, np.ndarray]]:
        """Return, for each node, the samples under it and the branch that each belongs to."""
        codes, found = self._codes(y), []
        for _, node in self.root_.splits():
            branch = self._members(node.children)[codes]
            found.append((np.flatnonzero(branch >= 0), branch[branch >= 0]))
        return found

    def classes_at(self, depth: int) -> np.ndarray:
        """Name the groups of labels that ``depth`` splits leave, in the order of the tree."""
        return np.array([group.name for group in self._level(depth)])

    def predict_proba(self, X: Any, depth: int | None = None) -> np.ndarray:
        """Return the probability of each of ``classes_``, or of ``classes_at(depth)``."""
        weights = self._weights(X)
        names = self.labels_ if depth is None else self.classes_at(depth)
        scores = np.column_stack([weights[name] for name in names])
        return scores / scores.sum(axis=1, keepdims=True)

    def predict(self, X: Any, depth: int | None = None) -> np.ndarray:
        """Predict each sample's class, or the name of its group after ``depth`` splits."""
        likeliest = self.predict_proba(X, depth).argmax(axis=1)
        return (self.classes_ if depth is None else self.classes_at(depth))[likeliest]

    def node_scores(self, X: Any, y: Any) -> pd.DataFrame:
        """Score each node on the samples that truly lie under it.

        Returns
        -------
        scores : DataFrame
            ``node``, ``depth``, ``n`` and every metric. Recall, precision and F1 are about the
            first of two branches. The metrics are NaN where a branch has no sample.
        """
        X, table = self._checked(X), []
        nodes = zip(self.root_.splits(), self.estimators_, self.branches(y), strict=True)
        for (depth, node), classifier, (rows, branch) in nodes:
            row: dict[str, Any] = {"node": node.question, "depth": depth, "n": len(rows)}
            if len(np.unique(branch)) == (n_branches := len(node.children)):
                scores = class_probabilities(classifier, X[rows])
                counts = confusion(branch, scores.argmax(axis=1), n_branches)
                row |= label_metrics(counts, 0 if n_branches == 2 else None)
                row["roc_auc"] = roc_auc(branch, scores)
            table.append(row)
        return pd.DataFrame(table, columns=["node", "depth", "n", *METRICS])

    def depth_scores(self, X: Any, y: Any) -> pd.DataFrame:
        """Score the prediction at each depth, where a mistake higher up counts too.

        Returns
        -------
        scores : DataFrame
            ``depth``, ``n_classes``, ``accuracy`` and ``balanced_accuracy``.
        """
        weights, codes, table = self._weights(X), self._codes(y), []
        for depth in range(1, self.root_.height + 1):
            groups = self._level(depth)
            said = np.argmax([weights[group.name] for group in groups], axis=0)
            scores = label_metrics(confusion(self._members(groups)[codes], said, len(groups)))
            table.append({"depth": depth, "n_classes": len(groups)} | scores)
        return pd.DataFrame(table)[["depth", "n_classes", "accuracy", "balanced_accuracy"]]

    def describe(self) -> dict[str, Any]:
        """Report the tree, and what its nodes have to report."""
        nodes = zip(self.root_.splits(), self.estimators_, strict=True)
        reports = {n.question: one.describe() for (_, n), one in nodes if hasattr(one, "describe")}
        return {"hierarchy": self.hierarchy_} | reports

    def __sklearn_tags__(self) -> Tags:
        tags = super().__sklearn_tags__()
        tags.input_tags = replace(get_tags(flatten(self.estimator)[0][1]).input_tags, sparse=False)
        return tags

    def _labels(self, context: FitContext) -> list[str]:
        if context.class_names is not None:
            return [context.class_names[code] for code in self.classes_]
        labels = [str(label) for label in self.classes_]
        if self.hierarchy is not None and _is_text(self.hierarchy):
            named = sorted(LabelGroup.parse(self.hierarchy).labels)
            # MOABB hands over codes for the sorted labels, and not their names.
            if labels == [str(code) for code in range(len(named))] and set(labels) != set(named):
                return named
        return labels

    def _weights(self, X: Any) -> dict[str, np.ndarray]:
        """Multiply the branches on the way to every group and label."""
        X, root = self._checked(X), self.root_
        weights, reach = {}, {root: np.ones(len(X))}
        for (_, node), classifier in zip(root.splits(), self.estimators_, strict=True):
            shares = class_probabilities(classifier, X)
            if self.descend:
                shares = shares / shares.max(axis=1, keepdims=True)
            for child, share in zip(node.children, shares.T, strict=True):
                weights[child.name] = reach[child] = reach[node] * share
        return weights

    def _level(self, depth: int) -> list[LabelGroup]:
        check_is_fitted(self)
        if depth < 1:
            raise EmoframeError(f"depth counts splits from the root, from 1; got {depth}.")
        return self.root_.level(depth)

    def _members(self, groups: Any) -> np.ndarray:
        """Return the position of the group that holds each class, or -1."""
        holder = {label: i for i, group in enumerate(groups) for label in group.labels}
        return np.array([holder.get(label, -1) for label in self.labels_])

    def _codes(self, y: Any) -> np.ndarray:
        y = column_or_1d(y)
        if len(unseen := np.setdiff1d(y, self.classes_)):
            raise EmoframeError(f"The tree was not fitted on the class(es) {listed(unseen)}.")
        return np.searchsorted(self.classes_, y)

    def _checked(self, X: Any) -> np.ndarray:
        check_is_fitted(self)
        return validate_data(self, self._array(X), reset=False, **_CHECKS)

    def _array(self, X: Any) -> Any:
        return as_epochs(X, self) if hasattr(X, "get_data") else X


def _is_text(item: Any) -> bool:
    """Tell whether every label in a hierarchy is written as text."""
    if isinstance(item, Mapping):
        item = list(item.values())
    return all(map(_is_text, item)) if isinstance(item, list | tuple) else isinstance(item, str)
