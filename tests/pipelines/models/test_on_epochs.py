"""MOABB's SSVEP classifiers, on a simulated stand-in with a flicker in it."""

import mne
import numpy as np
import pytest
from moabb.datasets.fake import FakeDataset
from moabb.paradigms import SSVEP
from moabb.pipelines import classification
from moabb.pipelines.classification import SSVEP_CCA
from moabb.pipelines.features import Resampler_Epoch
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import FunctionTransformer

from emoframe.evaluations import CrossSubjectEvaluation
from emoframe.pipelines import GroupedSearch

KINDS = {name: kind for name, kind in vars(classification).items() if name.startswith("SSVEP_")}
# As text they sort otherwise than as numbers.
FLICKERS = ("9", "11", "13", "15", "17")


class Flicker(FakeDataset):
    def __init__(self):
        super().__init__(FLICKERS, n_subjects=2, n_sessions=1, n_runs=1, paradigm="ssvep")
        self.interval = [0, 1]

    def _get_single_subject_data(self, subject):
        data = np.random.default_rng(subject).normal(size=(3, 32 * 256))
        labels, onsets = FLICKERS * 3, 1 + 2 * np.arange(15)
        for label, onset in zip(labels, onsets, strict=True):
            wave = np.sin(2 * np.pi * float(label) * np.arange(256) / 256)
            data[:, onset * 256 : (onset + 1) * 256] += np.outer([3, 2, 1], wave)
        raw = mne.io.RawArray(data * 1e-6, mne.create_info(["O1", "Oz", "O2"], 256, "eeg"))
        return {"0": {"0": raw.set_annotations(mne.Annotations(onsets, 1, labels))}}


@pytest.mark.parametrize("name", KINDS)
@pytest.mark.slow
def test_predictions_and_scores_are_those_on_moabbs_epochs(name):
    paradigm, dataset = SSVEP(n_classes=5), Flicker()
    evaluation = CrossSubjectEvaluation(paradigm, dataset)
    evaluation.process({name: KINDS[name]()})
    results = evaluation.results
    ours = results.predictions[results.predictions["subject"].astype(str) == "2"]
    train, test = (paradigm.get_data(dataset, [n], return_epochs=True) for n in (1, 2))
    for epochs, *_ in train, test:
        # TRCA and MsetCCA answer to the last bit here, so they get the same rounding.
        epochs.apply_function(lambda volts: volts * 1e6 * 1e-6)
    theirs = KINDS[name]().fit(*train[:2])
    assert list(ours["prediction"]) == list(theirs.predict(test[0]))
    scores = ours[[f"score_{label}" for label in sorted(FLICKERS)]]
    np.testing.assert_allclose(scores, theirs.predict_proba(test[0]), atol=1e-5)


@pytest.mark.slow
def test_the_flicker_is_found_within_pipelines_and_searches():
    after_arrays = make_pipeline(FunctionTransformer(np.negative), SSVEP_CCA())
    pipelines = {
        "resampled": make_pipeline(Resampler_Epoch(128), SSVEP_CCA()),
        "searched": GroupedSearch(SSVEP_CCA(), {"n_harmonics": [1, 2]}, folds=2),
        "after arrays": GroupedSearch(after_arrays, {"ssvep_cca__n_harmonics": [1]}, folds=2),
    }
    scores = CrossSubjectEvaluation(SSVEP(n_classes=5), Flicker()).process(pipelines)
    assert scores["score"].tolist() == [1] * 6
