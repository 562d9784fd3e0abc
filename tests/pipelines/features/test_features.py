import antropy
import mne
import numpy as np
import pytest
from scipy.signal import lfilter
from scipy.stats import norm
from sklearn.base import clone

from benchmarks.feature_references import CASES, CHANNELS, each_signal
from emoframe import EmoframeError, pipelines
from emoframe.pipelines.features.asymmetry import mirror_pairs
from emoframe.steps import Layout, is_stateless, make_steps

# More epochs than one block holds, and more samples than a byte counts lags.
X = lfilter([1], [1, -0.9], np.random.default_rng(0).normal(3, 5, (30, 4, 301)))
STEPS = {name: case.step for name, case in CASES.items()}
TIMES = np.arange(256) / 128


def sine(freq, amplitude=1.0, phase=0.0):
    return amplitude * np.sin(2 * np.pi * freq * TIMES + phase)


def make(spec, channels=CHANNELS):
    return make_steps([spec], Layout(128.0, tuple(channels)))[0][1]


@pytest.mark.parametrize("name", CASES)
@pytest.mark.parametrize("data", [X, X[:3, :, :128].round()], ids=["long", "with ties"])
def test_each_equals_an_independent_implementation(name, data):
    step, _, reference = CASES[name]
    found = step.transform(data)
    np.testing.assert_allclose(found, reference(data.copy()).reshape(len(data), -1), rtol=1e-6)
    assert is_stateless(step)
    assert len(set(step.get_feature_names_out(CHANNELS))) == found.shape[1]


@pytest.mark.parametrize(
    ("step", "function", "options"),
    [
        (pipelines.PermutationEntropy(order=5, delay=2), "perm_entropy", {"order": 5, "delay": 2}),
        (pipelines.PermutationEntropy(order=2), "perm_entropy", {"order": 2}),
        (pipelines.SampleEntropy(order=1), "sample_entropy", {"order": 1}),
        (pipelines.SampleEntropy(order=3), "sample_entropy", {"order": 3}),
        (pipelines.FractalDimension(kmax=23), "higuchi_fd", {"kmax": 23}),
    ],
)
def test_their_parameters_are_antropys(step, function, options):
    options = options | ({"normalize": True} if function == "perm_entropy" else {})
    expected = each_signal(getattr(antropy, function), X[:2], **options)
    np.testing.assert_allclose(step.transform(X[:2]).ravel(), expected, rtol=1e-6)


def test_sines_give_what_is_worked_out_by_hand():
    # Alpha and theta power are 8 and 2 on the left, and 2 and 2 on the right.
    epoch = np.array([[sine(10, 4) + sine(6, 2), sine(10, 2, phase=1) + sine(6, 2)]])

    def named(name, **params):
        step = make({"name": name, **params}, ["F3", "F4"])
        return dict(zip(step.get_feature_names_out(), step.transform(epoch)[0], strict=True))

    assert named("relative-power")["F3_relative_8-13Hz"] == pytest.approx(0.8)
    assert named("band-ratios", log=False)["F3_4-8Hz/8-13Hz"] == pytest.approx(0.25)
    assert named("differential-asymmetry")["F3-F4_8-13Hz"] == pytest.approx(np.log(2))
    assert named("differential-asymmetry", of="power")["F3-F4_8-13Hz"] == pytest.approx(6)
    assert named("rational-asymmetry", of="power")["F3/F4_8-13Hz"] == pytest.approx(4)
    assert named("rational-asymmetry", of="power", pairs=[["F4", "F3"]])["F4/F3_8-13Hz"] < 0.26
    assert named("bandpower", log=False)["F4_8-13Hz"] == pytest.approx(2)
    assert named("hjorth")["F3_activity"] == pytest.approx(10)


def test_a_steady_lag_is_locked_and_a_turning_one_is_not():
    epoch = np.array([[sine(10), sine(10, 5, phase=2), sine(11)]])
    lagged, turning, _ = pipelines.PhaseLocking(sfreq=128, bands=[(4, 17)]).transform(epoch)[0]
    assert (lagged, turning) == pytest.approx((1, 0), abs=0.05)


def test_pairs_are_found_in_any_spelling_and_order():
    names = ["EEG T4-REF", "fp1", "Cz", "T3", "FP2", "F3", "TP9", "TP10", "A1", "A2", "E1", "E2"]
    assert mirror_pairs(names) == [("fp1", "FP2"), ("T3", "EEG T4-REF"), ("TP9", "TP10")]
    assert not mirror_pairs([f"{bank}{n}" for bank in "ABCD" for n in range(1, 33)])


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("name", STEPS)
def test_a_flat_channel_gives_one_finite_value_whatever_its_rounding_errors(name):
    data = X[:3].copy()
    data[:, 0] = [[0.0], [4200.1], [0.0]]
    data[2, 0] += 1e-13 * X[2, 0]
    found = STEPS[name].transform(data)
    assert np.isfinite(found).all()
    own = [column.startswith("F3") for column in STEPS[name].get_feature_names_out(CHANNELS)]
    assert set(found[:, own].ravel()) in ({0}, {1})


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("name", STEPS)
def test_short_or_regular_epochs_give_finite_values_or_a_message(name):
    regular = np.tile([np.arange(256.0), np.arange(256.0) % 2], (1, 2, 1))
    for data in regular, *(X[:3, :, :n] for n in (1, 2, 3, 4, 8, 20, 64, 86, 128)):
        try:
            assert np.isfinite(STEPS[name].transform(data)).all()
        except EmoframeError as error:
            message = str(error)
            assert data.shape[-1] < 128
            assert "needs epochs of at least" in message


def test_sample_entropy_without_a_match_is_its_upper_bound():
    found = pipelines.SampleEntropy().transform([[[0, 9, 2, 7, 4, 20]]])
    assert found[0, 0] == pytest.approx(np.log(6))


@pytest.mark.parametrize(
    ("spec", "channels", "words"),
    [
        ("differential-asymmetry", ["Fz", "F3", "O2", "Cz"], "found none among Fz"),
        ("rational-asymmetry", ["F3", "F4"], "set to 2 channels; got 4"),
        ({"name": "rational-asymmetry", "pairs": [["F3", "C4"]]}, CHANNELS, "lacks the channel"),
        ({"name": "coherence", "bands": [[30, 70]]}, CHANNELS, "Nyquist"),
        ({"name": "phase-locking", "bands": []}, CHANNELS, "at least one band"),
        ({"name": "band-ratios", "ratios": []}, CHANNELS, "pairs of bands"),
        ({"name": "permutation-entropy", "order": 9}, CHANNELS, "from 2 to 7"),
        ({"name": "sample-entropy", "tolerance": 0}, CHANNELS, "above 0"),
        ({"name": "fractal-dimension", "kmax": 1}, CHANNELS, "at least 2"),
    ],
)
def test_mistakes_are_named(spec, channels, words):
    with pytest.raises(EmoframeError, match=words):
        make(spec, channels).transform(X)


def test_names_come_from_the_argument_the_layout_or_the_fit():
    assert make("differential-entropy").get_feature_names_out()[5] == "F4_entropy_1-4Hz"
    assert make("flatten").fit(X).get_feature_names_out()[302] == "F4_1"
    assert make("hjorth").fit(X[:, :1]).get_feature_names_out()[-1] == "x0_complexity"
    bare = pipelines.BandPower(sfreq=128)
    del bare.ch_names  # As in an older model file.
    assert bare.get_feature_names_out(["Cz"])[2] == "Cz_8-13Hz"
    epochs = mne.EpochsArray(X * 1e-6, mne.create_info(4, 128, "eeg"), verbose="error")
    assert clone(bare).fit(epochs).get_feature_names_out()[-1] == "x3_30-45Hz"
    with pytest.raises(EmoframeError, match="needs ch_names"):
        bare.get_feature_names_out()


def test_ranks_become_normal_scores_that_no_later_value_exceeds():
    seen = np.array([[5.0, 7], [1, 7], [100, 7], [5, 7]])
    step, top = pipelines.RankNormaliser().fit(seen), norm.ppf(7 / 8)
    found = step.transform([[1, 7], [3, 0], [5, 9], [1e9, 7]])
    np.testing.assert_allclose(found, [[-top, 0], [-top / 2, 0], [0, 0], [top, 0]])
    scaled = pipelines.RankNormaliser(total_variance=2).fit_transform(X[:, 0])
    assert scaled.var(axis=0).sum() == pytest.approx(2)
