import subprocess
import sys
import time
from importlib.resources import files

import numpy as np
import pytest
from numpy.testing import assert_allclose

from emoframe import EmoframeError
from emoframe.errors import has_extra
from emoframe.io import markers, open_recording, read_recording
from emoframe.io.formats.brainflow import boards


@pytest.fixture
def brainflow(need, monkeypatch):
    need(has_extra("brainflow"), "needs the brainflow extra")
    import brainflow

    boards()
    monkeypatch.setattr(brainflow.data_filter, "files", lambda module: files("brainflow"))
    brainflow.BoardShim.disable_board_logger()
    return brainflow


def test_the_devices_are_the_packages_boards(brainflow, registry):
    devices = [entry.item for entry in registry.entries("device")]
    listed = {d.name: (d.sfreq, d.channels) for d in devices if d.name.startswith("brainflow-")}
    assert listed == {name: (board.sfreq, board.names) for name, board in boards().items()}


def test_listing_devices_does_not_import_the_package():
    code = "import emoframe, sys; emoframe.get_registry(); sys.exit('brainflow' in sys.modules)"
    subprocess.run([sys.executable, "-c", code], check=True)


def test_what_the_synthetic_board_writes(brainflow, tmp_path):
    board = brainflow.BoardShim(
        brainflow.BoardIds.SYNTHETIC_BOARD, brainflow.BrainFlowInputParams()
    )
    board.prepare_session()
    board.start_stream()
    board.insert_marker(7)
    while board.get_board_data_count() < 100:
        time.sleep(0.05)
    data = board.get_board_data()
    board.release_session()
    brainflow.DataFilter.write_file(data, str(path := tmp_path / "a.csv"), "w")
    raw = read_recording(path, device="brainflow-synthetic")
    assert (raw.info["sfreq"], raw.ch_names[:2]) == (250, ["Fz", "C3"])
    assert_allclose(raw.get_data() * 1e6, data[1:17], atol=1e-5)
    assert [(m.name, round(m.onset * 250)) for m in markers(raw)] == [("7", data[31].argmax())]
    with pytest.raises(EmoframeError, match="has 32 columns, but BrainFlow writes 24"):
        read_recording(path, device="brainflow-cyton")


def save(path, name, n=700):
    board = boards()[name]
    table = np.random.default_rng(0).normal(0, 20, (n, board.width)).round(6)
    table[:, board.counter], table[:, board.marker] = np.arange(n) % 256, 0
    table[:, board.clock] = 1.7e9 + np.arange(n) / board.sfreq
    np.savetxt(path, np.delete(table, [300, 301], axis=0), "%f", "\t")
    table[[300, 301]] = np.nan
    return table[:, board.eeg].T


def test_every_board_with_two_lost_samples(brainflow, tmp_path):
    for name in boards():
        expected = save(tmp_path / "a.csv", name)
        assert_allclose(read_recording(tmp_path / "a.csv", device=name).get_data() * 1e6, expected)


def test_a_board_is_guessed_only_if_no_other_fits(brainflow, tmp_path):
    save(path := tmp_path / "a.csv", "brainflow-cyton")
    names = ["O2", "O1", "P8", "P7", "C4", "C3", "Fp2", "Fp1"]
    reading = open_recording(path, ch_names=names)
    assert (reading.device, reading.raw.ch_names) == ("brainflow-cyton", names)
    save(path, "brainflow-notion-1")
    with pytest.raises(EmoframeError, match=r"`device`.*brainflow-notion-1, brainflow-notion-2"):
        read_recording(path)
