import numpy as np
import pytest
from scipy.signal import welch

from emoframe import EmoframeError
from emoframe.datasets import Head, Simulated, pink_noise
from emoframe.evaluations import WithinSubjectEvaluation
from emoframe.paradigms import ERP, Windows


def signal(subject=1, **options):
    return Simulated(**options).simulate(subject).raw.get_data(units="uV")


def test_pink_noise_has_unit_variance_and_falls_as_one_over_f():
    noise = pink_noise(np.random.default_rng(0), 8, 30_001, 128.0)
    freqs, power = welch(noise, 128.0, nperseg=512)
    inside = (freqs > 2) & (freqs < 60)
    slope = np.polyfit(np.log(freqs[inside]), np.log(power.mean(axis=0)[inside]), 1)[0]
    assert (noise.var(), slope) == pytest.approx((1, -1), abs=0.05)


def test_neighbouring_electrodes_are_more_alike_than_distant_ones():
    correlation = np.corrcoef(signal(channels=["F3", "F1", "P8"]))
    assert correlation[0, 1] > 0.5 > abs(correlation[0, 2])


def test_recordings_repeat_and_subjects_differ():
    np.testing.assert_array_equal(signal(), signal())
    assert not np.allclose(signal(), signal(subject=2))
    assert not np.allclose(signal(), signal(seed=1))
    assert 3 < signal().std() < 30


def test_drift_makes_power_wander():
    def wander(drift):
        data = Head(["Cz"], np.random.default_rng(0)).background(
            np.random.default_rng(1), 128 * 400, 128.0, drift
        )
        return np.log(data.reshape(100, -1).var(axis=1)).std()

    assert wander(0.4) > 2 * wander(0.0)


def test_the_effect_lies_under_its_channel_and_leaves_the_background_alone():
    planted = signal(effect=2, effect_channel="P4") - signal(effect=0)
    assert Simulated().channels[planted.std(axis=1).argmax()] == "P4"
    assert np.mean(np.abs(planted).max(axis=0) < 1e-9) > 0.5


@pytest.mark.parametrize("effect", [0, 4])
@pytest.mark.parametrize(
    ("options", "paradigm", "pipeline"),
    [
        ({"kind": "rhythm", "n_trials": 40}, Windows(2, 1), "bandpower-lr"),
        ({"kind": "evoked", "n_trials": 120, "duration": 1}, ERP(fmin=1, fmax=20), "xdawn-lr"),
    ],
)
def test_the_effect_is_found_unless_it_is_zero(options, paradigm, pipeline, effect):
    dataset = Simulated(n_subjects=4, effect=effect, **options)
    scores = WithinSubjectEvaluation(paradigm, [dataset]).process([pipeline])
    if effect:
        assert (scores["score"] > scores["chance_upper"]).all()
    else:
        assert scores["score"].mean() == pytest.approx(0.5, abs=0.08)
    assert scores["simulated"].all()


def test_a_device_gives_channels_and_rate():
    raw = Simulated(device="muse").simulate(1).raw
    assert (raw.ch_names, raw.info["sfreq"]) == (["TP9", "AF7", "AF8", "TP10"], 256)
    with pytest.raises(EmoframeError, match="no position for the channel"):
        signal(channels=["Cz", "nose"])
