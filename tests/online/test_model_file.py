import io
import json
import subprocess
import sys
import warnings
from dataclasses import replace
from importlib import import_module
from pathlib import Path
from zipfile import ZipFile

import numpy as np
import pandas as pd
import pytest
from sklearn.preprocessing import FunctionTransformer

import emoframe
from emoframe import EmoframeError, EmoframeWarning, online
from emoframe.errors import has_extra
from emoframe.io import make_raw
from emoframe.online.moved_types import with_current_types

PIPELINES = {
    entry.item.name: entry.item
    for entry in emoframe.get_registry().entries("pipeline")
    if entry.plugin != "braindecode"
}
CLASSIFIERS = ("knn", "lda", "network", "random-forest", "ridge", "svm", "xgboost")
RATINGS = {"name": "affect", "task": "regression", "target": "valence"}
APPLY = """
import sys
from pathlib import Path
from emoframe.cli import app

folder = Path(sys.argv[1])
for model in folder.glob("*.model"):
    arguments = ["predict", model, folder / "new_raw.fif", "--out", model.with_suffix(".csv")]
    assert not app(list(map(str, arguments)), standalone_mode=False), model
assert "moabb" not in sys.modules
"""
PLUGIN = """
import emoframe
from sklearn.linear_model import RidgeClassifier

class Mine(RidgeClassifier):
    pass

@emoframe.hookimpl
def emoframe_classifiers():
    return [emoframe.Component("mine", Mine)]
"""


@pytest.fixture
def path(model, tmp_path):
    online.save_model(model, tmp_path / "a.model")
    return tmp_path / "a.model"


def rewritten(content, member, change):
    with ZipFile(io.BytesIO(content)) as old, ZipFile(buffer := io.BytesIO(), "w") as new:
        for name in old.namelist():
            new.writestr(name, change(old.read(name)) if name == member else old.read(name))
    return buffer.getvalue()


def describe(path, **changes):
    def change(text):
        return json.dumps(json.loads(text) | changes)

    path.write_bytes(rewritten(path.read_bytes(), "model.json", change))


def rename_scaler(path, module, name):
    def change(text):
        text = text.replace(b"sklearn.preprocessing._data", module.encode())
        return text.replace(b"StandardScaler", name.encode())

    inner = lambda payload: rewritten(payload, "schema.json", change)  # noqa: E731
    path.write_bytes(rewritten(path.read_bytes(), "steps.skops", inner))


@pytest.mark.filterwarnings("ignore")
@pytest.mark.slow
def test_every_pipeline_predicts_the_same_in_a_new_process_without_moabb(
    study, recording, tmp_path, need
):
    need(all(item.available for item in PIPELINES.values()), "a pipeline lacks its extra")
    data = {"n_trials": 12, "duration": 3.6, "channels": ["F3", "F4", "C3", "C4"]}
    paradigm = {"length": 3.6, "step": 3.6, "fmax": 50}
    recording(**data).save(tmp_path / "new_raw.fif", fmt="double")
    specs = [*PIPELINES] + [
        {"name": f"with-{name}", "steps": ["bandpower", "select-percentile", name]}
        for name in CLASSIFIERS
    ]
    expected = {}
    for spec in specs:
        cut = paradigm | (RATINGS if str(spec).endswith("-ridge") else {})
        model = online.train(study(spec, cut, data))
        online.save_model(model, tmp_path / f"{model.name}.model")
        expected[model.name] = online.predict(model, tmp_path / "new_raw.fif")
    run = subprocess.run([sys.executable, "-c", APPLY, tmp_path], capture_output=True, text=True)
    assert run.returncode == 0, run.stderr
    assert "Warning" not in run.stderr
    for name, table in expected.items():
        saved = pd.read_csv(tmp_path / f"{name}.csv")
        pd.testing.assert_frame_equal(saved, table, rtol=1e-7, atol=1e-9, obj=name)


def test_everything_but_the_steps_comes_back_equal(erp_model, tmp_path):
    online.save_model(erp_model, tmp_path / "new" / "a.model")
    bare = {"stateless": (), "fitted": ()}
    loaded = online.load_model(tmp_path / "new" / "a.model")
    assert replace(loaded, **bare) == replace(erp_model, **bare)


def test_a_model_of_format_1_opens():
    with warnings.catch_warnings():
        warnings.simplefilter("error", EmoframeWarning)
        model = online.load_model(Path(__file__).with_name("format-1.model"))
    noise = np.random.RandomState(1).normal(0, 10, (2, 256))
    table = online.predict(model, make_raw(noise, ["F3", "F4"], 128))
    np.testing.assert_allclose(table["score_positive"], [0.030206, 0.004515, 0.006683], atol=1e-5)


def test_a_damaged_file_is_refused(path):
    whole = path.read_bytes()
    flipped = [whole[:at] + bytes([whole[at] ^ 16]) + whole[at + 1 :] for at in (200, -400)]
    hollow = rewritten(whole, "model.json", lambda text: text.replace(b'"classes"', b'"x"'))
    for content in b"", b"\x80\x04N.", whole[: len(whole) // 2], *flipped, hollow:
        path.write_bytes(content)
        with pytest.raises(EmoframeError, match=r"a\.model is damaged"):
            online.load_model(path)
    with pytest.raises(EmoframeError, match="does not exist"):
        online.load_model(path.with_name("b.model"))


def test_a_file_past_the_limit_is_refused(path, monkeypatch):
    monkeypatch.setattr("emoframe.online.model_file.MAX_BYTES", path.stat().st_size)
    with pytest.raises(EmoframeError, match="the limit"):
        online.load_model(path)


def test_a_newer_format_is_refused(path):
    describe(path, format=2, model=None)
    with pytest.raises(EmoframeError, match=r"newer format 2.*Upgrade"):
        online.load_model(path)


@pytest.mark.parametrize(
    ("module", "name"),
    [
        ("fractions", "Fraction"),
        ("stranger", "Step"),
        ("emoframe.io.write", "write_table"),
        ("emoframe.registry", "Registry"),
        ("emoframe.steps", "Pipeline"),
        ("emoframe.__main__", "main"),
    ],
)
def test_an_untrusted_type_is_refused_and_a_stranger_not_imported(
    path, tmp_path, monkeypatch, module, name
):
    (tmp_path / "stranger.py").write_text("class Step:\n    get_params = None\n")
    monkeypatch.syspath_prepend(tmp_path)
    rename_scaler(path, module, name)
    with pytest.raises(EmoframeError, match=f"untrusted type {module}.{name}"):
        online.load_model(path)
    assert "stranger" not in sys.modules


def test_a_type_that_the_installed_version_lacks_is_named(path):
    rename_scaler(path, "sklearn.preprocessing", "FutureScaler")
    with pytest.raises(EmoframeError, match="FutureScaler, which the installed version of sklearn"):
        online.load_model(path)


def test_a_plugins_model_needs_the_plugin(study, registry, tmp_path):
    (tmp_path / "lab.py").write_text(PLUGIN)
    registry.register_file(tmp_path / "lab.py")
    model = online.train(study({"name": "x", "steps": ["bandpower", "mine"]}))
    online.save_model(model, tmp_path / "a.model")
    assert type(online.load_model(tmp_path / "a.model").fitted[-1][1]).__name__ == "Mine"
    registry.unregister("lab")
    with pytest.raises(EmoframeError, match="needs the plugin 'lab', which is not installed"):
        online.load_model(tmp_path / "a.model")


def test_a_plugins_skorch_network_is_untrusted(path, registry, tmp_path, need):
    need(has_extra("torch"), "skorch is not installed")
    (tmp_path / "nets.py").write_text("import skorch\nclass Net(skorch.NeuralNet): ...\n")
    registry.register_file(tmp_path / "nets.py")
    rename_scaler(path, "emoframe_local_nets", "Net")
    with pytest.raises(EmoframeError, match="untrusted type"):
        online.load_model(path)


def test_a_preprocessors_plugin_is_recorded_too(study, tmp_path):
    model = online.train(study(paradigm={"preprocess": ["staffa2023-highpass"]}))
    online.save_model(model, tmp_path / "a.model")
    with ZipFile(tmp_path / "a.model") as archive:
        assert list(json.loads(archive.read("model.json"))["plugins"]) == ["staffa2023"]


def test_changed_scores_are_warned_of_with_the_versions(path):
    describe(path, versions={"scikit-learn": "0.1"})
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        online.load_model(path)
    for scores in [0.5, 0.5], [0.5, 0.5, 0.5]:
        describe(path, probe=[scores] * 8)
        with pytest.warns(EmoframeWarning, match=r"not give the scores.*scikit-learn was 0\.1"):
            online.load_model(path)


def test_a_model_that_could_not_be_opened_is_not_written(model, path):
    before = path.read_bytes()
    odd = replace(model, fitted=(("own", FunctionTransformer(lambda X: X)), *model.fitted))
    with pytest.raises(EmoframeError, match=r"cannot be saved.*untrusted type"):
        online.save_model(odd, path)
    assert path.read_bytes() == before


FIRST_RELEASE = {
    "alignment": "AlignedTangentSpace BandCovariances",
    "calibration": "PerSubject",
    "channels": "BestChannels FirstChannels RankChannels",
    "features": "BandPower DifferentialEntropy Flatten ShrunkCovariances",
    "hierarchy": "LabelTree",
    "network": "NetworkClassifier",
    "preprocessors": "AverageReference Crop Notch PickChannels",
    "riemann": "TangentSpace XdawnCovariances",
    "search": "GroupedSearch",
}


@pytest.mark.parametrize(("module", "names"), FIRST_RELEASE.items())
def test_every_step_is_found_under_the_module_that_it_had(module, names):
    for name in names.split():
        node = {"__module__": f"emoframe.pipelines.{module}", "__class__": name}
        with ZipFile(buffer := io.BytesIO(), "w") as archive:
            archive.writestr("schema.json", json.dumps({"content": [node]}))
        with ZipFile(io.BytesIO(with_current_types(buffer.getvalue()))) as archive:
            (found,) = json.loads(archive.read("schema.json"))["content"]
        assert getattr(import_module(found["__module__"]), name).__module__ == found["__module__"]
