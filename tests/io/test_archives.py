import gzip
import zipfile

import mne
import numpy as np
import pytest
from numpy.testing import assert_array_equal

from emoframe import EmoframeError
from emoframe.io import archive, make_raw, read_recording

RAW = make_raw(np.random.default_rng(0).normal(0, 20, (2, 500)), ["Fz", "Cz"], 100)


def pack(path, files):
    with zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED) as packed:
        for name, content in files.items():
            packed.writestr(name, content)
    return path


def test_a_recording_of_several_files_among_other_things(tmp_path):
    mne.export.export_raw(tmp_path / "a.vhdr", RAW)
    files = {f"day 1/{file.name}": file.read_bytes() for file in tmp_path.iterdir()}
    packed = pack(tmp_path / "a.zip", files | {"README.txt": "", "__MACOSX/._a.vhdr": "x"})
    assert_array_equal(*(read_recording(f).get_data() for f in (packed, tmp_path / "a.vhdr")))


def test_gzip(tmp_path):
    mne.export.export_raw(plain := tmp_path / "a.edf", RAW)
    (packed := tmp_path / "a.edf.gz").write_bytes(gzip.compress(plain.read_bytes()))
    assert_array_equal(read_recording(packed).get_data(), read_recording(plain).get_data())
    packed.write_bytes(packed.read_bytes()[:-200])
    with pytest.raises(EmoframeError, match=r"a\.edf\.gz.*cut short"):
        read_recording(packed)


@pytest.mark.parametrize(
    ("files", "message"),
    [
        ({"a.csv": "1", "b.csv": "2"}, "several files that may be recordings: a.csv, b.csv"),
        ({"notes.md": "1"}, "is an archive or a workbook that holds no recording"),
        ({"a.csv": "Fz,Cz\n1,2\n3,4\n"}, "is a plain table"),
    ],
)
def test_errors_name_the_archive(tmp_path, files, message):
    with pytest.raises(EmoframeError, match=f"packed.zip (holds )?{message}"):
        read_recording(pack(tmp_path / "packed.zip", files))


def test_every_kind_of_archive_has_the_limit(tmp_path, monkeypatch):
    pack(tmp_path / "a.zip", {"a.csv": "0" * 3000})
    # The size at its end is only that of its last member.
    (tmp_path / "a.csv.gz").write_bytes(gzip.compress(b"0" * 1500) * 2)
    np.savez_compressed(tmp_path / "a.npz", X=np.zeros((2, 500)))
    RAW.save(tmp_path / "a_raw.fif.gz")
    monkeypatch.setattr(archive, "MAX_UNPACKED", 2000)
    for file in tmp_path.iterdir():
        with pytest.raises(EmoframeError, match=f"{file.name}.*unpacked, which is the limit"):
            read_recording(file)
