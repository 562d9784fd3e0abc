"""What the paper measures inside a fitted tree: scores by node and depth, and importance."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from sklearn.base import clone
from sklearn.pipeline import Pipeline
from threadpoolctl import threadpool_limits

from emoframe.pipelines import FitContext, LabelTree, fit_estimator
from emoframe_leoni2021.rows import Rows, as_rows

# Permutation importance predicts once for every feature of every node, so it draws a sample.
_MOST_ROWS = 1000

Tables = dict[str, pd.DataFrame]


@dataclass(frozen=True)
class Variant:
    """A model on one of the paper's representations."""

    model: str
    rows: Rows
    cut: bool
    baseline: bool

    @property
    def representation(self) -> str:
        """Its heading in the paper's tables, such as ``"spatial cut BC"``."""
        return f"{self.rows}{' cut' if self.cut else ''} {'BC' if self.baseline else 'raw'}"

    @property
    def processing(self) -> tuple[bool, bool]:
        """Whether its ERPs are cut, and whether their baseline is corrected."""
        return self.cut, self.baseline

    def spec(self, hierarchy: Any, **others: Any) -> dict[str, Any]:
        """Write it as a study file would."""
        options = {"rows": self.rows, "cut": self.cut, "baseline": self.baseline}
        return {"name": f"leoni2021-{self.model}", "hierarchy": hierarchy, **options, **others}


@dataclass(frozen=True)
class Split:
    """A fold's ERPs and class codes, free of anything that would make a worker import MOABB."""

    X_train: np.ndarray
    y_train: np.ndarray
    X_test: np.ndarray
    y_test: np.ndarray
    context: FitContext


@dataclass(frozen=True)
class Probe:
    """An unfitted pipeline, the key of its result, and whether to measure importance too."""

    key: str
    pipeline: Pipeline
    explain: bool
    seed: int


def examine(split: Split, probe: Probe) -> tuple[str, Tables]:
    """Fit a pipeline, and return the tables ``nodes``, ``depths``, ``votes`` and ``importance``."""
    with threadpool_limits(1):
        pipeline = fit_estimator(clone(probe.pipeline), split.X_train, split.y_train, split.context)
        *leading, (_, tree) = pipeline.steps
        X, y = split.X_test, split.y_test
        for _, step in leading:
            X = step.transform(X)
        table, owner = as_rows(X, tree.estimator.rows)
        of_rows, judge = tree.answers(table), tree.on_answers()
        of_erps = of_rows.reshape(len(X), -1, of_rows.shape[1]).mean(axis=1)
        units = {"row": (of_rows, y[owner]), "ERP": (of_erps, y)}
        found = {
            "nodes": _by_unit({unit: judge.node_scores(*data) for unit, data in units.items()}),
            "depths": _by_unit({unit: judge.depth_scores(*data) for unit, data in units.items()}),
            "votes": _votes(judge, of_erps, y),
        }
        if probe.explain:
            found["importance"] = _importance(tree.on_rows(), table, y[owner], probe.seed)
    return probe.key, found


def _votes(tree: LabelTree, X: np.ndarray, y: np.ndarray) -> pd.DataFrame:
    """List, for each node and each ``erp`` under it, the true branch and the one that it took."""
    parts = []
    nodes = zip(tree.root_.splits(), tree.estimators_, tree.branches(y), strict=True)
    for (_, node), model, (erps, branch) in nodes:
        names = np.array([child.name for child in node.children])
        taken = model.predict_proba(X[erps]).argmax(axis=1)
        columns = {"erp": erps, "label": names[branch], "prediction": names[taken]}
        parts.append(pd.DataFrame({"node": node.question} | columns))
    return pd.concat(parts, ignore_index=True)


def _by_unit(tables: dict[str, pd.DataFrame]) -> pd.DataFrame:
    return pd.concat([t.assign(unit=unit) for unit, t in tables.items()], ignore_index=True)


def _importance(tree: LabelTree, X: np.ndarray, y: np.ndarray, seed: int) -> pd.DataFrame:
    """Count the splits of boosted trees; for a network, shuffle each feature of the test rows."""
    parts = []
    nodes = zip(tree.root_.splits(), tree.estimators_, tree.branches(y), strict=True)
    for (_, node), model, (rows, branch) in nodes:
        if hasattr(model, "feature_importances_"):
            values = model.feature_importances_
        elif len(rows):
            values = model.permutation_importance(X[rows], branch, _MOST_ROWS, seed)
        else:
            values = np.full(X.shape[1], np.nan)
        columns = {"node": node.question, "feature": np.arange(len(values)), "importance": values}
        parts.append(pd.DataFrame(columns))
    return pd.concat(parts, ignore_index=True)
