import json
import subprocess
import sys

import mne
import numpy as np
import pytest

from emoframe.io import inspect_recording, make_raw

NAMES = ["Fp1", "Cz", "O1"]


@pytest.fixture
def data(write):
    return write.noise(3, 1000)


def saved(folder, data):
    raw = make_raw(np.vstack([data, data[:1]]), [*NAMES, "ECG"], 100.0)
    raw.set_annotations(mne.Annotations([1, 2, 3], 0, ["[red]face", "2", "2"]))
    raw.save(folder / "a_raw.fif", fmt="double")
    return folder / "a_raw.fif"


def test_json(cli, data, tmp_path):
    result = cli("inspect", saved(tmp_path, data), "--json")
    found = json.loads(result.stdout)
    assert (found["sfreq"], found["channels"], found["duration"]) == (100, NAMES, 10)
    assert found["events"] == {"2": 2, "[red]face": 1}
    assert found["std_uv"] == pytest.approx(dict(zip(NAMES, data.std(axis=1), strict=True)))
    assert (found["other_channels"], found["warnings"], result.stderr) == ({"ECG": "ecg"}, [], "")


def test_text_and_options(cli, write, data, tmp_path):
    path = write.rows(tmp_path / "a.tsv", np.vstack([data, data[:1] * 0]).T, "\t")
    result = cli("inspect", path, "--sfreq", 50, "--unit", "uV", "--ch-names", "TP9, AF7,AF8,TP10")
    words = " ".join(result.stdout.split())
    assert "format plain CSV device muse rate 50 Hz duration 20 s EEG channels 4" in words
    assert result.stderr == "Warning: Flat channels: TP10.\n"


def put(index, value):
    def change(data):
        data[index] = value
        return data

    return change


@pytest.mark.parametrize(
    ("change", "warning"),
    [
        (put(1, 4200.1), "Flat channels: Cz."),
        (put(np.s_[1, 200:450], 1), "flat for a second or more at a time: Cz (2.5 s)"),
        (put(np.s_[:, 800:], 0), "hold no signal on any channel"),
        (put(np.s_[2, 10:30], 500), "at their limit: O1 (2.1%)"),
        (put(np.s_[0, 300:350], np.nan), "1 gap(s) of missing samples (NaN), 0.5 s in all"),
        (put(0, np.nan), "only NaN: Fp1"),
        (lambda data: data * 1e6, "Is the unit right?"),
        (lambda data: data * 1e-3, "Is the unit right?"),
        (lambda data: data * [[1], [100], [1]], "Is the contact poor?"),
    ],
)
def test_each_fault_gives_its_one_warning(data, tmp_path, change, warning):
    found = inspect_recording(saved(tmp_path, change(data)))
    (message,) = found["warnings"]
    assert warning in message
    json.dumps(found, allow_nan=False)


def test_a_mistake_is_one_message(cli, tmp_path):
    (tmp_path / "a.edf").touch()
    for name, cause in {"a.edf": "is empty", "b.edf": "does not exist"}.items():
        result = cli("inspect", tmp_path / name)
        assert (result.exit_code, result.stdout) == (2, "")
        assert result.stderr == f"Error: The recording {tmp_path / name} {cause}.\n"


def test_no_heavy_library_is_imported(data, tmp_path):
    script = (
        "import sys; from emoframe.cli import app; app(sys.argv[1:], standalone_mode=False); "
        "print({'moabb', 'pyriemann', 'torch', 'sklearn'} & set(sys.modules))"
    )
    command = [sys.executable, "-c", script, "inspect", str(saved(tmp_path, data))]
    out = subprocess.run(command, capture_output=True, text=True, check=True).stdout
    assert "[red]face" in out
    assert out.endswith("set()\n")
