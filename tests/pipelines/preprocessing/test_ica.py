import mne
import numpy as np
import pytest
from sklearn.model_selection import cross_val_score

from emoframe import EmoframeError, online
from emoframe.io import channel_positions, make_raw, read_recording
from emoframe.io.markers import mark_boundaries
from emoframe.pipelines import EyeICA
from emoframe.pipelines.baselines import tangent_lr
from emoframe.signal import Conditioning

SFREQ = 125
LABELS = np.random.default_rng(1).permutation(np.arange(30) % 2)


@pytest.fixture(scope="module")
def eeg(real_data):
    """A minute of real EEG with planted effects, its channels, and simulated blinks to add."""
    raw = read_recording(real_data / "eegmat" / "Subject02_2.edf").pick("eeg").resample(SFREQ)
    data, times = raw.get_data()[:, : 60 * SFREQ] * 1e6, np.arange(60 * SFREQ) / SFREQ
    rng = np.random.default_rng(0)

    def near(name, width):
        distances = np.linalg.norm(
            channel_positions(raw.ch_names) - channel_positions([name]), axis=1
        )
        return np.exp(-distances / width)[:, np.newaxis]

    on = np.repeat(LABELS, 2 * SFREQ)
    effects = {
        name: near(name, 0.05) * 15 * np.sin(2 * np.pi * freq * times) * on
        for name, freq in {"F3": 20, "P4": 10}.items()
    }
    wave = sum(np.exp(-(((times - at) / 0.08) ** 2)) for at in rng.uniform(1, 59, 20))
    return data + sum(effects.values()), raw.ch_names, near("Fpz", 0.05) * 300 * wave, effects


def recording(data, ch_names, eog=None):
    if eog is None:
        return make_raw(data, ch_names, SFREQ)
    return make_raw(np.vstack([data, eog]), [*ch_names, "VEOG"], SFREQ)


@pytest.mark.parametrize("method", ["iclabel", "eog", "frontal"])
def test_blinks_are_removed_and_a_planted_effect_survives(eeg, method):
    clean, ch_names, blinks, effects = eeg
    eog = 2 * blinks[0] + np.random.default_rng(0).normal(0, 10, blinks.shape[1])
    raw = recording(clean + blinks, ch_names, eog)
    signal = Conditioning(preprocess=[{"name": "ica", "method": method}]).apply(raw)

    def share(part):
        return np.sum(signal.data * part) / np.sum(part**2)

    def score(data):
        windows = data.reshape(len(clean), 30, -1).swapaxes(0, 1)
        return cross_val_score(tangent_lr(), windows, LABELS).mean()

    assert abs(share(blinks)) < 0.1
    assert share(effects["P4"]) > 0.85
    assert share(effects["F3"]) > 0.5  # It lies partly under the blinks.
    assert score(signal.data) > max(0.8, score(clean) - 0.1)
    (removed,) = signal.cleaned.values()
    assert np.linalg.matrix_rank(signal.data, 1e-6) == len(ch_names) - len(removed)
    assert signal.marks == ("ica fitted on whole unlabelled recordings",)


def test_the_epochs_of_a_file_share_one_fit_at_any_rank(eeg):
    clean, ch_names, blinks, _ = eeg
    raw = recording((clean + blinks)[:8], ch_names[:8])
    raw.info["bads"] = ["F4"]
    mark_boundaries(raw, np.arange(2.0, 60, 2))
    signal = Conditioning(preprocess=["ica"], bads="interpolate").apply(raw)
    assert len(signal.times) == 30
    assert np.linalg.matrix_rank(signal.data, 1e-6) == 6
    assert abs(np.sum(signal.data * blinks[:8])) < 0.1 * np.sum(blinks[:8] ** 2)


def test_without_blinks_the_frontal_channels_are_left_alone(eeg):
    clean, ch_names, *_ = eeg
    signal = Conditioning(preprocess=["ica"]).apply(recording(clean[:8], ch_names[:8]))
    np.testing.assert_allclose(signal.data, clean[:8])
    assert "removed nothing" in signal.notes[0]


def test_a_model_keeps_the_method_that_training_took(eeg, manifest, tmp_path):
    clean, ch_names, blinks, _ = eeg
    raw = recording((clean + blinks)[:5], ch_names[:5], blinks[0])
    raw.set_annotations(mne.Annotations(2 * np.arange(30), 2, LABELS.astype(str)))
    study = {
        "dataset": str(manifest({"1_raw.fif": raw}, "file,subject", "1_raw.fif,1")),
        "paradigm": {"name": "windows", "preprocess": ["ica"]},
        "pipelines": ["bandpower-lr"],
        "evaluation": "within-subject",
    }
    online.save_model(online.train(study), tmp_path / "model")
    model = online.load_model(tmp_path / "model")
    assert list(model.conditioning.preprocess) == [{"name": "ica", "method": "eog"}]
    assert np.mean(online.predict(model, raw)["prediction"] == LABELS.astype(str)) > 0.9
    with pytest.raises(EmoframeError, match=r"lacks the channel\(s\) VEOG"):
        online.predict(model, raw.pick("eeg"))
    with pytest.raises(EmoframeError, match="'ica' is fitted on a whole recording"):
        online.Decoder(model)


def test_iclabel_is_chosen_where_the_montage_and_the_extra_allow(eeg, monkeypatch):
    step = EyeICA(sfreq=SFREQ, ch_names=eeg[1])
    assert step.choices(has_eog=True) == {"method": "iclabel"}
    monkeypatch.setattr("emoframe.pipelines.preprocessing.ica.has_extra", lambda extra: False)
    step.fit_recording([eeg[0][:, :SFREQ]])
    assert step.method_ == "frontal"
    assert "the extra `iclabel`" in step.notes_[0]
    assert "needs 10 s" in step.notes_[1]


@pytest.mark.parametrize(
    ("ch_names", "method", "cause"),
    [
        ("Fp1 Fp2", "auto", "4 or more channels"),
        ("C3 C4 O1 O2", "auto", "cannot tell which components"),
        ("Fp1 C4 O1 O2", "iclabel", "16 or more"),
        ("Fp1 C4 O1 O2", "eog", "has no EOG channel"),
    ],
)
def test_a_montage_that_will_not_do_is_refused(ch_names, method, cause):
    raw = recording(np.ones((len(ch_names.split()), 99)), ch_names.split())
    with pytest.raises(EmoframeError, match=cause):
        Conditioning(preprocess=[{"name": "ica", "method": method}]).apply(raw)
