"""These need the `braindecode` extra, which `tox -e braindecode` has."""

import numpy as np
import pandas as pd
import pytest

from emoframe import EmoframeError, EmoframeWarning, online
from emoframe.datasets import Simulated
from emoframe.errors import has_extra
from emoframe.pipelines import DifferentialEntropy, build_pipeline
from emoframe.steps import Layout
from emoframe.study import run_study
from emoframe.testing import assert_conforms
from emoframe_braindecode.estimator import Braindecode

if not has_extra("braindecode"):
    pytest.skip("tox -e braindecode runs these", allow_module_level=True)

READY = ["eegnet", "shallow-convnet", "tsception", "dgcnn", "eeg-conformer"]
DATA = {"n_subjects": 2, "n_trials": 30, "duration": 3, "effect": 5, "sfreq": 96}
DATA["channels"] = ["F3", "F4", "Cz", "O2", "O1"]
LAYOUT = Layout(128.0, tuple(DATA["channels"]))
X, Y = np.random.default_rng(0).normal(size=(12, 5, 128)), np.arange(12) % 2


def study(*pipelines, **keys):
    return {
        "dataset": {"name": "simulated", **DATA},
        "paradigm": {"name": "windows", "length": 1, "fmin": 1, "fmax": 40, "causal": True},
        "pipelines": list(pipelines),
        "evaluation": {"name": "pooled", "folds": 2},
    } | keys


def test_the_plugin_conforms():
    outcomes = assert_conforms("braindecode", specs=[{"name": "braindecode", "model": "SCCNet"}])
    assert [outcome.status for outcome in outcomes] == ["passed"] * 8


@pytest.mark.parametrize("name", READY)
def test_each_finds_a_planted_effect(name):
    results = run_study(study({"name": name, "max_epochs": 40}))
    assert (results.summary()["verdict"][0], results.info["warnings"]) == ("above-chance", [])


def test_one_seed_gives_one_result_at_any_number_of_jobs_and_is_reused(tmp_path):
    asked = study(*({"name": name, "max_epochs": 2} for name in READY))
    one, two = run_study(asked, tmp_path), run_study(asked, n_jobs=2)
    pd.testing.assert_frame_equal(one.predictions, two.predictions, check_exact=True)
    assert run_study(asked, tmp_path).info["fits"] == {"computed": 0, "reused": 10}


def test_ratings_need_no_other_name():
    paradigm = {"name": "affect", "task": "regression", "target": "valence", "length": 1}
    summary = run_study(study("shallow-convnet", paradigm=paradigm)).summary()
    assert summary.loc[0, ["metric", "verdict"]].tolist() == ["pearson_r", "above-chance"]


def test_eegnet_has_the_size_that_its_paper_gives():
    # F1 = 8, D = 2 and F2 = 16, on 64 channels and 128 samples: 2,258 with the output's biases.
    network = build_pipeline("eegnet", LAYOUT)[-1]
    assert sum(w.numel() for w in network.build_module((64, 128), 2).parameters()) == 2258


def test_settings_and_options_go_over_the_papers_one_by_one():
    spec = {"name": "eegnet", "max_epochs": 1, "options": {"F1": 4, "activation": "ReLU"}}
    module = build_pipeline(spec, Layout(256.0, LAYOUT.ch_names), 0).fit(X, Y)[-1].module_
    assert module.conv_temporal.weight.shape == (4, 1, 1, 128)
    assert type(module.elu_1).__name__ == "ReLU"


def test_tsception_gets_the_hemispheres_in_mirrored_halves():
    assert build_pipeline("tsception", LAYOUT)[0].channels == ["F3", "O1", "F4", "O2"]


def test_dgcnn_gets_a_row_of_entropies_for_each_channel():
    nodes = build_pipeline("dgcnn", LAYOUT)[0].transform(X)
    np.testing.assert_allclose(nodes[:, 3], DifferentialEntropy(sfreq=128).transform(X[:, [3]]))


@pytest.mark.parametrize(("name", "message"), [("tsception", "found none"), ("dgcnn", "left are")])
def test_montages_that_will_not_do_are_refused(name, message):
    with pytest.raises(EmoframeError, match=message):
        build_pipeline(name, Layout(128.0, ("Cz", "left")))


@pytest.mark.parametrize(
    ("spec", "message"),
    [
        ({"model": "EGGNet"}, "Did you mean 'EEGNet'"),
        ({"model": "Deep4Net", "options": {"dropprob": 0}}, "Did you mean 'drop_prob'"),
        ({"model": "EEGNet", "options": {"n_chans": 3}}, "gets n_chans from the data"),
        ({"model": "eegnet", "options": {"activation": "Relu"}}, "Did you mean 'ReLU'"),
        ({"model": "ShallowFBCSPNet"}, "not fit 5 channels of 96 samples at 96 Hz: .*too small"),
        ({"steps": ["hjorth", {"name": "braindecode", "model": "EEGNet"}]}, "takes epochs"),
        ({"name": "eegnet", "epochs": 3}, "Did you mean 'max_epochs'"),
    ],
)
def test_what_does_not_fit_says_why_before_any_fit(spec, message, monkeypatch):
    monkeypatch.setattr(Braindecode, "fit", lambda *_, **__: pytest.fail("It was fitted."))
    with pytest.raises(EmoframeError, match=message):
        run_study(study({"name": "braindecode"} | spec))


@pytest.mark.parametrize("name", READY)
def test_a_saved_model_predicts_and_streams_as_the_trained_one(name, tmp_path):
    trained = online.train(study({"name": name, "max_epochs": 1}))
    online.save_model(trained, tmp_path / "a.model")
    loaded = online.load_model(tmp_path / "a.model")
    raw = Simulated(**DATA | {"n_trials": 2}).simulate(9).raw
    table = online.predict(trained, raw)
    pd.testing.assert_frame_equal(online.predict(loaded, raw), table)
    decoder = online.Decoder(loaded)
    live = [
        p for chunk in np.array_split(raw.get_data(units="uV"), 7, 1) for p in decoder.push(chunk)
    ]
    scores = [list(prediction.scores.values()) for prediction in live]
    np.testing.assert_allclose(scores, table.filter(like="score_"), atol=1e-5)


def test_a_fine_tuned_model_outlives_the_file_that_it_started_from(tmp_path):
    from safetensors.numpy import save_file

    donor = online.train(study({"name": "eegnet", "max_epochs": 2})).fitted[-1][1].weights_
    save_file(donor, file := tmp_path / "model.safetensors")
    spec = {"name": "eegnet", "weights": str(file), "max_epochs": 1, "learning_rate": 1e-12}
    with pytest.warns(EmoframeWarning, match="starts from model.safetensors"):
        tuned = online.train(study(spec, seed=1))
    file.unlink()
    online.save_model(tuned, tmp_path / "a.model")
    weights = online.load_model(tmp_path / "a.model").fitted[-1][1].weights_
    first = "conv_temporal.weight"
    np.testing.assert_allclose(weights[first], donor[first], atol=1e-9)
