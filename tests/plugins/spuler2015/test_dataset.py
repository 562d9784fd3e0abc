import numpy as np
import pytest
from scipy.io import savemat

from emoframe.errors import EmoframeError
from emoframe_spuler2015.dataset import CHANNELS, Spuler2015, read_subject
from emoframe_spuler2015.paradigms import SynchronousErrP
from emoframe_spuler2015.simulation import SimulatedErrors, error_waveform

NAMES = [*CHANNELS, "EOG left", "EOG centre", "EOG right"]


@pytest.fixture
def content():
    flags = np.zeros((2, 20 * 512), np.uint8)
    flags[0, :1024] = flags[0, 4096:5120] = flags[0, -700:] = flags[1, 6144] = 1
    return {
        "eeg_signal": np.random.default_rng(0).standard_normal((20 * 512, 31)),
        "info": {"channels": np.array(NAMES, object), "samplingrate_Hz": 512},
        "marker": {"execution_error": flags[0], "outcome_error": flags[1]},
    }


@pytest.mark.parametrize(
    "names",
    [
        np.array(NAMES, object),
        np.array(NAMES),
        np.array([name.upper() for name in CHANNELS], object),
        {"labels": np.array([*CHANNELS, "E1", "E2", "E3"], object)},
    ],
    ids=["cells", "padded characters", "no EOG names", "nested"],
)
def test_the_documented_layout_is_read(tmp_path, content, names):
    content["info"] = {"subject": "S01", "electrodes": names, "samplingrate_Hz": 512}
    savemat(tmp_path / "S01.mat", content, oned_as="column")
    read = read_subject(tmp_path / "S01.mat")
    np.testing.assert_allclose(read.raw.get_data() * 1e6, content["eeg_signal"].T)
    assert read.raw.ch_names[:28] == list(CHANNELS)
    assert read.raw.get_channel_types() == ["eeg"] * 28 + ["eog"] * 3
    assert read.trials.to_numpy().tolist() == [
        ["execution", 0, 2],
        ["execution", 8, 2],
        ["outcome", 12, 1 / 512],
        ["execution", 20 - 700 / 512, 700 / 512],
    ]


def test_a_folder_becomes_subjects_and_epochs(tmp_path, content):
    for name in ("S10.mat", "s02.MAT"):
        savemat(tmp_path / name, content, appendmat=False)
    dataset = Spuler2015(tmp_path)
    assert dataset.subject_list == [2, 10]
    X, labels, _ = SynchronousErrP(preprocess=["spuler2015-eog"]).get_data(dataset, [2])
    assert X.shape == (6, 28, 513)
    assert labels.tolist() == ["execution", "none", "execution", "outcome", "none", "execution"]


@pytest.mark.parametrize(
    ("damage", "message"),
    [
        (lambda c: c.pop("eeg_signal"), "lacks eeg_signal. It must"),
        (lambda c: c.pop("marker"), "lacks marker.execution_error, marker.outcome_error"),
        (lambda c: c["marker"].pop("outcome_error"), "lacks marker.outcome_error. It must"),
        (lambda c: c["info"].pop("samplingrate_Hz"), "lacks info.samplingrate_Hz"),
        (lambda c: c["info"].pop("channels"), "lacks the channel names"),
        (lambda c: c["info"].update(samplingrate_Hz=0), "must be a rate above 0"),
        (lambda c: c.update(eeg_signal=np.ones((99, 28))), r"x 31 channels; got \(99, 28\)"),
        (lambda c: c.update(eeg_signal="text"), "eeg_signal must hold numbers"),
        (lambda c: c["marker"].update(outcome_error=[5, 9]), "a flag for each of the 10240"),
    ],
)
def test_what_a_file_lacks_is_named(tmp_path, content, damage, message):
    damage(content)
    savemat(tmp_path / "S01.mat", content)
    with pytest.raises(EmoframeError, match=f"S01.mat.*{message}"):
        read_subject(tmp_path / "S01.mat")


def test_wrong_folders_and_files_are_named(tmp_path):
    with pytest.raises(EmoframeError, match="is not a folder"):
        Spuler2015(tmp_path / "absent")
    with pytest.raises(EmoframeError, match="holds no file named like"):
        Spuler2015(tmp_path)
    (tmp_path / "S01.mat").write_text("<html>Not found</html>")
    with pytest.raises(EmoframeError, match="cannot be read as a MATLAB file"):
        read_subject(tmp_path / "S01.mat")
    (tmp_path / "S1.mat").touch()
    with pytest.raises(EmoframeError, match="the same subject"):
        Spuler2015(tmp_path)


def test_the_simulation_has_the_papers_layout_and_differs_from_zero_effect_by_the_waveform():
    planted, empty = (SimulatedErrors(minutes=1, effect=e).simulate(1) for e in (1, 0))
    assert planted.raw.get_data("eeg").shape == (28, 60 * 512)
    assert planted.raw.get_channel_types()[28:] == ["eog"] * 3
    starts = planted.trials.query("label == 'execution'")["onset"]
    assert starts.diff().dropna().between(4.99, 8.01).all()
    added = planted.raw.get_data("FCz")[0] - empty.raw.get_data("FCz")[0]
    for kind, trials in planted.trials.groupby("label"):
        waves = [added[first : first + 512] for first in (trials["onset"] * 512).astype(int)]
        shape = error_waveform(kind, np.arange(512) / 512)
        assert np.corrcoef(np.mean(waves, axis=0), shape)[0, 1] > 0.9
