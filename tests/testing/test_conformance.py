"""Each fault that the check is there to catch, and the bundled plugins, which have none."""

import json
import re
import socket
from dataclasses import replace
from functools import partial
from types import SimpleNamespace

import mne
import numpy as np
import pandas as pd
import pytest
from moabb.paradigms import LeftRightImagery
from sklearn.base import BaseEstimator, TransformerMixin
from sklearn.linear_model import LogisticRegression
from sklearn.pipeline import make_pipeline

import emoframe
from emoframe import Component, Device, EmoframeError, hookimpl
from emoframe.datasets import Contents, EEGDataset, Recording
from emoframe.paradigms import Windows
from emoframe.pipelines import Flatten
from emoframe.registry import KINDS
from emoframe.steps import StatelessTransformer
from emoframe.testing import assert_conforms, check_component, check_plugin

BUNDLED = ["core", "corpora", "apicella2021", "iacoviello2015", "leoni2021"]
BUNDLED += ["spuler2015", "staffa2023"]
SPECS = {
    "core": [
        {"name": "bandpass", "fmin": 1, "fmax": 30, "causal": True},
        {"name": "pick-channels", "channels": ["Cz", "O1"]},
        {"name": "per-subject", "transformer": "standard-scaler"},
        {"name": "union", "parts": ["hjorth", ["covariances", "tangent-space"]]},
        {"name": "pipeline", "pipeline": "bandpower-lr"},
    ],
    "leoni2021": [{"name": "leoni2021-rows", "estimator": "lda"}],
    "spuler2015": [{"name": "spuler2015-simulated", "minutes": 1}],
}


@pytest.mark.parametrize("plugin", BUNDLED)
@pytest.mark.slow
def test_bundled_plugins_conform(plugin):
    outcomes = assert_conforms(plugin, specs=SPECS.get(plugin, ()))
    assert len(outcomes) == 1 + sum(e.plugin == plugin for e in emoframe.get_registry().entries())
    for outcome in outcomes:
        if outcome.status != "passed" and "extra" not in outcome.detail:
            assert outcome.kind not in ("paradigm", "pipeline", "device"), outcome


@pytest.fixture
def check(registry):
    def run(kind, target, **options):
        item = target if kind == "device" else Component("suspect", target)
        registry.register(SimpleNamespace(**{KINDS[kind]: hookimpl(lambda: [item])}), "suspects")
        return check_component(kind, item.name, **options)

    return run


def stateless(function, **members):
    return type(
        "Step", (StatelessTransformer,), {"transform": lambda self, X: function(X)} | members
    )


class RemembersTheMean(StatelessTransformer):
    def fit(self, X, y=None):
        self.mean_ = X.mean(axis=0)
        return self

    def transform(self, X):
        return X - getattr(self, "mean_", 0)


class ScalesByTheTestBatch(TransformerMixin, BaseEstimator):
    def fit(self, X, y=None):
        return self

    def transform(self, X):
        return X / np.abs(X).max()


class NeedsLabels(TransformerMixin, BaseEstimator):
    def fit(self, X, y=None):
        self.mean_ = X[y == y.max()].mean()
        return self

    def transform(self, X):
        return X - self.mean_


class ChangesItsParameter(LogisticRegression):
    def __init__(self, C=1.0):
        super().__init__(C=C * 2)


class Unseeded(LogisticRegression):
    def fit(self, X, y):
        return super().fit(X + np.random.default_rng().normal(size=X.shape), y)


class NamesItsClasses(LogisticRegression):
    def predict(self, X):
        return np.array(["no", "yes"])[super().predict(X)]


def altered(change):
    class Altered(Windows):
        def cut(self, signal, trials):
            return change(super().cut(signal, trials))

    return Altered


def with_trials(ids):
    return altered(lambda e: replace(e, metadata=e.metadata.assign(trial=ids(len(e)))))


class HidesItsTrials(Windows):
    def get_data(self, *args, **kwargs):
        X, y, metadata = super().get_data(*args, **kwargs)
        return X, y, metadata.drop(columns="trial")


class ForeignWindows(LeftRightImagery):
    def get_data(self, *args, **kwargs):
        X, y, metadata = super().get_data(*args, **kwargs)
        return X, y, metadata


def noise(scale, seed=0):
    data = scale * np.random.default_rng(seed).normal(0, 10, (2, 1000))
    return mne.io.RawArray(data, mne.create_info(["AF7", "AF8"], 100, "eeg"))


class Noise(EEGDataset):
    def __init__(self, scale=1e-6, onset=1.0, seed=0):
        self.options = scale, onset, seed
        super().__init__("noise", [1])

    def recordings(self, subject):
        return [Recording(subject, "0", "0", "noise", partial(self.read, *self.options))]

    def read(self, scale, onset, seed):
        trials = pd.DataFrame({"label": ["a"], "onset": onset, "duration": 2.0})
        return Contents(noise(scale, seed), trials)


CENTRES = stateless(lambda X: X - X.mean(axis=0))


@pytest.mark.parametrize(
    ("kind", "target", "fault"),
    [
        ("preprocessor", CENTRES, "claims to learn nothing.*learns from its batch"),
        ("feature-extractor", RemembersTheMean, "claims to learn nothing.*fit changes it"),
        (
            "pipeline",
            lambda: make_pipeline(Flatten(), CENTRES(), LogisticRegression()),
            "Its step step claims to learn nothing",
        ),
        ("feature-extractor", ScalesByTheTestBatch, "depends on the others in the batch"),
        ("preprocessor", NeedsLabels, "fails without labels"),
        ("preprocessor", stateless(lambda X: X * 1e6), "microvolts, not volts"),
        ("preprocessor", stateless(lambda X: X.clip(-1e-4, 1e-4)), "microvolts, not volts"),
        (
            "feature-extractor",
            stateless(lambda X: (np.abs(X).max(axis=2) > 40e-6) * 1.0),
            "only if they are in volts",
        ),
        ("preprocessor", stateless(lambda X: X[:, :2]), "output_layout"),
        ("feature-extractor", stateless(lambda X: X[1:]), "one row for each epoch"),
        ("feature-extractor", stateless(np.log), "NaN"),
        ("feature-extractor", stateless(lambda X: X.nothing), "fails on epochs: AttributeError"),
        ("preprocessor", stateless(np.abs, stream=lambda self: np.negative), r"stream\(\)"),
        (
            "preprocessor",
            stateless(np.abs, stages=lambda self: [("a", stateless(np.negative)())] * 2),
            r"stages\(\)",
        ),
        ("preprocessor", stateless(np.abs, describe=lambda self: 3), r"describe\(\)"),
        ("classifier", ChangesItsParameter, "does not clone"),
        ("classifier", Unseeded, "Two fits on the same data differ"),
        ("classifier", NamesItsClasses, "one of the training labels"),
        ("classifier", Flatten, r"predict\(\)"),
        ("classifier", "no_such_module:Thing", "cannot be loaded"),
        (
            "paradigm",
            altered(lambda e: replace(e, metadata=e.metadata.drop(columns="trial"))),
            "no trial ids",
        ),
        ("paradigm", with_trials(lambda n: ""), "no trial ids"),
        ("paradigm", with_trials(range), "Windows of one trial have different trial ids"),
        ("paradigm", HidesItsTrials, "no trial ids"),
        ("paradigm", ForeignWindows, "no trial ids"),
        ("paradigm", altered(lambda e: replace(e, data=e.data * 1e-6)), "volts and microvolts"),
        ("paradigm", lambda: {}, "must be a MOABB paradigm"),
        ("dataset", lambda: Noise(scale=1), "volts and microvolts"),
        ("dataset", lambda: Noise(scale=1e-12), "volts and microvolts"),
        ("dataset", lambda: Noise(onset=100), "Times are in seconds"),
        ("dataset", lambda: Noise(seed=None), "Two readings"),
        ("device", Device("band", ["T3", "T7"]), "a channel twice"),
        ("device", Device("band", "Cz"), "list of names"),
        ("study", lambda: {}, "must be a Study"),
    ],
)
def test_faults_are_named(check, kind, target, fault):
    outcome = check(kind, target)
    assert outcome.status == "failed", outcome
    assert re.search(fault, outcome.detail), outcome


@pytest.mark.parametrize(
    ("kind", "target"),
    [("dataset", Noise), ("paradigm", LeftRightImagery), ("paradigm", lambda: Windows(30))],
)
def test_sound_components_pass(check, kind, target):
    assert (outcome := check(kind, target)).status == "passed", outcome


@pytest.mark.parametrize(("scale", "status"), [(1e-6, "passed"), (1, "failed")])
def test_a_reader_is_tried_on_its_sample(check, tmp_path, scale, status):
    device = Device("band", ["AF7", "AF8"], 100, lambda path: noise(scale))
    assert check("device", device, sample=tmp_path / "a.txt").status == status
    assert check_component("device", "band").status == "not exercised"


def test_what_needs_data_or_arguments_is_not_passed():
    for kind, name in ("dataset", "deap"), ("dataset", "eegmat"), ("preprocessor", "pick-channels"):
        outcome = check_component(kind, name)
        assert (outcome.status, outcome.detail[:8]) == ("not exercised", "It needs")


def test_a_dataset_does_not_get_to_download(check):
    with socket.create_server(("127.0.0.1", 0)) as server:
        outcome = check("dataset", lambda: socket.create_connection(server.getsockname()))
        server.setblocking(False)
        with pytest.raises(BlockingIOError):
            server.accept()
    assert outcome.status == "not exercised"


HOOK = """\
import emoframe

@emoframe.hookimpl
def emoframe_classifiers():
    return [emoframe.Component("my-bayes", "sklearn.naive_bayes:GaussianNB")]
"""


@pytest.mark.parametrize(
    ("old", "new", "fault"),
    [
        ("_classifiers", "_clasifiers", "Did you mean 'emoframe_classifiers'"),
        ("@emoframe.hookimpl\n", "", "lacks @emoframe.hookimpl"),
        ("@emoframe.hookimpl\ndef emoframe_c", "def emoframe_k", "Did you mean"),
        ("@emoframe.hookimpl\ndef emoframe_", "def ", "registers nothing"),
        ("import emoframe", "import no_such_module", "did not load: ModuleNotFoundError"),
        ("my-bayes", "lda", "'core' and 'mine' each register"),
    ],
)
def test_faulty_hooks(cli, tmp_path, old, new, fault):
    (tmp_path / "mine.py").write_text(HOOK.replace(old, new))
    result = cli("plugins", "check", tmp_path / "mine.py")
    assert result.exit_code == 1
    assert fault in result.stdout
    with pytest.raises(AssertionError, match="failed"):
        assert_conforms(tmp_path / "mine.py")
    assert "mine" not in [plugin.name for plugin in emoframe.get_registry().plugins]


def test_the_command_takes_a_file_and_arguments(cli, registry, tmp_path):
    (file := tmp_path / "mine.py").write_text(HOOK)
    result = cli("plugins", "check", file, "--json")
    assert [row["status"] for row in json.loads(result.stdout)] == ["passed", "passed"]
    given = "{name: my-bayes, var_smothing: 1}"
    result = cli("plugins", "--plugin", file, "check", file, "--with", given)
    assert "Did you mean 'var_smoothing'" in result.stdout
    assert cli("plugins", "check", "corpra").exit_code == 2
    with pytest.raises(EmoframeError, match="Did you mean 'deap'"):
        check_plugin("emoframe_corpora", specs=[{"name": "dep"}])
