"""Downloads as users unpack them, and files that are not what the layout says."""

import pickle

import numpy as np
import pytest

from emoframe import EmoframeError, get_registry
from emoframe_corpora import download
from emoframe_corpora.deap import DEAP

NAMES = ["deap", "seed", "seed-iv", "dreamer", "amigos", "faced", "gameemo"]


def make(name, path, **options):
    return get_registry().create("dataset", {"name": name, "path": path, **options})


def read(name, path):
    dataset = make(name, path)
    return dataset.recordings(dataset.subject_list[0])[0].read()


def touch(top, *names):
    for name in names:
        (top / name).parent.mkdir(parents=True, exist_ok=True)
        (top / name).touch()


@pytest.mark.parametrize("name", NAMES)
def test_a_missing_download_says_where_to_apply(name, tmp_path):
    for path, cause in (
        (None, "needs `path`"),
        (tmp_path / "no", "not exist"),
        (tmp_path, "no file"),
    ):
        with pytest.raises(EmoframeError, match=f"{cause}.*apply for it at https://"):
            make(name, path)


@pytest.mark.parametrize("name", NAMES)
def test_the_top_folder_and_the_inner_one_give_the_same_files(downloads, name):
    dataset = make(name, downloads / name)
    subject = dataset.subject_list[0]
    files = dataset.data_path(subject)
    inner = dataset.recordings(subject)[0].files[0].parents[name == "seed-iv"]
    assert make(name, inner).data_path(subject) == files
    assert make(name, downloads).data_path(subject) == files


def test_clutter_letter_case_and_links(tmp_path):
    touch(tmp_path, "top/data_preprocessed_python/S01.DAT", "top/__MACOSX/._s01.dat")
    touch(tmp_path, "top/data_preprocessed_matlab/s01.mat", "disk/data_preprocessed_matlab/s12.mat")
    touch(tmp_path, "top/my features/s30.dat", "top/data_original/s05.bdf")
    (tmp_path / "top" / "more").symlink_to(tmp_path / "disk")
    (tmp_path / "top" / "loop").symlink_to(tmp_path / "top")
    dataset = DEAP(tmp_path / "top")
    assert [dataset.recordings(s)[0].name for s in dataset.subject_list] == ["S01.DAT", "s12.mat"]
    with pytest.raises(EmoframeError, match=r"no subject 2. It has 1, 12"):
        DEAP(tmp_path / "top", subjects=[2])


def test_two_copies_are_named(tmp_path):
    touch(tmp_path, "a/s01.dat", "b/s01.dat")
    with pytest.raises(EmoframeError, match=r"a/s01.dat and .*b/s01.dat"):
        DEAP(tmp_path)


def test_a_whole_disk_is_not_searched(tmp_path, monkeypatch):
    monkeypatch.setattr(download, "MAX_ENTRIES", 2)
    touch(tmp_path, "a", "b", "s01.dat")
    with pytest.raises(EmoframeError, match="more than 2 files"):
        DEAP(tmp_path)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (lambda c: c | {"labels": c["labels"] - 0.5}, r"outside the scale from 1 to 9.*altered"),
        (lambda c: c | {"data": c["data"][:2, :32]}, r"\(2, 32, 8064\).*\(40, 40, 8064\)"),
        (lambda c: c | {"data": c["data"] * 1e-6}, "not in microvolts"),
        (lambda c: c | {"data": "text"}, "not an array of numbers"),
        (lambda c: c["labels"], "has no 'data'"),
    ],
)
def test_an_altered_deap_is_refused(tmp_path, write, change, message):
    (tmp_path / "s01.dat").write_bytes(pickle.dumps(change(write.deap())))
    with pytest.raises(EmoframeError, match=f"s01.dat.*{message}"):
        read("deap", tmp_path)


def test_deap_with_mirrored_ratings_is_refused_although_all_are_on_the_scale(tmp_path, write):
    content = write.deap() | {"labels": np.random.default_rng(0).uniform(1, 8, (40, 4))}
    (tmp_path / "s01.dat").write_bytes(pickle.dumps(content))
    assert len(read("deap", tmp_path).trials) == 40
    both = content["labels"][:, :2]
    both[(both > 5).all(axis=1)] = 9 - both[(both > 5).all(axis=1)]
    (tmp_path / "s01.dat").write_bytes(pickle.dumps(content))
    with pytest.raises(EmoframeError, match=r"no trial above 5 in both.*altered"):
        read("deap", tmp_path)


@pytest.mark.parametrize("folder", ["", "Raw EEG Data/"])
def test_gameemos_raw_files_do_not_pass_for_one_subject(tmp_path, write, folder):
    touch(tmp_path, f"{folder}S01G1AllRawChannels.csv", f"{folder}S26G1AllChannels.csv")
    with pytest.raises(EmoframeError, match="raw files, but this dataset reads the preprocessed"):
        make("gameemo", tmp_path)
    write.gameemo(tmp_path, 26)
    with pytest.warns(UserWarning, match="subject 1 has only raw files"):
        assert make("gameemo", tmp_path).subject_list == [26]


def test_features_are_not_taken_for_signals(downloads):
    with pytest.raises(EmoframeError, match="_eeg1 to _eeg15; it has de_LDS1"):
        read("seed", downloads / "seed" / "ExtractedFeatures")
    with pytest.raises(EmoframeError, match="_eeg1 to _eeg15"):
        read("seed", downloads / "seed-iv" / "eeg_raw_data")
    with pytest.raises(EmoframeError, match=r"sessions cannot be \[3\].* has 1, 2"):
        make("seed", downloads / "seed", sessions=[3])


def test_other_surprises(tmp_path, write):
    with pytest.raises(EmoframeError, match="256 Hz"):
        read("dreamer", write.dreamer(tmp_path / "DREAMER.mat", 1, EEG_SamplingRate=256))
    amigos = tmp_path / "Data_Preprocessed_P01.mat"
    with pytest.raises(EmoframeError, match=r"trial 3: joined_data has the shape \(17, 900\)"):
        read("amigos", write.amigos(amigos, signals={3: np.ones((17, 900))}))
    with pytest.raises(EmoframeError, match=r"trial 4 has 2 rating\(s\) outside"):
        read("amigos", write.amigos(amigos, labels={4: np.full((1, 12), 11.0)}))


@pytest.mark.parametrize("name", NAMES[:-1])
@pytest.mark.parametrize("keep", [0, 700])
def test_a_file_cut_short_is_named(downloads, tmp_path, name, keep):
    dataset = make(name, downloads / name)
    whole = dataset.recordings(dataset.subject_list[0])[0].files[0]
    cut = tmp_path / whole.parent.name / whole.name
    cut.parent.mkdir()
    with whole.open("rb") as file:
        cut.write_bytes(file.read(keep))
    with pytest.raises(EmoframeError, match=f"{whole.name} (is cut short|must hold)"):
        read(name, tmp_path)
