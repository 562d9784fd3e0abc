import moabb.evaluations
import numpy as np
import pytest
from moabb.analysis.meta_analysis import compute_dataset_statistics, find_significant_differences
from moabb.datasets.fake import FakeDataset
from moabb.paradigms import P300, FilterBankLeftRightImagery, LeftRightImagery
from pyriemann.estimation import Covariances
from pyriemann.tangentspace import TangentSpace
from sklearn.discriminant_analysis import LinearDiscriminantAnalysis as LDA
from sklearn.model_selection import StratifiedGroupKFold
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import FunctionTransformer

from emoframe.datasets import Recordings, Simulated
from emoframe.evaluations import (
    CrossDatasetEvaluation,
    CrossSubjectEvaluation,
    WithinSessionEvaluation,
)
from emoframe.paradigms import ERP, Windows

PIPELINES = {"ts": make_pipeline(Covariances("oas"), TangentSpace(), LDA())}
HANDS = ("left_hand", "right_hand")


def fake(events, paradigm, **options):
    sizes = {"n_subjects": 2, "n_runs": 1, "n_events": 20, "duration": 80, "seed": 0}
    return FakeDataset(events, paradigm=paradigm, **sizes | options)


def by_row(scores):
    return scores.astype({"subject": str}).set_index(["subject", "session"])["score"].sort_index()


@pytest.mark.parametrize(
    ("dataset", "paradigm"),
    [
        (Simulated(n_subjects=3, n_sessions=2, n_trials=8), Windows(2, 1, fmin=1, fmax=40)),
        (Simulated(n_subjects=2, n_trials=16, classes=HANDS), ERP(-0.1, 1)),
        (fake(("Target", "NonTarget"), "p300"), P300()),
        (fake(HANDS, "imagery"), Windows(1)),
    ],
)
def test_cross_subject_scores_equal_moabbs(dataset, paradigm, tmp_path):
    theirs = moabb.evaluations.CrossSubjectEvaluation(paradigm, [dataset], hdf5_path=tmp_path)
    ours = CrossSubjectEvaluation(paradigm=paradigm, datasets=[dataset], metric=paradigm.scoring)
    np.testing.assert_allclose(*(by_row(e.process(PIPELINES)) for e in (ours, theirs)), atol=1e-6)


def test_within_session_scores_equal_moabbs_on_the_same_folds(small, tmp_path):
    theirs = moabb.evaluations.WithinSessionEvaluation(
        Windows(1),
        [small],
        hdf5_path=tmp_path,
        cv_class=StratifiedGroupKFold,
        cv_kwargs={"shuffle": False},
        groups="trial",
    )

    class ByName(StratifiedGroupKFold):
        """MOABB's groups are the trials' names, which sort as text."""

        def split(self, X, y, groups):
            return super().split(X, y, (groups + 1).astype(str))

    ours = WithinSessionEvaluation(Windows(1), [small], split=ByName(5))
    np.testing.assert_allclose(*(by_row(e.process(PIPELINES)) for e in (ours, theirs)), atol=1e-6)


def test_every_band_of_a_filter_bank_arrives():
    dataset, paradigm = fake(HANDS, "imagery", n_sessions=1), FilterBankLeftRightImagery()
    expected = paradigm.get_data(dataset, [1])[0]
    evaluation = CrossSubjectEvaluation(paradigm, [dataset])
    assert expected.shape[-1] == 6
    np.testing.assert_allclose(next(evaluation.iter_folds()).X_test, expected)
    power = FunctionTransformer(lambda X: np.log(X.var(axis=2)).reshape(len(X), 3 * 6))
    assert len(evaluation.process({"bank": make_pipeline(power, LDA())})) == 2


def test_overlap_in_moabbs_own_paradigms_is_recognised():
    dataset = fake(HANDS, "imagery", n_sessions=1, duration=50)
    evaluation = WithinSessionEvaluation(LeftRightImagery(), [dataset])
    assert evaluation.process(["dummy"])["simulated"].all()
    assert evaluation.results.info["purged"] > 0
    sliding = LeftRightImagery(tmax=1, overlap=50)
    evaluation = WithinSessionEvaluation(sliding, [fake(HANDS, "imagery", n_sessions=1)])
    scores = evaluation.process(["dummy"])
    assert (scores["n_trials"] <= 20).all()
    assert (scores["samples_test"] > 60).all()


class Respelt(FakeDataset):
    def __init__(self, code, names):
        sizes = {"n_subjects": 1, "n_sessions": 1, "n_runs": 1, "n_events": 12, "duration": 60}
        super().__init__(HANDS, code=code, seed=0, **sizes)
        self.names = names

    def _get_single_subject_data(self, subject):
        sessions = super()._get_single_subject_data(subject)
        raw = sessions["0"]["0"]
        raw.rename_channels(dict(zip(raw.ch_names, self.names, strict=False)))
        return sessions


class OwnGetData(LeftRightImagery):
    def get_data(self, *args, **kwargs):
        return super().get_data(*args, **kwargs)


@pytest.mark.parametrize(
    "paradigm", [LeftRightImagery(), LeftRightImagery(channels=["FP1", "t7"]), OwnGetData()]
)
def test_cross_dataset_matches_channels_in_any_spelling(paradigm):
    datasets = [Respelt("Old", ["FP1", "T3", "O1"]), Respelt("New", ["T7", "Cz", "Fp1"])]
    folds = list(CrossDatasetEvaluation(paradigm, datasets).iter_folds())
    assert [fold.layout.ch_names for fold in folds] == [("Fp1", "T7")] * 2
    for dataset, rows in zip(datasets, ([0, 1], [2, 0]), strict=True):
        expected = LeftRightImagery().get_data(dataset)[0][:, rows]
        assert any(np.allclose(fold.X_test, expected) for fold in folds)


def test_moabbs_paradigms_cut_our_datasets():
    dataset = Simulated(n_subjects=1, n_trials=6, classes=HANDS)
    dataset.paradigm = "imagery"
    X, y, _ = LeftRightImagery(fmin=8, fmax=30, tmax=2).get_data(dataset)
    ours, labels, _ = ERP(0, 2, fmin=8, fmax=30).get_data(dataset)
    assert list(y) == list(labels)
    np.testing.assert_allclose(X, ours, atol=0.01)


def test_moabb_gets_a_run_for_each_continuous_stretch(manifest):
    raw = Simulated().simulate(1).raw
    raw.annotations.append([20, 30], [0, 2], ["EDGE boundary", "BAD_blink"])
    rows = "file,subject,label,onset,duration", "a.fif,1,x,1,5", "a.fif,1,y,22,5"
    runs = Recordings(manifest({"a.fif": raw}, *rows)).get_data([1])[1]["0"].values()
    notes = [[(note["onset"], note["description"]) for note in run.annotations] for run in runs]
    assert notes == [[(1, "x")], [(2, "y"), (10, "BAD")]]
    np.testing.assert_allclose(np.hstack([run.get_data() for run in runs]), raw.get_data())


def test_moabbs_statistics_take_our_table():
    evaluation = CrossSubjectEvaluation(Windows(), [Simulated(effect=3, n_trials=8)])
    statistics = compute_dataset_statistics(evaluation.process(["dummy", "bandpower-lr"]))
    assert find_significant_differences(statistics)[0].loc["bandpower-lr", "dummy"] < 0.05
