"""Stored work is reused while it holds, and never after."""

import json
import os
import subprocess
import sys
import threading
from collections import Counter

import pytest
from sklearn.discriminant_analysis import LinearDiscriminantAnalysis
from sklearn.pipeline import make_pipeline

from emoframe import get_registry
from emoframe.datasets import Simulated
from emoframe.engine.cache import FeatureCache
from emoframe.evaluations import WithinSubjectEvaluation
from emoframe.fingerprint import fingerprint
from emoframe.paradigms import Windows
from emoframe.pipelines import build_pipeline
from emoframe.steps import Layout, StatelessTransformer

# Channel 0 tells the classes apart and channel 1 is noise. Each study picks one in its own way.
PRELUDE = """
import json, mne, numpy as np, pandas as pd
from sklearn.discriminant_analysis import LinearDiscriminantAnalysis as LDA
from sklearn.pipeline import make_pipeline
from emoframe.datasets import Contents, EEGDataset, Recording
from emoframe.evaluations import WithinSubjectEvaluation
from emoframe.paradigms import Windows
from emoframe.steps import StatelessTransformer
import helpers

class Data(EEGDataset):
    def __init__(self):
        super().__init__("mine", [1])
    def recordings(self, subject):
        return [Recording(subject, "0", "0", "mine", self.read)]
    def order(self):
        return [0, 1]
    def read(self):
        signal = np.random.default_rng(0).normal(size=(2, 60 * 64)) * 1e-6
        signal[0] *= np.repeat([1, 5] * 30, 64)
        raw = mne.io.RawArray(signal[self.order()], mne.create_info(["C3", "C4"], 64, "eeg"))
        labels = list("ab" * 30)
        return Contents(raw, pd.DataFrame({"onset": range(60), "duration": 1, "label": labels}))

class Power(StatelessTransformer):
    def transform(self, X):
        return np.log(X[:, self.picks()].var(axis=-1))
    def picks(self):
        return [0]

found = {}
def study(name, *steps, data=Data(), paradigm=Windows(1), **options):
    evaluation = WithinSubjectEvaluation(paradigm, [data], out="results", **options)
    score = evaluation.process({name: make_pipeline(*(steps or [Power(), LDA()]))})["score"][0]
    found[name] = score, evaluation.results.info["fits"]["computed"]
"""
SCRIPT = """
def channel():
    return CHANNEL
class Comprehension(Power):
    def picks(self):
        return [channel() for _ in "a"]
class Static(Power):
    @staticmethod
    def picks():
        return [CHANNEL]
class Listed(Power):
    channels = [CHANNEL]
    def picks(self):
        return self.channels
class Imported(Power):
    def picks(self):
        return helpers.picks()
for step in (Comprehension, Static, Listed, Imported):
    study(step.__name__, step(), LDA())

class Reordered(Data):
    def order(self):
        return [channel(), 1]
study("dataset", data=Reordered())

class Picking(Windows):
    def cut(self, signal, trials):
        signal.data[0] = [signal.data[channel()] for _ in "a"][0]
        return super().cut(signal, trials)
study("paradigm", paradigm=Picking(1))

class Preprocessor(StatelessTransformer):
    channels = [CHANNEL, 1]
    def transform(self, X):
        return X[..., self.channels, :]
study("preprocessor", paradigm=Windows(1, preprocess=[Preprocessor()]))
"""
NOTEBOOK = """
import importlib, pathlib
class Fitted(LDA):
    def fit(self, X, y):
        return super().fit(X[:, helpers.picks()].var(axis=-1), y)
    def decision_function(self, X):
        return super().decision_function(X[:, helpers.picks()].var(axis=-1))
study("before", Fitted(), n_jobs=2)
pathlib.Path("helpers.py").write_text("def picks(): return [0]")
study("edited", Fitted())
importlib.reload(helpers)
study("reloaded", Fitted(), n_jobs=2)
"""


@pytest.fixture(autouse=True)
def cache(tmp_path, monkeypatch):
    monkeypatch.setenv("EMOFRAME_CACHE", str(tmp_path / "cache"))
    return FeatureCache()


def run_script(folder, code, channel):
    """Return each study's score and its number of new fits."""
    (folder / "helpers.py").write_text(f"def picks(): return [{channel}]")
    script = PRELUDE + code.replace("CHANNEL", str(channel)) + "print(json.dumps(found))"
    (folder / "script.py").write_text(script)
    environment = os.environ | {"PYTHONHASHSEED": "random", "PYTHONDONTWRITEBYTECODE": "1"}
    output = subprocess.check_output([sys.executable, "script.py"], cwd=folder, env=environment)
    return json.loads(output.splitlines()[-1])


@pytest.mark.slow
def test_an_edited_script_gets_its_new_score_and_a_rerun_fits_nothing(tmp_path):
    noise, edited, again = (run_script(tmp_path, SCRIPT, channel) for channel in (1, 0, 0))
    assert len(noise) == 7
    assert all(score < 0.7 for score, _ in noise.values())
    assert edited == {name: [1, 5] for name in noise}
    assert again == {name: [1, 0] for name in noise}


@pytest.mark.slow
def test_a_reloaded_helper_counts_in_worker_processes_too(tmp_path):
    found = run_script(tmp_path, NOTEBOOK, channel=1)
    assert found["before"][0] == found["edited"][0] < 0.7
    assert found["reloaded"][0] > 0.95


@pytest.fixture
def reads(monkeypatch):
    READS.clear()
    simulate = Simulated.simulate

    def counted(self, *args):
        READS["all"] += 1
        return simulate(self, *args)

    monkeypatch.setattr(Simulated, "simulate", counted)
    return READS


READS = Counter()
LOCK = threading.Lock()


class Locked(StatelessTransformer):
    def transform(self, X):
        with LOCK:
            return X.var(axis=-1)


def test_a_step_that_cannot_be_digested_runs_and_is_never_reused(small, tmp_path, reads):
    evaluation = WithinSubjectEvaluation(Windows(1), [small], out=tmp_path)
    locked = make_pipeline(Locked(), LinearDiscriminantAnalysis())
    for computed, read in [(30, 3), (15, 6)]:
        evaluation.process({"locked": locked, "plain": "bandpower-lr"})
        assert (evaluation.results.info["fits"]["computed"], reads["all"]) == (computed, read)


@pytest.mark.slow
def test_overwrite_trusts_nothing_stored_and_reads_once(small, tmp_path, cache, reads):
    def scores(evaluation):
        return list(evaluation.process(["bandpower-lr", "tangent-lr"])["score"])

    true = scores(WithinSubjectEvaluation(Windows(1), [small], out=tmp_path))
    overwriting = WithinSubjectEvaluation(Windows(1), [small], out=tmp_path, overwrite=True)
    for total in (6, 9):
        for path in cache.entries():
            cache.put(path.stem, {"X": "spoilt"})
        assert scores(overwriting) == true
        assert (overwriting.results.info["fits"]["reused"], reads["all"]) == (0, total)
    assert scores(WithinSubjectEvaluation(Windows(1), [small])) == true
    assert reads["all"] == 9


def test_overwrite_on_the_command_line(cli, tmp_path):
    (study := tmp_path / "study.yaml").write_text(
        "dataset: {name: simulated, n_subjects: 1, n_trials: 10, duration: 2}\n"
        "paradigm: {name: windows, length: 1}\nevaluation: within-subject\npipelines: [dummy]"
    )
    for flags, fits in [((), 5), ((), 0), (["--overwrite"], 5)]:
        assert (
            f"\n{fits} fits computed" in cli("run", study, "--out", tmp_path / "o", *flags).output
        )


def test_every_registered_pipeline_can_be_reused():
    layout = Layout(128, ("F3", "F4", "Fz", "Cz", "Pz", "C3", "C4", "Oz"))
    for entry in (one for one in get_registry().entries("pipeline") if one.item.available):
        first, second = (build_pipeline(entry.item.name, layout, 0) for _ in range(2))
        assert fingerprint(first) == fingerprint(second), entry.item.name


@pytest.mark.slow
def test_workers_see_a_value_assigned_to_a_helper_at_run_time(tmp_path):
    (tmp_path / "helpers.py").write_text(
        "from sklearn.naive_bayes import GaussianNB\n"
        "FLIP = False\n"
        "class Flipped(GaussianNB):\n"
        "    def predict(self, X): return super().predict(X) ^ FLIP\n"
    )
    script = """
import helpers
from sklearn.pipeline import make_pipeline
from emoframe.datasets import Simulated
from emoframe.evaluations import WithinSubjectEvaluation
from emoframe.paradigms import Windows
from emoframe.pipelines import BandPower
evaluation = WithinSubjectEvaluation(Windows(), Simulated(n_subjects=1, effect=3), n_jobs=2)
for helpers.FLIP in False, True:
    pipeline = make_pipeline(BandPower(sfreq=128), helpers.Flipped())
    print(evaluation.process({"p": pipeline}).score[0])
"""
    output = subprocess.check_output([sys.executable, "-c", script], cwd=tmp_path, text=True)
    right, flipped = map(float, output.split())
    assert flipped == pytest.approx(1 - right)
    assert right > 0.7
