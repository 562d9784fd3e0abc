"""Bad channels, shared channels and rejection, from a recording to the report and to a model."""

import json

import mne
import numpy as np
import pandas as pd
import pytest
from scipy.signal import lfilter

from emoframe import EmoframeError, EmoframeWarning, online
from emoframe.datasets import Recordings
from emoframe.io import make_raw, read_recording
from emoframe.io.channels import eeg_names
from emoframe.paradigms import Affect, Windows
from emoframe.registry import get_registry
from emoframe.signal import Conditioning
from emoframe.study import run_study

CHANNELS = ["Fp1", "Fp2", "F3", "F4", "C3", "C4", "O1", "O2"]
WINDOWS = {"name": "windows", "length": 2, "fmin": 1, "fmax": 45}


def blocks(seed, bad=(), *, marked=True, ch_names=CHANNELS):
    """Simulate blocks of 4 s. The calm ones have alpha on the last four channels."""
    rng = np.random.default_rng(seed)
    data = lfilter([1], [1, -0.9], rng.normal(0, 5, (8, 48 * 128)))
    labels = rng.permutation(["calm", "tense"] * 6)
    alpha = 8 * np.sin(2 * np.pi * 10 * np.arange(data.shape[1]) / 128)
    data[4:] += alpha * np.repeat(labels == "calm", 4 * 128)
    for name in bad:
        data[ch_names.index(name)] = rng.normal(0, 300, data.shape[1])
    raw = make_raw(data, ch_names, 128)
    raw.info["bads"] = list(bad) if marked else []
    return raw.set_annotations(mne.Annotations(4 * np.arange(12), 4, labels))


@pytest.fixture
def listing(manifest):
    def write(*raws):
        files = {f"{n}_raw.fif": raw for n, raw in enumerate(raws, 1)}
        return manifest(files, "file,subject", *(f"{file},{file[0]}" for file in files))

    return write


def study(path, **paradigm):
    keys = {"pipelines": ["bandpower-lr"], "evaluation": "cross-subject"}
    return {"dataset": str(path), "paradigm": WINDOWS | paradigm} | keys


def test_marked_channels_are_interpolated_and_reported(listing, tmp_path):
    path = listing(*(blocks(seed, [name]) for seed, name in enumerate(CHANNELS[4:])))
    results = run_study(study(path), tmp_path / "out")
    assert results.summary()["score"].item() > 0.9
    info = json.loads((tmp_path / "out" / "run.json").read_text())
    assert [row["which"] for row in info["cleaned"]] == [[name] for name in CHANNELS[4:]]
    assert any("interpolated" in text and "4 of 4" in text for text in info["warnings"])
    page = (tmp_path / "out" / "report.html").read_text("utf-8")
    assert "In 4 recordings, bad channels were interpolated by spherical splines (4 in" in page
    assert "3_raw.fif (O1)" in page
    kept = run_study(study(path, bads="keep"), tmp_path / "kept")
    assert kept.summary()["score"].item() < 0.8
    assert any("used as they are" in text for text in kept.info["warnings"])


@pytest.mark.parametrize("standard", [True, False], ids=["10-20 names", "the file's positions"])
def test_interpolation_is_mnes(real_data, standard):
    raw = read_recording(real_data / "eegmat" / "Subject00_2.edf").pick("eeg").crop(0, 10)
    truth, row = raw.get_data() * 1e6, raw.ch_names.index("C3")
    if not standard:
        raw.rename_channels({name: f"E{n}" for n, name in enumerate(raw.ch_names)})
    raw[row] = np.nan
    raw.info["bads"] = [raw.ch_names[row]]
    ours = Conditioning(bads="interpolate").apply(raw).data
    raw[row] = 0
    theirs = raw.interpolate_bads().get_data()[row] * 1e6
    assert np.std(ours[row] - theirs) < 0.02 * theirs.std()
    np.testing.assert_array_equal(np.delete(ours, row, 0), np.delete(truth, row, 0))


@pytest.mark.parametrize(
    ("ch_names", "bad", "cause"),
    [
        ([*CHANNELS[:7], "ear"], ["ear"], "no position is known for ear"),
        (CHANNELS, CHANNELS[:5], "at least half"),
    ],
)
def test_what_cannot_be_interpolated_is_kept_with_the_cause(ch_names, bad, cause):
    raw = blocks(0, bad, ch_names=ch_names)
    signal = Conditioning(bads="interpolate").apply(raw)
    np.testing.assert_array_equal(signal.data, raw.get_data() * 1e6)
    assert cause in signal.notes[0]
    assert signal.cleaned == {"bad channels were used as they are": bad}


def test_epochs_files_and_bids_mark_channels_too(manifest, tmp_path):
    raw = blocks(0, ["C3"])
    epochs = mne.Epochs(raw, tmin=0, tmax=3, baseline=None, preload=True)
    listed = Recordings(manifest({"1-epo.fif": epochs}, "file,subject", "1-epo.fif,1"))
    (folder := tmp_path / "bids" / "sub-01" / "eeg").mkdir(parents=True)
    blocks(0, ["C3"], marked=False).export(folder / "sub-01_task-a_eeg.edf")
    status = ["Bad" if name == "C3" else "n/a" for name in CHANNELS]
    table = pd.DataFrame({"name": CHANNELS, "type": "EEG", "status": status})
    table.to_csv(folder / "sub-01_task-a_channels.tsv", sep="\t", index=False)
    bids = get_registry().create("dataset", {"name": "bids", "path": str(tmp_path / "bids")})
    for dataset in listed, bids:
        X, _, metadata = Windows().get_data(dataset)
        assert list(metadata.attrs["cleaned"].values()) == [["C3"]]
        assert X[:, 4].std() < 30


def test_flat_noisy_and_empty_channels_are_found_but_hum_and_drift_are_no_fault():
    raw = blocks(0, ["C3"], marked=False)
    raw[0], raw[7] = 4e-3, np.nan
    raw[2] = raw[2][0] + 1e-4 * raw.times + 2e-4 * np.sin(2 * np.pi * 60 * raw.times)
    raw[:, 1000:1500] = np.nan
    signal = Conditioning(bads="drop", find_bads=True).apply(raw)
    assert list(signal.cleaned.values()) == [["Fp1", "C3", "O2"]]


def test_no_channel_of_a_clean_real_recording_is_found_bad(real_data):
    raw = read_recording(real_data / "eegmat" / "Subject01_2.edf")
    signal = Conditioning(bads="drop", find_bads=True).apply(raw)
    assert list(signal.layout.ch_names) == eeg_names(raw)


def test_shared_channels_follow_the_files(listing, tmp_path):
    raws = [blocks(seed).drop_channels(name) for seed, name in enumerate(CHANNELS[:4])]
    results = run_study(study(path := listing(*raws), channels="shared"), tmp_path / "a")
    assert results.summary()["score"].item() > 0.95
    assert [list(data["ch_names"]) for data in results.info["datasets"].values()] == [CHANNELS[4:]]
    assert Windows(channels="shared").get_data(Recordings(path), [2])[0].shape[1] == 4
    assert online.train(study(path, channels="shared")).ch_names == tuple(CHANNELS[4:])
    with pytest.raises(EmoframeError, match="channels: shared"):
        Windows().get_data(Recordings(path))
    # The other recordings are unchanged, but what was cached of them no longer holds.
    raws[3].drop_channels("O2").save(tmp_path / "4_raw.fif", overwrite=True)
    results = run_study(study(path, channels="shared"), tmp_path / "b")
    assert set(results.scores["channels"]) == {3}


@pytest.mark.slow
def test_channels_are_shared_within_a_dataset_or_across_all(listing, tmp_path):
    listing(*(blocks(n).drop_channels(name) for n, name in enumerate(CHANNELS[:4])))
    for name, (one, two) in {"a": (1, 2), "b": (3, 4)}.items():
        (tmp_path / f"{name}.csv").write_text(f"file,subject\n{one}_raw.fif,1\n{two}_raw.fif,2\n")
    both = study("", channels="shared") | {"datasets": [str(tmp_path / f"{n}.csv") for n in "ab"]}
    del both["dataset"]
    for evaluation, count in {"cross-subject": 6, "cross-dataset": 4}.items():
        results = run_study(both | {"evaluation": evaluation}, tmp_path / evaluation)
        assert set(results.scores["channels"]) == {count}


@pytest.mark.parametrize("found", [False, True])
def test_a_dropped_channel_leaves_every_recording_and_a_model_refuses_another(listing, found):
    path = listing(blocks(0, ["F3"], marked=not found), blocks(1, ["O2"], marked=not found))
    with pytest.warns(EmoframeWarning, match="bad in any recording"):
        model = online.train(study(path, bads="drop", find_bads=found))
    assert set(CHANNELS) - set(model.ch_names) == {"F3", "O2"}
    assert len(online.predict(model, blocks(2, ["F3"]))) == 24
    with pytest.raises(EmoframeError, match=r"bad channel\(s\) C3.*bads: drop"):
        online.predict(model, blocks(2, ["C3"], marked=not found))
    if found:
        assert "find_bads" in model.stream_obstacle()


def test_a_saved_model_repairs_and_rejects_as_training_did(listing, tmp_path):
    path = listing(blocks(0), blocks(1))
    online.save_model(online.train(study(path, causal=True, reject=400)), tmp_path / "model")
    model, raw = online.load_model(tmp_path / "model"), blocks(2, ["C4"])
    raw[0, 1400:1410] = 1e-3
    with pytest.warns(EmoframeWarning) as caught:
        table = online.predict(model, raw)
    assert "interpolated" in str(caught[0].message)
    paradigm = Windows(2, fmin=1, fmax=45, causal=True, reject=400)
    X, labels, metadata = paradigm.get_data(Recordings(listing(raw)))
    assert table["onset"].tolist() == metadata["onset"].tolist()
    assert set(range(0, 48, 2)) - set(table["onset"]) == {10}
    scores = table.filter(like="score_")
    np.testing.assert_allclose(scores, model.classify(model.features(X))[1], atol=1e-9)
    assert np.mean(table["prediction"] == labels) > 0.9
    live = online.Decoder(model, bads=["c4"]).push(raw.get_data() * 1e6)
    np.testing.assert_allclose(pd.DataFrame([one.scores for one in live]), scores, atol=1e-6)


def test_a_class_that_is_mostly_rejected_is_named(listing):
    raw = blocks(0)
    tense = raw.annotations.onset[raw.annotations.description == "tense"]
    for onset in tense[:4]:
        for second in 1, 3:
            raw[0, round((onset + second) * 128)] = 1e-3
    notes = Windows(2, reject=400).get_data(Recordings(listing(raw)))[2].attrs["notes"]
    assert [note.split(";")[0] for note in notes if "reject" in note] == [
        "`reject` took over half of the epochs of 'tense'"
    ]


def test_affect_rejects_in_microvolts_before_its_baseline_scales(manifest):
    raw = blocks(0)
    raw[0, 700:710] = 1e-3
    rows = (f"1_raw.fif,1,{4 + 8 * n},4,{2 + 5 * (n % 2)}" for n in range(4))
    path = manifest({"1_raw.fif": raw}, "file,subject,onset,duration,valence", *rows)
    metadata = Affect(baseline=(-2, 0), reject=400).get_data(Recordings(path))[2]
    assert metadata.attrs["dropped"] == {"rejected: above 400 microvolts peak to peak": 1}
    assert metadata["onset"].tolist()[:2] == [6, 12]


def test_nothing_left_and_wrong_options_are_refused(listing):
    halves = listing(blocks(0).pick(CHANNELS[:4]), blocks(1).pick(CHANNELS[4:]))
    with pytest.raises(EmoframeError, match=r"leaves no channel: 2_raw\.fif has C3"):
        Windows(channels="shared").get_data(Recordings(halves))
    with pytest.raises(EmoframeError, match="each of F3 is bad"):
        Windows(channels=["F3"], bads="drop").get_data(Recordings(listing(blocks(0, ["F3"]))))
    for options, cause in [
        ({"bads": "remove"}, "interpolate|remove"),
        ({"channels": "Cz"}, r"write \[Cz\]"),
        ({"reject": 0}, "above 0"),
        ({"find_bads": True, "causal": True}, "not causal"),
    ]:
        with pytest.raises(EmoframeError, match=cause):
            Windows(**options)
