import mne
import numpy as np
import pandas as pd
import pytest
from sklearn.discriminant_analysis import LinearDiscriminantAnalysis
from sklearn.metrics import balanced_accuracy_score
from sklearn.model_selection import GroupKFold, KFold, cross_val_predict
from sklearn.neighbors import KNeighborsClassifier

import emoframe
from emoframe import EmoframeError, EmoframeWarning
from emoframe.datasets import Recordings, Simulated
from emoframe.evaluations import CrossSubjectEvaluation
from emoframe.paradigms import Windows
from emoframe.pipelines import BandPower

pytestmark = pytest.mark.filterwarnings("ignore::emoframe.EmoframeWarning")
NEAREST = {
    "name": "knn",
    "steps": ["bandpower", "standard-scaler", {"name": "knn", "n_neighbors": 1}],
}


@pytest.fixture(scope="module")
def null():
    X, y, about = Windows(2, 0.5).get_data(Simulated(n_subjects=3, n_trials=10, effect=0))
    return {"X": X, "y": y, "subject": about["subject"], "trial": about["trial"], "sfreq": 128}


@pytest.mark.slow
def test_eegmat_as_arrays_as_epochs_and_as_a_manifest_agree(real_data):
    dataset = Recordings(real_data / "eegmat" / "recordings.csv")
    paradigm, pipelines = Windows(2, 1, fmin=1, fmax=45, resample=125), ["bandpower-lr"]
    listed = CrossSubjectEvaluation(paradigm, dataset)
    listed.process(pipelines)
    epochs, y, about = paradigm.get_data(dataset, return_epochs=True)
    X, places = epochs.get_data(units="uV"), about[["subject", "trial"]]
    each = [epochs[(about["subject"] == who).to_numpy()] for who in dataset.subject_list]
    for results in (
        emoframe.evaluate(X, y, **places, sfreq=125, pipelines=pipelines),
        emoframe.evaluate(epochs, pipelines=pipelines),
        emoframe.evaluate(each, pipelines=pipelines),
    ):
        columns = ["score", "low", "high", "p_value", "verdict", "marks"]
        pd.testing.assert_frame_equal(results.summary()[columns], listed.results.summary()[columns])
        assert list(results.scores["score"]) == list(listed.results.scores["score"])


def test_overlapping_windows_called_independent_are_found_out(null):
    shuffle = np.random.default_rng(0).permutation(len(null["y"]))
    data = {key: np.asarray(null[key])[shuffle] for key in ("X", "y", "subject")}
    with pytest.warns(EmoframeWarning, match="270 of 270 epochs overlap"):
        results = emoframe.evaluate(
            **data, trial="independent", sfreq=128, pipelines=[NEAREST], evaluation="within-subject"
        )
    assert list(results.scores["n_trials"]) == [10] * 3
    row = results.summary().iloc[0]
    assert (row["verdict"], "share samples" in row["marks"]) == ("not-above-chance", True)


@pytest.mark.slow
def test_the_audit_says_what_a_split_leaks_and_gives_its_score(null, tmp_path):
    features, y = BandPower(sfreq=128).transform(null["X"]), null["y"]
    cv, knn = KFold(5, shuffle=True, random_state=0), KNeighborsClassifier(1)
    audit = emoframe.audit(**null | {"X": features}, pipelines=[knn], cv=cv, permutations=0)
    said, folds = cross_val_predict(knn, features, y, cv=cv), np.empty(len(y))
    for fold, (_, test) in enumerate(cv.split(y)):
        folds[test] = fold
    cells = pd.Series(y).groupby([null["subject"], folds]).indices.values()
    theirs = np.mean([balanced_accuracy_score(y[rows], said[rows]) for rows in cells])
    row = audit.inflation["KNeighborsClassifier"]
    assert row["yours"] == pytest.approx(theirs)
    assert row["yours"] > 0.9 > 0.65 > row["honest"]
    assert audit.leaks == {"trials": 1, "subjects": 1, "samples": 0}
    options = {"pipelines": ["dummy"], "permutations": 0, "out": tmp_path}
    assert emoframe.audit(**null, cv=cv, **options).leaks["samples"] > 0.95
    assert "Your split leaks" in (tmp_path / "report.html").read_text()
    by_trial = emoframe.audit(**null, cv=GroupKFold(5), groups=null["trial"], **options)
    assert by_trial.leaks == {"trials": 0, "subjects": 1, "samples": 0}
    assert "leaks nothing" in emoframe.audit(**null, cv=GroupKFold(3), **options).summary()


def test_a_split_is_audited_even_where_there_is_no_honest_score(null):
    blocks = null | {"trial": null["y"], "evaluation": "within-subject"}
    audit = emoframe.audit(**blocks, pipelines=["dummy"], cv=3)
    assert "only one trial" in audit.refusal
    assert audit.inflation["dummy"]["yours"] is not None
    assert "only one trial" in audit._repr_html_()


def test_an_evaluation_can_be_audited(small):
    audit = emoframe.audit(
        CrossSubjectEvaluation(Windows(1), small), pipelines=["dummy"], permutations=1
    )
    assert audit.table().loc[0, ["honest", "verdict"]].tolist() == [0.5, "not-above-chance"]


def test_features_ratings_and_text_in_a_notebook(tmp_path):
    rng, subject = np.random.default_rng(0), np.repeat([*"abcdef"], 20)
    ratings = rng.uniform(1, 9, 120)
    features = pd.DataFrame({"x": ratings + rng.normal(size=120), "noise": rng.normal(size=120)})
    data = {"subject": subject, "trial": "independent"}
    summary = emoframe.evaluate(features, ratings, **data, out=tmp_path).summary()
    assert list(summary["verdict"]) == ["not-above-chance", "above-chance"]
    assert "2 features of each epoch" in (tmp_path / "report.html").read_text()
    pipelines = {"<b>": LinearDiscriminantAnalysis(), "by name": "lda"}
    results = emoframe.evaluate(features, ratings > 5, **data, pipelines=pipelines)
    assert results.summary()["score"].nunique() == 1
    assert "&lt;b&gt;" in results._repr_html_()


def with_nan(X):
    X = X.copy()
    X[7, 0, 3] = np.nan
    return X


@pytest.mark.parametrize(
    ("key", "change", "words"),
    [
        ("X", lambda X: X[:, 0, 0], r"epochs \(n_epochs, n_channels, n_times\).*shape \(270,\)"),
        ("X", lambda X: X.swapaxes(1, 2), "more channels than samples"),
        ("X", lambda X: [*X[:-1], X[-1, :, :9]], "all have one shape"),
        ("X", with_nan, "NaN or infinity in 1 of 270 epochs, the first at index 7"),
        ("X", lambda X: X * 1e-6, "If it is in volts"),
        ("X", lambda X: mne.EpochsArray(X, mne.create_info(8, 128, "eeg")), "Epochs hold volts"),
        ("X", lambda X: np.r_[X[:90] * 1e-6, X[90:]], "in subject 1, session 0.*in volts"),
        ("X", lambda X: np.ma.masked_greater(X, 20), "NaN or infinity"),
        ("X", lambda X: X.transpose(1, 2, 0), "put the epochs first"),
        ("y", lambda y: ["", *y[1:]], "y is NaN or missing for 1 "),
        ("y", lambda y: [y[0].upper(), *y[1:]], "Spell them alike"),
        ("y", lambda y: y[:-1], "y has 269 values, and X has 270"),
        ("y", lambda y: np.c_[y, y], "one-hot"),
        ("subject", lambda s: s.where(s > 1), "subject is NaN or missing for 90"),
        ("trial", lambda _: None, "`trial` is required"),
        ("trial", lambda _: "independant", "Did you mean 'independent'"),
        ("sfreq", lambda _: None, "need `sfreq`"),
        ("ch_names", lambda _: ["Cz"], "ch_names has 1 names"),
        ("evaluation", lambda _: {"name": "pooled", "fold": 2}, "Did you mean 'folds'"),
    ],
)
def test_each_mistake_gets_one_message_that_names_it(null, key, change, words):
    with pytest.raises(EmoframeError, match=words):
        emoframe.evaluate(**null | {key: change(null.get(key))})


def test_copies_of_a_row_of_features_stay_in_one_fold():
    rng = np.random.default_rng(0)
    rows = rng.permutation(np.repeat(np.arange(60), 3))
    X, y = rng.normal(size=(60, 5))[rows], rng.permutation([0, 1] * 30)[rows]
    options = {"trial": "independent", "evaluation": "within-subject"}
    with pytest.warns(EmoframeWarning, match="180 of 180 epochs overlap"):
        results = emoframe.evaluate(X, y, pipelines=[KNeighborsClassifier(1)], **options)
    assert list(results.scores["n_trials"]) == [60]
    assert results.summary()["verdict"][0] == "not-above-chance"
    coarse = emoframe.evaluate(X > 0, y, pipelines=["dummy"], **options)
    assert list(coarse.scores["n_trials"]) == [180]


@pytest.mark.parametrize(
    ("change", "words"),
    [
        (lambda d: {"X": d["X"] * 1e3}, "implausible for EEG"),
        (lambda d: {"X": d["X"] * 1e-3}, "implausible for EEG"),
        (lambda d: {"y": pd.Series(d["y"])[::-1]}, "same index in another order"),
        (lambda d: {"ch_names": [*"abcdefg", "STI 014"]}, "STI 014 are not EEG"),
        (
            lambda d: {"X": pd.DataFrame(d["X"][:, 0, :3]).assign(code=pd.factorize(d["y"])[0])},
            "code only repeats y",
        ),
    ],
)
def test_what_may_mislead_gets_a_warning(null, change, words):
    with pytest.warns(EmoframeWarning, match=words):
        emoframe.evaluate(**null | change(null), pipelines=["dummy"])


def test_epochs_that_do_not_line_up_or_hide_their_subjects(null):
    about = pd.DataFrame({"participant": null["subject"], "trial": null["trial"]})
    epochs = mne.EpochsArray(null["X"] * 1e-6, mne.create_info(8, 128, "eeg"), metadata=about)
    with pytest.warns(EmoframeWarning, match="pass subject='participant'"):
        emoframe.evaluate(epochs, null["y"], pipelines=["dummy"], evaluation="within-subject")
    with pytest.raises(EmoframeError, match=r"place 2 start at -0\.5 s"):
        emoframe.evaluate([epochs, epochs.copy().shift_time(-0.5)])
