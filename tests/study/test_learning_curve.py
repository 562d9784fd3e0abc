import numpy as np
import pandas as pd
import pytest
import yaml
from sklearn.metrics import balanced_accuracy_score

from emoframe import EmoframeError
from emoframe.analysis.learning_curves import curve_headline
from emoframe.evaluations.folds.later_epochs import LaterEpochs, reserve
from emoframe.evaluations.folds.protocol import Protocol
from emoframe.pipelines.baselines import bandpower_lr
from emoframe.study import Study, audit_study, run_study

DATASET = {"name": "simulated", "n_subjects": 3, "n_trials": 20, "duration": 2, "effect": 2}
STUDY = {
    "dataset": DATASET | {"channels": ["F3", "F4", "Pz"]},
    "paradigm": {"name": "windows", "length": 2, "step": 2},
    "pipelines": ["bandpower-lr"],
    "evaluation": "cross-subject",
}


def table(out, name):
    return pd.read_csv(out / "tables" / f"{name}.csv")


@pytest.mark.slow
def test_each_point_equals_scikit_learn_on_the_same_later_epochs(cli, tmp_path):
    (tmp_path / "study.yaml").write_text(yaml.safe_dump(STUDY))
    settings = ["--set", f"study={tmp_path / 'study.yaml'}", "--set", "trials=[2, 5]"]
    result = cli("run", "learning-curve", "--out", tmp_path, *settings)
    study = Study.from_mapping(STUDY)
    X, y, about = study.make_paradigm().get_data(study.make_datasets()[0])
    subject, y = about["subject"].to_numpy(), np.asarray(y, object)
    rank = pd.Series(y).groupby([subject, y]).cumcount().to_numpy() + 1
    curve = table(tmp_path, "learning-curve")
    assert len(curve) == 6
    for row in curve.itertuples():
        scores = []
        for own in np.equal.outer(np.unique(subject), subject):
            test = own & (np.arange(len(y)) > np.flatnonzero(own & (rank <= 5)).max())
            given = own & (rank <= row.trials)
            train = {"own": given, "others": ~own, "both": given | ~own}[row.training]
            model = bandpower_lr(sfreq=128).fit(X[train], y[train])
            scores.append(balanced_accuracy_score(y[test], model.predict(X[test])))
        assert row.score == pytest.approx(np.mean(scores))
    assert list(table(tmp_path, "training-people")["people"]) == [1, 2]
    assert "With 5 trials of each class" in result.stdout
    assert "With 5 trials of each class" in (tmp_path / "report.html").read_text("utf-8")


def test_calibration_is_scored_on_the_same_epochs_and_marked(tmp_path):
    params = {"study": STUDY, "pipelines": ["bandpower-standardised-lr"], "people": []}
    results = run_study(
        "learning-curve", tmp_path, params=params | {"trials": [], "seconds": [9, 30]}
    )
    tested = results.predictions.groupby("part")[["subject", "onset"]]
    assert len({rows.to_csv(index=False) for _, rows in tested}) == 1 < len(tested)
    assert results.predictions["onset"].min() >= 30
    curve = table(tmp_path, "calibration")
    assert [f"first {s:g} s" in m for s, m in curve[["seconds", "marks"]].to_numpy()] == [True] * 2


def test_ratings_get_a_curve(tmp_path):
    paradigm = {"name": "affect", "length": 2, "task": "regression"}
    params = {"study": STUDY, "paradigm": paradigm, "pipelines": ["bandpower-ridge"], "people": []}
    results = run_study("learning-curve", tmp_path, params=params | {"trials": [3]})
    tested = results.predictions.query("part == 'own, 3 trials'").groupby("subject")
    r = [np.corrcoef(own[["label", "prediction"]].astype(float).T)[0, 1] for _, own in tested]
    curve = table(tmp_path, "learning-curve").set_index("training")
    assert curve.loc["own", "score"] == pytest.approx(np.mean(r))
    assert set(results.folds.query("part == 'own, 3 trials'")["n_train"]) == {6}
    assert "from each half of the ratings" in results.info["headline"][1]


def overlapping(*sequences):
    """Trials of two windows each, which run into the next trial."""
    rows = [
        {"subject": who, "source": who, "origin": who, "trial": n, "label": label, "start": start}
        for who, labels in enumerate(sequences)
        for n, label in enumerate(labels)
        for start in (2.0 * n, 2.0 * n + 1)
    ]
    return pd.DataFrame(rows).assign(dataset="d", session="1", stop=lambda t: t["start"] + 2)


def test_people_who_cannot_be_tested_are_named_and_nothing_overlaps():
    epochs = overlapping("aababbabab", "abaaaaaa", "aaaabbbb")
    starts, reasons = reserve(epochs, 2, 0)
    assert starts == {"0": 11}
    assert reasons == {"1": "only 1 trials of b", "2": "no epoch of a after the first 13 s"}
    base = LaterEpochs("", (), "trial", starts=starts).trained_on("both", 2, weight=3)
    y = (epochs["label"] == "b").to_numpy(int)
    (fold,) = base.make_folds(epochs, y, base.context(epochs, ["a", "b"]))
    train, test = epochs.iloc[fold.train], epochs.iloc[fold.test]
    own = train[train["subject"] == 0]
    assert own["trial"].value_counts().to_dict() == dict.fromkeys([0, 1, 2, 4], 6)
    assert own["stop"].max() <= test["start"].min()
    assert set(train["subject"]) == {0, 1, 2}


def test_few_training_people_still_have_every_class_in_equal_numbers():
    epochs = overlapping(*["aaa"] * 4, *["bbb"] * 4)
    protocol = LaterEpochs.like(Protocol("cross-subject", (), "subject"))
    protocol = LaterEpochs(**vars(protocol) | {"starts": reserve(epochs, 0, 0)[0], "people": 2})
    y = (epochs["label"] == "b").to_numpy(int)
    folds = protocol.make_folds(epochs, y, protocol.context(epochs, ["a", "b"]))
    assert [list(np.bincount(y[fold.train])) for fold in folds] == [[6, 6]] * 8


def test_a_lucky_point_in_the_middle_is_no_answer():
    verdicts = ["above-chance", "not-above-chance", "above-chance", "above-chance"]
    curve = pd.DataFrame({"trials": [2, 5, 10, 20], "verdict": verdicts}).assign(
        pipeline="p", training="own", score=0.7, low=0.6, high=0.8, chance=0.5, subjects=3
    )
    curve = curve.assign(metric="roc_auc", people=0)
    assert "gives 10 labelled trials" in curve_headline(curve, curve[:0])[0]
    assert "No pipeline is above chance with 5" in curve_headline(curve[:2], curve[:0])[0]


def test_the_audit_examines_the_curves_own_folds():
    params = {"study": STUDY, "dataset.n_subjects": 1, "trials": [3]}
    audit = audit_study("learning-curve", permutations=2, params=params)
    (test,), (scores,) = audit.permutation.values(), audit.inflation.values()
    assert test["score"] == pytest.approx(scores["honest"])


@pytest.mark.parametrize(
    ("params", "message"),
    [
        ({"trials": [0]}, "above 0"),
        ({"trials": [11]}, "No subject can be tested.*subject 1 has only 10 trials"),
    ],
)
def test_mistakes_are_named(params, message):
    with pytest.raises(EmoframeError, match=message):
        run_study("learning-curve", params={"study": STUDY} | params)


@pytest.mark.slow
def test_muse_n170_lands_near_a_plain_script(real_data, tmp_path):
    manifest = str(real_data / "muse-n170" / "recordings.csv")
    study = {
        "dataset": {"name": "recordings", "manifest": manifest, "events": {"house": 1, "face": 2}},
        "paradigm": {"name": "erp", "tmax": 0.8, "fmin": 1, "fmax": 30, "reject": 100},
        "pipelines": ["xdawn-lr"],
        "evaluation": {"name": "within-subject", "metric": "roc_auc"},
    }
    params = {"study": study, "paradigm.resample": 128, "trials": [10, 160], "people": []}
    run_study("learning-curve", tmp_path, params=params)
    scores = table(tmp_path, "learning-curve").groupby("training")["score"].agg(list)
    assert scores["own"] == pytest.approx([0.56, 0.67], abs=0.03)
    assert scores["others"] == pytest.approx([0.46, 0.46], abs=0.03)
    assert np.less(scores["both"], scores["own"]).all()
