import gc
import weakref

import numpy as np
import pytest
import xgboost
from sklearn.metrics import roc_auc_score
from sklearn.utils.class_weight import compute_sample_weight

from emoframe.errors import EmoframeError
from emoframe_leoni2021 import histograms, tree_growth
from emoframe_leoni2021.boosting import BoostedTrees
from emoframe_leoni2021.histograms import BinnedTable

PAPERS = {"n_estimators": 13, "learning_rate": 0.03, "reg_lambda": 10.0, "max_depth": 6}


@pytest.fixture(autouse=True)
def _small_tables_too(monkeypatch):
    monkeypatch.setattr(tree_growth, "_FEWEST_VALUES", 0)


def table(n_rows, n_features=6, seed=0, threshold=1.0):
    """Heavy tails, an offset, ties and a flat channel, with one class the rarer."""
    rng = np.random.default_rng(seed)
    X = rng.standard_t(3, (n_rows, n_features))
    y = X[:, 0] + X[:, 1] * X[:, 2] > rng.normal(threshold, 1, n_rows)
    X[:, 1] += 4000
    X[:, 2] = X[:, 2].round()
    X[:, 3] = 0
    return X.astype(np.float32), y.astype(int)


def by_xgboost(X, y, class_weight="balanced", **settings):
    model = xgboost.XGBClassifier(**PAPERS | settings, base_score=0.5, n_jobs=1)
    return model.fit(X, y, sample_weight=compute_sample_weight(class_weight, y))


def booster_of(model):
    return xgboost.Booster(model_file=bytearray(model.model_.tobytes()))


@pytest.mark.parametrize("n_rows", [40, 5000])
def test_a_value_lies_in_the_last_bin_that_begins_at_or_below_it(n_rows):
    X, _ = table(n_rows)
    binned = BinnedTable(X)
    for edges, values, bins in zip(binned.edges, X.T, binned.bins, strict=True):
        np.testing.assert_array_equal(bins, np.searchsorted(edges[1:], values, "right"))


def test_sums_in_blocks_equal_those_by_definition(monkeypatch):
    monkeypatch.setattr(histograms, "_BLOCK", 600)
    binned, rng = BinnedTable(table(1000)[0]), np.random.default_rng(0)
    values, rows = rng.integers(-(2**50), 2**50, 1000), rng.permutation(1000)[:450]
    below = binned.bins[[0, 3, 5]][:, np.newaxis, rows] <= np.arange(256)[:, np.newaxis]
    sums = binned.cumulative_sums(values, rows, np.array([0, 3, 5]))
    np.testing.assert_array_equal(sums, below @ values[rows])


@pytest.mark.parametrize(
    ("threshold", "settings"),
    [
        (1, {}),
        (1, {"class_weight": None}),
        (2.5, {}),
        (2.5, {"class_weight": None}),
        (1, {"reg_lambda": 0.0, "max_depth": 3, "learning_rate": 0.5}),
        (1, {"max_depth": 1, "n_estimators": 30}),
    ],
)
def test_from_the_same_bins_it_grows_xgboosts_trees(threshold, settings, monkeypatch):
    X, y = table(4000, threshold=threshold)
    bins = BinnedTable(X).bins.T
    theirs = by_xgboost(bins, y, **settings)
    monkeypatch.delattr(xgboost, "QuantileDMatrix")
    ours = BoostedTrees(colsample_bytree=1.0, **settings).fit(X, y)
    # Between splits that tie, a row or two may change sides, or another feature get the credit.
    gaps = np.abs(ours.predict_proba(X) - theirs.predict_proba(bins))[:, 1]
    assert np.sum(gaps > 1e-5) <= 4
    for kind in "weight", "total_gain", "total_cover":
        boosters = booster_of(ours), theirs.get_booster()
        found, expected = (booster.get_score(importance_type=kind) for booster in boosters)
        total = sum(expected.values())
        assert sum(found.values()) == pytest.approx(total, rel=1e-4)
        assert found == pytest.approx(expected, abs=0.02 * total)


def test_on_new_rows_it_is_close_to_xgboost_with_its_own_bins():
    (X, y), (new, truth) = table(20_000), table(4000, seed=1)
    ours = BoostedTrees(colsample_bytree=1.0).fit(X, y).predict_proba(new)[:, 1]
    theirs = by_xgboost(X, y).predict_proba(new)[:, 1]
    assert 0 < np.abs(ours - theirs).mean() < 0.01
    assert roc_auc_score(truth, ours) == pytest.approx(roc_auc_score(truth, theirs), abs=0.005)


def test_each_tree_draws_its_share_of_the_features_by_the_seed():
    rng = np.random.default_rng(0)
    X, y = rng.normal(size=(4000, 10)), rng.integers(2, size=4000)

    def drawn(seed):
        model = BoostedTrees(4, colsample_bytree=0.35, random_state=seed).fit(X, y)
        return [set(tree.get_score()) for tree in booster_of(model)]

    assert [len(features) for features in drawn(0)] == [3] * 4
    assert len(set.union(*drawn(0))) > 3
    assert drawn(0) == drawn(0) != drawn(1)


def test_the_binned_table_is_freed_without_the_garbage_collector(monkeypatch):
    alive = []

    def watched(X):
        alive.append(weakref.ref(binned := BinnedTable(X)))
        return binned

    monkeypatch.setattr(tree_growth, "BinnedTable", watched)
    gc.disable()
    try:
        BoostedTrees(1).fit(*table(400))
        assert [ref() for ref in alive] == [None]
    finally:
        gc.enable()


def test_flat_channels_give_one_half():
    model = BoostedTrees().fit(np.ones((4000, 3)), np.arange(4000) % 5 == 0)
    np.testing.assert_allclose(model.predict_proba(np.eye(3)), 0.5, atol=1e-6)
    assert not model.feature_importances_.any()


@pytest.mark.parametrize(("n_classes", "depth"), [(3, 2), (2, 0), (2, None), (2, "3")])
def test_other_cases_are_left_to_xgboost(n_classes, depth):
    X, y = table(4000)
    y[:500] = n_classes - 1
    ours = BoostedTrees(2, colsample_bytree=1.0, max_depth=depth).fit(X, y)
    theirs = by_xgboost(X, y, n_estimators=2, max_depth=depth)
    np.testing.assert_allclose(ours.predict_proba(X), theirs.predict_proba(X), atol=1e-6)


@pytest.mark.parametrize("class_weight", ["balanced", None])
def test_a_rare_class_is_found_by_its_rare_value(class_weight):
    X, _ = table(20_000)
    y = np.arange(len(X)) % 500 == 0
    X[:, 0] = y
    model = BoostedTrees(colsample_bytree=1.0, class_weight=class_weight).fit(
        X[:10_000], y[:10_000]
    )
    assert roc_auc_score(y[10_000:], model.predict_proba(X[10_000:])[:, 1]) == 1


def test_a_subclasss_own_setting_is_heeded():
    model = BoostedTrees()
    model.gamma = 1e9
    assert not model.fit(*table(4000)).feature_importances_.any()


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("rate", [50, 1000])
def test_a_perfect_fit_stays_perfect(rate):
    X, _ = table(4000)
    y = X[:, 2] > 0
    model = BoostedTrees(learning_rate=rate, reg_lambda=0, colsample_bytree=1).fit(X, y)
    np.testing.assert_array_equal(model.predict(X), y)


def test_a_wrong_setting_is_named():
    with pytest.raises(EmoframeError, match="colsample_bytree"):
        BoostedTrees(colsample_bytree=1.5).fit(*table(4000))
