"""XGBoost's ``hist`` method (Chen and Guestrin, 2016), for two classes and a large table.

With only 13 trees, XGBoost spends its time on binning the table and on weighing splits one by one.
This does both on whole arrays, and returns an XGBoost model. From the same bins and features the
trees are XGBoost's, except where rounding decides: between splits that tie, and about a child that
has just the least weight.
"""

import json
from collections.abc import Mapping
from dataclasses import dataclass
from math import ceil, log2
from numbers import Integral, Real
from typing import Any

import numpy as np
import xgboost
from scipy.special import expit

from emoframe_leoni2021.histograms import N_BINS, BinnedTable

# Below the first, XGBoost is as quick. Beyond the second, gradients would be rounded too coarsely.
_FEWEST_VALUES, _MOST_ROWS = 2**18, 2**19
# A rarer class could vanish in one bin. XGBoost's own bins follow the classes' weights.
_LEAST_SHARE = 0.1
# XGBoost's `min_child_weight`, and the gain that it takes for none.
_LEAST_HESSIAN, _LEAST_GAIN = 1.0, 1e-6
_FIXED = {
    "objective": "binary:logistic",
    "base_score": 0.5,
    "min_child_weight": _LEAST_HESSIAN,
    "gamma": 0.0,
    "subsample": 1.0,
    "reg_alpha": 0.0,
    "nthread": 1,
}
_FREE = {
    "learning_rate": Real,
    "colsample_bytree": Real,
    "reg_lambda": Real,
    "max_depth": Integral,
    "seed": Integral,
}
_NO_NODE, _NO_PARENT = -1, 2**31 - 1


@dataclass
class _Node:
    """A leaf, until it is split. Then ``value`` is its threshold, and its children are adjacent."""

    parent: int
    value: float = 0.0
    weight: float = 0.0
    hessian: float = 0.0
    left: int = _NO_NODE
    feature: int = 0
    gain: float = 0.0


class _Gradients:
    """The log loss's first and second derivatives for each row.

    ``packed`` holds both as the halves of one integer. One pass then sums both, and a child's sums
    are exactly its parent's less its sibling's.
    """

    def __init__(self, margins: np.ndarray, y: np.ndarray, weights: np.ndarray) -> None:
        probabilities = expit(margins)
        self.first = weights * (probabilities - y)
        self.second = weights * probabilities * (1 - probabilities)
        # No second derivative exceeds its first, so no sum of either can overflow its half.
        largest_sum = max(np.abs(self.first).sum(), _LEAST_HESSIAN)
        self._unit = 2.0 ** ceil(log2(largest_sum / (2**31 - len(y))))
        high = np.rint(self.first / self._unit).astype(np.int64)
        # Rounding down, by a power of two, tells four exact quarters (a child) from nearly that.
        low = np.floor(self.second / self._unit).astype(np.int64)
        self.packed = (high << 32) + low

    def best_split(self, sums: np.ndarray, penalty: float) -> tuple[int, int, float]:
        """Return the row of cumulative ``sums`` to split, the last bin to go left, and the gain."""
        halves = sums.astype("<i8", copy=False).view("<i4").ravel()
        hessian, gradient = halves[::2].astype(np.float32), halves[1::2].astype(np.float32)
        all_hessian, all_gradient = hessian[-1], gradient[-1]
        penalty, least = penalty / self._unit, _LEAST_HESSIAN / self._unit
        with np.errstate(divide="ignore", invalid="ignore"):
            scores = np.square(all_gradient - gradient) / (all_hessian + penalty - hessian)
            scores += np.square(gradient) / (hessian + penalty)
        best = scores.argmax()
        if not least <= hessian[best] <= all_hessian - least:
            scores[(hessian < least) | (hessian > all_hessian - least)] = 0
            best = scores.argmax()
        gain = self._unit * (scores[best] - all_gradient**2 / (all_hessian + penalty))
        return *divmod(int(best), N_BINS), float(gain)


def covers(X: np.ndarray, y: np.ndarray, settings: Mapping[str, Any]) -> bool:
    """Tell whether the trees that XGBoost's ``settings`` ask for can be grown here, and sooner."""
    fixed = {key: value for key, value in settings.items() if key not in _FREE}
    if fixed != _FIXED or not all(isinstance(settings.get(key), _FREE[key]) for key in _FREE):
        return False
    has_limit = settings["max_depth"] > 0
    is_even = min(y.mean(), 1 - y.mean()) >= _LEAST_SHARE
    return has_limit and is_even and X.size >= _FEWEST_VALUES and len(X) <= _MOST_ROWS


def grow_booster(
    X: np.ndarray, y: np.ndarray, weights: np.ndarray, settings: Mapping[str, Any], n_trees: int
) -> xgboost.Booster:
    """Boost on single-precision ``(n_rows, n_features)`` and labels of 0 and 1."""
    table, margins, trees = BinnedTable(X), np.zeros(len(X)), []
    n_features, rng = X.shape[1], np.random.default_rng(settings["seed"])
    n_drawn = max(1, int(settings["colsample_bytree"] * n_features))
    for _ in range(n_trees):
        features = np.sort(rng.permutation(n_features)[:n_drawn])
        nodes, change = _grow_tree(table, features, _Gradients(margins, y, weights), settings)
        margins += change
        trees.append(nodes)
    return _as_booster(trees, n_features)


def _grow_tree(
    table: BinnedTable, features: np.ndarray, gradients: _Gradients, settings: Mapping[str, Any]
) -> tuple[list[_Node], np.ndarray]:
    """Return a tree's nodes, and its output for each row."""
    nodes, output = [_Node(_NO_PARENT)], np.empty(len(gradients.packed))
    penalty = settings["reg_lambda"]

    def sums_of(rows: np.ndarray) -> np.ndarray:
        return table.cumulative_sums(gradients.packed, rows, features)

    everything = np.arange(len(output))
    # Not by recursion: a closure that calls itself is a cycle, and would keep the table alive.
    pending: list[tuple[int, np.ndarray, np.ndarray | None, int]]
    pending = [(0, everything, sums_of(everything), 0)]
    while pending:
        index, rows, sums, depth = pending.pop()
        node = nodes[index]
        node.hessian = gradients.second[rows].sum()
        if node.hessian >= _LEAST_HESSIAN:
            node.weight = -gradients.first[rows].sum() / (node.hessian + penalty)
        gain = 0.0
        if sums is not None and node.hessian >= 2 * _LEAST_HESSIAN:
            position, last_bin, gain = gradients.best_split(sums, penalty)
        if sums is None or gain <= _LEAST_GAIN:
            output[rows] = node.value = settings["learning_rate"] * node.weight
            continue
        node.feature, node.gain, node.left = int(features[position]), gain, len(nodes)
        node.value = float(table.edges[node.feature, last_bin + 1])
        nodes.extend([_Node(index), _Node(index)])
        goes_left = table.bins[node.feature].take(rows) <= last_bin
        children = {node.left: rows.compress(goes_left), node.left + 1: rows.compress(~goes_left)}
        smaller, larger = sorted(children, key=lambda child: len(children[child]))
        of_smaller = of_larger = None
        if depth + 1 < settings["max_depth"]:
            of_smaller = sums_of(children[smaller])
            of_larger = np.subtract(sums, of_smaller, out=sums)
        pending.append((larger, children[larger], of_larger, depth + 1))
        pending.append((smaller, children[smaller], of_smaller, depth + 1))
    return nodes, output


def _as_booster(trees: list[list[_Node]], n_features: int) -> xgboost.Booster:
    """Write trees in the JSON format of XGBoost 3.0, which later versions read too."""
    forest = {
        "gbtree_model_param": {"num_trees": str(len(trees)), "num_parallel_tree": "1"},
        "iteration_indptr": list(range(len(trees) + 1)),
        "tree_info": [0] * len(trees),
        "trees": [{"id": i} | _as_arrays(nodes, n_features) for i, nodes in enumerate(trees)],
    }
    shape = {"num_feature": str(n_features), "num_class": "0", "num_target": "1"}
    learner = {
        "attributes": {},
        "gradient_booster": {"name": "gbtree", "model": forest},
        "learner_model_param": shape | {"base_score": "0.5", "boost_from_average": "0"},
        "objective": {"name": "binary:logistic", "reg_loss_param": {"scale_pos_weight": "1"}},
    }
    model = json.dumps({"version": [3, 0, 0], "learner": learner})
    return xgboost.Booster({"nthread": 1}, model_file=bytearray(model, "ascii"))


def _as_arrays(nodes: list[_Node], n_features: int) -> dict[str, Any]:
    sizes = {"num_nodes": len(nodes), "num_feature": n_features, "size_leaf_vector": 1}
    unused = "categories", "categories_nodes", "categories_segments", "categories_sizes"
    return {name: [] for name in unused} | {
        "tree_param": {name: str(size) for name, size in sizes.items()},
        "parents": [node.parent for node in nodes],
        "left_children": [node.left for node in nodes],
        "right_children": [node.left + (node.left != _NO_NODE) for node in nodes],
        "split_indices": [node.feature for node in nodes],
        "split_conditions": [node.value for node in nodes],
        "split_type": [0] * len(nodes),
        "default_left": [0] * len(nodes),
        "base_weights": [node.weight for node in nodes],
        "loss_changes": [node.gain for node in nodes],
        "sum_hessian": [node.hessian for node in nodes],
    }
