"""Signal, channel and label line up, by the marker planted in every trial and channel."""

import numpy as np
import pytest

from emoframe import get_registry
from emoframe.paradigms import Affect, Windows
from emoframe_corpora import dreamer


def make(name, path, **options):
    return get_registry().create("dataset", {"name": name, "path": path, **options})


def trials(paradigm, dataset):
    """Return the label of each planted trial number, having checked every window's samples."""
    X, labels, metadata = paradigm.get_data(dataset)
    numbers = np.rint(X[:, 0, 0] // 100 + (X[:, 0, 0] % 100 > 99)).astype(int)
    np.testing.assert_allclose(X.min(axis=2), X.max(axis=2))
    table = metadata.assign(number=numbers, label=labels)
    assert (table.groupby("trial")[["number", "label"]].nunique() == 1).all(axis=None)
    assert (table.groupby("number")["trial"].nunique() == 1).all()
    assert table["number"].is_monotonic_increasing
    return table.groupby("number")["label"].first().to_dict()


def numbered(labels):
    return dict(enumerate(labels, start=1))


@pytest.mark.parametrize(
    ("name", "sfreq", "n_channels", "places"),
    [
        ("deap", 128, 32, {"Fp1": 0, "T7": 7, "Pz": 15, "Fp2": 16, "Cz": 23, "O2": 31}),
        ("seed", 200, 62, {"Fpz": 1, "Fz": 9, "T7": 23, "Cz": 27, "POz": 53, "CB1": 57, "O2": 60}),
        ("seed-iv", 200, 62, {"Fp1": 0, "FT8": 22, "CPz": 36, "Pz": 45, "CB2": 61}),
        ("dreamer", 128, 14, {"AF3": 0, "F7": 1, "O1": 6, "AF4": 13}),
        ("amigos", 128, 14, {"AF3": 0, "F7": 1, "O1": 6, "AF4": 13}),
        ("faced", 250, 32, {"Fz": 2, "Cz": 11, "CP1": 16, "Oz": 27, "O2": 29, "A1": 31}),
        ("gameemo", 128, 14, {"AF3": 0, "F7": 1, "O1": 6, "AF4": 13}),
    ],
)
def test_channels_rate_and_scale(downloads, name, sfreq, n_channels, places):
    dataset = make(name, downloads / name)
    contents = dataset.recordings(dataset.subject_list[0])[0].read()
    raw = contents.raw
    assert raw.info["sfreq"] == sfreq
    assert raw.get_channel_types() == ["eeg"] * n_channels
    first = round(contents.trials["onset"][0] * sfreq)
    values = raw.get_data(list(places), first, first + 1, units="uV")[:, 0]
    np.testing.assert_allclose(values, [100 + place for place in places.values()])
    assert (dataset.code, dataset.simulated) == (name, False)
    assert dataset.chronological == name.startswith("seed")


def test_deap(downloads):
    dataset = make("deap", downloads / "deap")
    assert dataset.subject_list == [7]
    assert trials(Affect(30), dataset) == numbered(["low"] * 20 + ["high"] * 20)
    table = dataset.recordings(7)[0].read().trials
    first = table.loc[0, ["valence", "arousal", "dominance", "liking", "duration"]]
    assert first.tolist() == [1, 9, 5, 6, 60]


def test_deap_as_matlab_equals_the_pickle(downloads, tmp_path, write):
    write.mat(tmp_path / "data_preprocessed_matlab" / "s07.mat", write.deap())
    one, other = (make("deap", p).recordings(7)[0].read() for p in (tmp_path, downloads / "deap"))
    np.testing.assert_array_equal(one.raw.get_data(), other.raw.get_data())
    assert one.trials.equals(other.trials)


@pytest.mark.parametrize("name", ["deap", "dreamer", "amigos"])
def test_each_trial_is_corrected_by_its_own_baseline(downloads, name):
    # A baseline holds minus its trial's marker, so only the right one doubles the trial.
    dataset, options = make(name, downloads / name), {"last": 2, "channels": ["O1"]}
    plain = Affect(**options).get_data(dataset)[0]
    corrected = Affect(baseline=True, baseline_mode="mean", **options).get_data(dataset)[0]
    np.testing.assert_allclose(corrected, 2 * plain)


@pytest.mark.parametrize("name", ["deap", "dreamer", "amigos", "faced"])
def test_no_filter_runs_across_trials(downloads, name):
    # Each trial ends flat, so only the step to the next could pass a high-pass filter.
    paradigm = (Windows if name == "faced" else Affect)(0.5, last=0.5, fmin=8, channels=["O1"])
    assert np.abs(paradigm.get_data(make(name, downloads / name))[0]).max() < 1e-3


def test_seed_orders_clips_by_number_and_sessions_by_date(downloads):
    dataset = make("seed", downloads / "seed")
    codes = [1, 0, -1, -1, 0, 1, -1, 0, 1, 1, 0, -1, 0, 1, -1]
    labels = [("negative", "neutral", "positive")[code + 1] for code in codes]
    assert trials(Windows(2), dataset) == numbered(labels * 2)
    assert [r.session for r in dataset.recordings(10)] == ["1"] * 15 + ["2"] * 15
    second = make("seed", downloads / "seed", sessions=[2])
    assert second.recordings(10)[0].name == "10_20131030.mat, clip 1"
    assert (dataset.n_sessions, second.n_sessions) == (2, 1)


def test_seed_reads_the_labels_beside_its_signals(tmp_path, write):
    write.seed(tmp_path / "1_20131027.mat", 15)
    write.mat(tmp_path / "label.mat", {"label": [[-1] * 5 + [0] * 5 + [1] * 5]})
    expected = ["negative"] * 5 + ["neutral"] * 5 + ["positive"] * 5
    assert trials(Windows(2), make("seed", tmp_path)) == numbered(expected)


def test_seed_iv_takes_its_labels_from_the_session_folder(downloads):
    codes = "123020010121112322330303" + "213002023323201121030131" + "122133311210233023002010"
    labels = [("neutral", "sad", "fear", "happy")[int(code)] for code in codes]
    assert trials(Windows(2), make("seed-iv", downloads / "seed-iv")) == numbered(labels)
    third = make("seed-iv", downloads / "seed-iv" / "eeg_raw_data" / "3")
    assert third.recordings(2)[1].read().trials["label"][0] == "fear"


def test_dreamer_is_read_once_and_split_above_3(tmp_path, write, monkeypatch):
    reads, read = [], dreamer.read_variables
    monkeypatch.setattr(dreamer, "read_variables", lambda *args: reads.append(1) or read(*args))
    dataset = make("dreamer", write.dreamer(tmp_path / "DREAMER.mat"))
    valence = (["low"] * 3 + ["high"] * 2) * 4
    arousal = (["high"] * 2 + ["low"] * 3) * 4
    assert trials(Affect(2), dataset) == numbered(valence[:18] * 2)
    assert trials(Affect(2, target="arousal"), dataset) == numbered(arousal[:18] * 2)
    assert len(reads) == 1


def test_dreamer_with_one_subject_and_its_own_electrode_order(tmp_path, write):
    write.dreamer(tmp_path / "DREAMER.mat", 1, EEG_Electrodes=write.cell(write.epoc[::-1]))
    dataset = make("dreamer", tmp_path)
    assert dataset.subject_list == [1]
    assert Affect(2, channels=["AF3"]).get_data(dataset)[0][0, 0, 0] == pytest.approx(113)


def test_amigos_has_arousal_first(downloads):
    dataset = make("amigos", downloads / "amigos")
    assert trials(Affect(2), dataset) == numbered(["low", "high"] * 10)
    assert trials(Affect(2, target="arousal"), dataset) == numbered(["high"] * 10 + ["low"] * 10)
    long = make("amigos", downloads / "amigos", videos="long")
    assert list(trials(Affect(2), long)) == [17, 18, 19, 20]
    whole = make("amigos", downloads / "amigos", baseline_duration=0)
    assert whole.recordings(3)[0].read().trials["duration"][0] == 897 / 128


def test_amigos_skips_and_counts_what_is_missing(tmp_path, write):
    empty, holed = np.empty((0, 0)), write.marked(5, 17, 900).T.copy()
    holed[700, 3] = np.nan
    write.amigos(
        tmp_path / "Data_Preprocessed_P01.mat",
        signals={2: empty, 5: holed},
        labels={7: empty, 8: np.full((1, 12), np.nan), 9: np.zeros((1, 12))},
    )
    write.amigos(tmp_path / "Data_Preprocessed_P09.mat", dict.fromkeys(range(1, 21), empty))
    dataset = make("amigos", tmp_path)
    kept = [n for n in range(1, 21) if n not in (2, 5, 7, 8, 9)]
    assert trials(Affect(2), dataset) == {n: "low" if n % 2 else "high" for n in kept}
    assert Affect(2).get_data(dataset)[2].attrs["dropped"] == {
        "trial's EEG is empty or holds NaN": 22,
        "trial's ratings are empty or hold NaN": 3,
    }


def test_faced(downloads):
    negative, positive = "anger disgust fear sadness", "amusement inspiration joy tenderness"
    labels = [*np.repeat(negative.split(), 3), *["neutral"] * 4, *np.repeat(positive.split(), 3)]
    assert trials(Windows(30), make("faced", downloads / "faced")) == numbered(labels)
    sides = ["negative"] * 12 + ["neutral"] * 4 + ["positive"] * 12
    dataset = make("faced", downloads / "faced", target="valence", subjects=[0])
    assert trials(Windows(30), dataset) == numbered(sides)


def test_gameemo(downloads):
    expected = numbered(["boring", "calm", "horror", "funny"])
    assert trials(Windows(2), make("gameemo", downloads / "gameemo")) == expected


@pytest.mark.parametrize("name", ["deap", "dreamer", "amigos", "faced", "seed", "seed-iv"])
def test_a_clip_is_named_by_its_place_in_the_file(downloads, name):
    dataset = make(name, downloads / name)
    paradigm = (Affect if dataset.rating_scale else Windows)(1, last=1)
    X, _, metadata = paradigm.get_data(dataset, dataset.subject_list[:1])
    first = metadata["session"] == metadata["session"][0]
    planted = np.rint(X[first, 0, 0] / 100).astype(int)
    assert metadata["stimulus"][first].str[-6:].tolist() == [f"clip{n:02}" for n in planted]
    most_sessions = metadata.groupby("stimulus")["session"].nunique().max()
    assert most_sessions == (metadata["session"].nunique() if name == "seed" else 1)
