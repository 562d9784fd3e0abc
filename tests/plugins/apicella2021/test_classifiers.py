import numpy as np
import pytest
from scipy.spatial.distance import cdist
from scipy.special import softmax
from scipy.stats import multivariate_normal, spearmanr
from sklearn.datasets import make_classification
from sklearn.discriminant_analysis import LinearDiscriminantAnalysis
from sklearn.neighbors import KNeighborsClassifier
from sklearn.svm import SVC
from sklearn.utils.estimator_checks import check_estimator

from emoframe import EmoframeError
from emoframe_apicella2021 import svm
from emoframe_apicella2021.classifiers import TABLE_1, tuned
from emoframe_apicella2021.discriminant import KINDS, Discriminant
from emoframe_apicella2021.neighbours import DISTANCES, NearestNeighbours
from emoframe_apicella2021.svm import SupportVectorMachine


@pytest.fixture
def data():
    X, y = make_classification(120, 6, n_informative=6, n_redundant=0, n_classes=3, random_state=0)
    return X[:90], y[:90], X[90:]


@pytest.mark.parametrize(
    "estimator",
    [
        NearestNeighbours(),
        NearestNeighbours(distance="mahalanobis", weights="inverse"),
        NearestNeighbours(distance="minkowski", exponent=0.5),
        Discriminant(),
        Discriminant("pseudoQuadratic"),
        SupportVectorMachine(),
        SupportVectorMachine("polynomial"),
    ],
    ids=repr,
)
def test_scikit_learn_checks(estimator):
    check_estimator(estimator, on_skip=None)


@pytest.mark.parametrize("distance", sorted(set(DISTANCES) - {"jaccard", "minkowski"}))
def test_distances_equal_scipy(data, distance):
    train, y, test = (part.round(1) for part in data)
    if distance == "spearman":
        expected = 1 - spearmanr(test, train, axis=1).statistic[: len(test), len(test) :]
    elif distance == "mahalanobis":
        expected = cdist(test, train, distance, VI=np.linalg.inv(np.cov(train.T)))
    else:
        expected = cdist(test, train, distance.replace("chebychev", "chebyshev"))
    found = NearestNeighbours(distance=distance).fit(train, y).distances(test)
    np.testing.assert_allclose(found, expected, atol=1e-9)


@pytest.mark.parametrize("exponent", [0.5, 0.7, 1, 1.5, 2, 2.5, 3, 5])
def test_minkowski_equals_scipy(data, exponent):
    train, y, test = data
    found = NearestNeighbours(distance="minkowski", exponent=exponent).fit(train, y).distances(test)
    np.testing.assert_allclose(found, cdist(test, train, "minkowski", p=exponent), rtol=1e-5)


def test_jaccard_is_the_share_of_non_zero_features_that_differ():
    model = NearestNeighbours(distance="jaccard").fit([[1, 2, 0, 0], [0, 0, 0, 0]], [0, 1])
    found = model.distances([[1, 5, 3, 0], [0, 0, 0, 0]])
    np.testing.assert_allclose(found, [[2 / 3, 1], [1, 0]])


@pytest.mark.parametrize(
    ("weights", "theirs"),
    [("equal", "uniform"), ("inverse", "distance"), ("squaredinverse", lambda d: d**-2)],
)
def test_votes_equal_scikit_learn(data, weights, theirs):
    train, y, test = data
    found = NearestNeighbours(4, weights=weights).fit(train, y).predict_proba(test)
    expected = KNeighborsClassifier(4, weights=theirs).fit(train, y).predict_proba(test)
    np.testing.assert_allclose(found, expected)


@pytest.mark.parametrize("n_features", [6, 60], ids=["tall", "wide"])
@pytest.mark.parametrize("kind", KINDS)
def test_discriminants_equal_their_gaussians(kind, n_features):
    rng = np.random.default_rng(0)
    y = np.repeat([0, 1, 2], [12, 15, 18])
    X = (rng.normal(size=(45, n_features)) + 0.2 * y[:, None]) * rng.uniform(1, 3, n_features)
    test = rng.normal(size=(10, n_features))
    own = [np.cov(X[y == code].T) for code in range(3)]
    pooled = np.average(own, axis=0, weights=np.bincount(y) - 1)
    gamma = {"diag": 1, "pseu": 0}.get(kind[:4], 0.3)
    scores = []
    for code in range(3):
        covariance = own[code] if "uadratic" in kind else pooled
        scale = np.sqrt(covariance.diagonal())
        shrunk = (1 - gamma) * covariance / np.outer(scale, scale) + gamma * np.eye(n_features)
        # Only the part of a row in the covariance's range counts for a pseudo-inverse.
        z = (test - X[y == code].mean(axis=0)) / scale @ np.linalg.pinv(shrunk, 1e-10) @ shrunk
        gaussian = multivariate_normal(cov=shrunk, allow_singular=True)
        constant = np.linalg.matrix_rank(shrunk) * np.log(2 * np.pi) / 2
        scores.append(gaussian.logpdf(z) + constant - np.log(scale).sum())
    found = Discriminant(kind, gamma=0.3).fit(X, y).predict_proba(test)
    np.testing.assert_allclose(found, softmax(np.transpose(scores), axis=1), atol=1e-6)


def test_the_plain_discriminant_equals_scikit_learn(data):
    train, y, test = data
    expected = LinearDiscriminantAnalysis(priors=np.full(3, 1 / 3)).fit(train, y).predict(test)
    np.testing.assert_array_equal(Discriminant(gamma=0).fit(train, y).predict(test), expected)


def test_delta_drops_weak_features():
    y = np.arange(400) % 2
    X = np.random.default_rng(0).normal(size=(400, 3)) * [1, 100, 0.01] + np.outer(y, [3, 0, 0])
    assert Discriminant().fit(X, y).coef_.all()
    assert Discriminant(delta=0.5).fit(X, y).coef_.any(axis=0).tolist() == [True, False, False]


@pytest.mark.parametrize("precomputed", [True, False])
@pytest.mark.parametrize(
    ("kernel", "theirs"),
    [("gaussian", "rbf"), ("linear", "linear"), ("polynomial", "poly")],
)
def test_the_svm_equals_libsvm_on_scaled_rows(data, kernel, theirs, precomputed, monkeypatch):
    train, y, test = data
    y = y == 0
    monkeypatch.setattr(svm, "_MOST_ROWS_PRECOMPUTED", 4096 if precomputed else 0)
    model = SupportVectorMachine(kernel, box_constraint=2, kernel_scale=4).fit(train, y)
    plain = SVC(C=2, kernel=theirs, gamma=1, coef0=1, class_weight="balanced").fit(train / 4, y)
    assert model.describe() == {"converged": True}
    expected = plain.decision_function(test / 4)
    np.testing.assert_allclose(model.decision_function(test), expected, atol=0.02)


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("kernel", ["linear", "polynomial"])
def test_the_hardest_corner_of_table_1_ends_and_says_so(kernel):
    X, y = np.random.default_rng(0).normal(size=(200, 2)), np.arange(200) % 2
    model = SupportVectorMachine(kernel, box_constraint=1e3, kernel_scale=1e-3, order=4).fit(X, y)
    assert np.isfinite(model.decision_function(X)).all()
    assert model.describe() == {"converged": False}


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize(
    "estimator",
    [*map(Discriminant, KINDS), *(NearestNeighbours(distance=name) for name in DISTANCES)],
    ids=repr,
)
def test_constant_features_give_finite_probabilities(estimator):
    y = np.arange(12) % 2
    for X in np.zeros((12, 3)), np.column_stack([y, np.full(12, -27.6), np.arange(12)]):
        assert np.isfinite(estimator.fit(X, y).predict_proba(X + 1)).all()


def test_the_ranges_are_those_of_table_1():
    def ends(name, key):
        return TABLE_1[name].ranges[key][0], TABLE_1[name].ranges[key][-1]

    assert (len(DISTANCES), len(KINDS), len(TABLE_1["knn"].ranges["weights"])) == (10, 6, 3)
    assert (ends("knn", "exponent"), ends("knn", "n_neighbors")) == ((0.5, 3), (1, 5))
    assert ends("svm", "box_constraint") == ends("svm", "kernel_scale") == (1e-3, 1e3)
    assert (ends("lda", "gamma"), ends("lda", "delta")) == ((0, 1), (1e-6, 1e3))
    assert ends("ann", "hidden") == ((25,), (200,))


def test_the_budget_is_the_number_of_settings_tried(data):
    train, y, _ = data
    assert len(tuned([], "lda", 7).fit(train, y).cv_results_["params"]) == 7
    assert tuned([], "lda", 0).steps[0][1].get_params() == Discriminant().get_params()


@pytest.mark.parametrize(
    ("estimator", "message"),
    [
        (NearestNeighbours(distance="chebyshev"), "Did you mean 'chebychev'"),
        (NearestNeighbours(0), "above 0"),
        (Discriminant(gamma=2), "from 0 to 1"),
        (SupportVectorMachine("rbf"), "gaussian"),
        (SupportVectorMachine(kernel_scale=0), "kernel_scale"),
    ],
)
def test_wrong_parameters_are_named(data, estimator, message):
    with pytest.raises(EmoframeError, match=message):
        estimator.fit(*data[:2])
