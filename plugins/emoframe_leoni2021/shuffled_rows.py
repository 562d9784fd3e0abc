"""The paper's likely protocol, which leaks: an ERP's rows are dealt to both sides of the split."""

import numpy as np
import pandas as pd
from sklearn.base import clone
from threadpoolctl import threadpool_limits

from emoframe.pipelines import FitContext
from emoframe_leoni2021.nodes import Probe, Split, Tables
from emoframe_leoni2021.rows import as_rows
from emoframe_leoni2021.tree import StimulusTree

PROTOCOLS = ("rows shuffled (leak)", "grand averages shuffled (leak)")
_TEST_SHARE = 0.3


def score_shuffled(split: Split, probe: Probe) -> tuple[str, Tables]:
    """Return the table ``leaks``: each node's scores under both of ``PROTOCOLS``.

    The first shuffles the rows of all a fold's ERPs; the second, those of each class's mean ERP.
    """
    X = np.concatenate([split.X_train, split.X_test])
    y = np.concatenate([split.y_train, split.y_test])
    *leading, (_, tree) = probe.pipeline.steps
    for _, step in leading:
        X = step.transform(X)
    classes = np.unique(y)
    grand_averages = np.stack([X[y == code].mean(axis=0) for code in classes])
    data, tables = [(X, y), (grand_averages, classes)], []
    for protocol, (erps, codes) in zip(PROTOCOLS, data, strict=True):
        table, owner = as_rows(erps, tree.estimator.rows)
        labels = codes[owner]
        test = _drawn(labels, probe.seed)
        if not test.any():
            continue
        context = FitContext(np.c_[owner[~test]], class_names=split.context.class_names)
        on_rows = StimulusTree(clone(tree.estimator.estimator), tree.hierarchy)
        with threadpool_limits(1):
            on_rows.fit(table[~test], labels[~test], context=context)
            tables.append(on_rows.node_scores(table[test], labels[test]).assign(protocol=protocol))
    return probe.key, {"leaks": pd.concat(tables, ignore_index=True)} if tables else {}


def _drawn(labels: np.ndarray, seed: int) -> np.ndarray:
    """Mark the test rows: the same share of each class, at random."""
    rng, test = np.random.default_rng(seed), np.zeros(len(labels), bool)
    for label in np.unique(labels):
        rows = rng.permutation(np.flatnonzero(labels == label))
        test[rows[: round(_TEST_SHARE * len(rows))]] = True
    return test
