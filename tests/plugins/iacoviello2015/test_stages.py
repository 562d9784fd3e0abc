import numpy as np
import pytest
import pywt
from scipy import stats
from sklearn.base import clone
from sklearn.decomposition import PCA
from sklearn.preprocessing import scale
from sklearn.utils.estimator_checks import check_estimator

from emoframe import EmoframeError
from emoframe_iacoviello2015.features import SubTrialFeatures, consensus, twelve_features
from emoframe_iacoviello2015.selection import PCASelection
from emoframe_iacoviello2015.wavelet import MeyerFilter


@pytest.mark.parametrize(("sfreq", "level"), [(100, 1), (128, 1), (256, 2), (500, 3), (1000, 4)])
@pytest.mark.parametrize("keep", ["detail", "approximation", "both"])
def test_the_filter_equals_pywavelets_multiresolution_analysis(sfreq, level, keep):
    X = np.random.default_rng(0).normal(40, 1, (2, 3, int(3.6 * sfreq) + 1))
    centred = X - X.mean(axis=-1, keepdims=True)
    coarse, detail, *_ = pywt.mra(centred, "dmey", level, transform="dwt", mode="symmetric")
    expected = {"detail": detail, "approximation": coarse, "both": coarse + detail}[keep]
    found = MeyerFilter(sfreq=sfreq, keep=keep).transform(X)
    np.testing.assert_allclose(found, expected, atol=1e-12)


@pytest.mark.parametrize(
    ("keep", "gains"), [("detail", [0, 1, 0]), ("approximation", [1, 0, 0]), ("both", [1, 1, 0])]
)
def test_the_bands_at_500_hz(keep, gains):
    X = np.sin(2 * np.pi * np.outer([10, 45, 100], np.arange(1800) / 500))[np.newaxis]
    found = MeyerFilter(sfreq=500, keep=keep).transform(X)[0, :, 400:1400]  # Clear of the ends.
    assert found.std(axis=-1) * 2**0.5 == pytest.approx(gains, abs=0.05)


def test_twelve_features_worked_out_on_paper():
    # The mean is -1, and the distances from it are 5, 7, 2, 0 and 0. Bins of width 4 from -8 hold
    # 1, 2 and 2 values, and the first of the fullest is centred on -2.
    x = np.array([4.0, -8, 1, -1, -1])
    printed = [-1, -1, -2, 4, -8, 12, (78 / 4) ** 0.5, 14 / 5, 2, -5, 83**0.5, 4]
    assert twelve_features(x, bins=3) == pytest.approx(printed)
    printed[9], printed[11] = 15, 8
    assert twelve_features(x, bins=3, norms=True) == pytest.approx(printed)


def test_the_choice_of_sub_trials_worked_out_on_paper():
    # Summed distances: 99, 94, 91, 90, 93, 198 and 223, so 4, 3, 7 and 2 are kept.
    assert consensus(np.array([1.0, 2, 3, 4, 7, 42, 47]), 4) == 4
    # 0.1 and 0.4 tie for third place, although not in floating point; the earlier is kept.
    assert consensus(np.array([0.4, 0.2, 0.3, 0.1]), 3) == pytest.approx(0.3)
    assert consensus(np.array([0.1, 0.2, 0.3, 0.4]), 3) == pytest.approx(0.2)


def plain_features(x):
    counts, edges = np.histogram(x, 10)
    mode, away = edges[counts.argmax() :][:2].mean(), np.abs(x - x.mean())
    centres = [x.mean(), np.median(x), mode, x.max(), x.min(), np.ptp(x), stats.tstd(x)]
    return [*centres, away.mean(), np.median(away), x.sum(), np.linalg.norm(x), x.max()]


def test_a_trial_equals_the_papers_loop():
    X = np.random.default_rng(0).normal(size=(2, 2, 1800))
    expected = []
    for trial in X.reshape(4, 1800):
        table = np.array([plain_features(trial[250 * h : 250 * h + 300]) for h in range(7)])
        for column in table.T:
            distances = [np.abs(value - column).sum() for value in column]
            expected.append(column[np.argsort(distances)[:4]].mean())
    np.testing.assert_allclose(SubTrialFeatures().transform(X), np.reshape(expected, (2, 24)))


def test_a_burst_in_one_sub_trial_is_passed_over():
    X = np.tile(np.random.default_rng(0).normal(size=250), 8)[np.newaxis, np.newaxis, :1800]
    burst = X + 500 * (np.abs(np.arange(1800) - 900) < 50)
    step = SubTrialFeatures()
    np.testing.assert_allclose(step.transform(burst), step.transform(X))


@pytest.mark.parametrize("n_samples", [80, 9])
def test_selection_follows_scikit_learns_components(n_samples):
    rng = np.random.default_rng(0)
    X = rng.normal(size=(n_samples, 24)) @ rng.normal(size=(24, 24)) * rng.uniform(1, 99, 24)
    selection = PCASelection(block=12).fit(X)
    columns = []
    for block, part in enumerate(np.hsplit(X, 2)):
        pca = PCA(2).fit(scale(part))
        first, second = np.argsort(-np.abs(pca.components_)).tolist()
        chosen = first[:2] + [index for index in second if index not in first[:2]][:2]
        assert selection.describe()["features"][block] == [index + 1 for index in chosen]
        assert selection.variance_kept_[block] == pytest.approx(pca.explained_variance_ratio_.sum())
        columns += [12 * block + index for index in sorted(chosen)]
    np.testing.assert_array_equal(selection.transform(X), X[:, columns])


def test_selection_takes_no_feature_twice_and_constant_ones_last():
    a, b = np.random.default_rng(0).normal(size=(2, 50))
    X = np.column_stack([np.full(50, 0.1), a, 300 * a, -a, np.zeros(50), b])
    assert PCASelection(max_correlation=1).fit(X).selected_.tolist() == [[1, 2, 5, 3]]
    # Only two differ, so duplicates fill the other places.
    assert PCASelection().fit(X).selected_.tolist() == [[1, 5, 2, 3]]


def test_selection_passes_over_the_duplicates_among_the_twelve_features():
    rng = np.random.default_rng(0)
    epochs = rng.normal(size=(80, 6, 450)) * rng.uniform(1, 2, (80, 6, 1))
    X = SubTrialFeatures().transform(MeyerFilter(sfreq=125).transform(epochs))

    def choices(**options):
        return map(set, PCASelection(block=12, **options).fit(X).describe()["features"])

    assert all({1, 10} <= chosen for chosen in choices(max_correlation=1))
    assert any({7, 11} <= chosen for chosen in choices(max_correlation=1))
    for chosen, own in zip(choices(), np.hsplit(X, 6), strict=True):
        assert 1 in chosen
        correlations = np.corrcoef(own[:, [number - 1 for number in chosen]].T)
        assert np.abs(correlations[np.triu_indices(4, 1)]).max() < 0.999


def test_a_selection_stored_without_max_correlation_keeps_the_literal_rule():
    stored = PCASelection()
    del stored.max_correlation
    assert clone(stored).max_correlation == 1


def test_selection_passes_scikit_learns_checks():
    # The checks' data has as few as two features.
    check_estimator(PCASelection(1, per_component=1), on_skip=None)


@pytest.mark.parametrize(
    ("step", "shape", "message"),
    [
        (MeyerFilter(sfreq=64), (2, 1, 256), "64 Hz no wavelet level"),
        (MeyerFilter(sfreq=500), (2, 1, 9), "at least 16 samples"),
        (MeyerFilter(sfreq=500, keep="details"), (2, 1, 99), "Did you mean 'detail'"),
        (SubTrialFeatures(), (2, 1, 23), "at least 24 samples"),
        (SubTrialFeatures(n_kept=8), (2, 1, 99), "n_kept <= n_subtrials"),
        (PCASelection(), (9, 3), "from 3 feature"),
        (PCASelection(max_correlation=99), (9, 12), "at most 1; got 99"),
        (PCASelection(block=12), (9, 30), "blocks of 12"),
    ],
)
def test_bad_input_is_explained(step, shape, message):
    with pytest.raises(EmoframeError, match=message):
        step.fit_transform(np.ones(shape))
