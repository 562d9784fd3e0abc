from itertools import product

import moabb.datasets
import numpy as np
import pandas as pd
import pytest
from moabb.evaluations import CrossSubjectEvaluation
from scipy.io import savemat

from emoframe import EmoframeError
from emoframe.datasets import Simulated
from emoframe.errors import has_extra
from emoframe.evaluations import Results, Runtime
from emoframe.online import load_model, save_model, train
from emoframe.paradigms import ERP
from emoframe.pipelines import LabelTree, build_pipeline
from emoframe.steps import Layout
from emoframe.study import Study, Workspace, run_study
from emoframe_leoni2021.exhibits import add_importance
from emoframe_leoni2021.nodes import Probe, Split, Variant, examine
from emoframe_leoni2021.shared_fits import SharedFits
from emoframe_leoni2021.simulation import SOURCES

MODELS = ["xgboost", "ffnn"]
UCI_TREE = ["first", ["match", "nonmatch"]]
UCI_EPOCHS = {"tmin": 0, "tmax": 0.9, "baseline": [0, 0.05]}
SIMULATION = {
    "name": "leoni2021-simulated",
    "n_subjects": 7,
    "repetitions": 4,
    "sfreq": 32,
    "channels": ["Iz", "T8", "FT7", "Fz", "Cz", "Pz", "F4", "C3", "P4"],
}
THREE_NODES = {"events": ["adult", "infant", "tool", "object"]}


def table(out, name):
    return pd.read_csv(out / "tables" / f"{name}.csv")


def leoni(out, **params):
    return run_study("leoni2021", out, params={"size": "quick"} | params)


@pytest.fixture(scope="module")
def planted(tmp_path_factory, need):
    need(has_extra("torch"), "the networks need PyTorch")
    out = tmp_path_factory.mktemp("leoni")
    dataset = SIMULATION | {"n_subjects": 14, "effect": 3}
    leoni(out, dataset=dataset, paradigm=THREE_NODES)
    return out


@pytest.mark.slow
def test_importance_finds_each_nodes_planted_channel(planted):
    top = table(planted, "top-channels").set_index(["node", "model"])["first"]
    for node in "adult vs infant", "tool vs object":
        assert list(top[node]) == [SOURCES[node][0]] * 2


def test_importance_is_not_drawn_for_a_model_at_chance():
    workspace, figures = Workspace(Runtime()), {}
    workspace.add_figure = lambda name, figure, caption, title: figures.update({name: figure})
    rows = product(["xgboost", "ffnn"], ["spatial", "temporal"], ["root"], range(4), [0.25])
    found = pd.DataFrame(rows, columns=["model", "rows", "node", "feature", "importance"])
    found["representation"] = found["rows"]
    by_node = found[["model", "representation", "node"]].drop_duplicates().assign(verdict="")
    verdicts = pd.DataFrame(
        {"model": ["xgboost", "ffnn"], "verdict": ["not-above-chance", "above-chance"]}
    ).assign(depth=1, marks="")
    with workspace.runtime:
        add_importance(workspace, found, Layout(10, ("F3", "F4", "O1", "O2")), verdicts, by_node)
    at_chance, above, _ = figures["importance-channel"].axes
    assert (len(at_chance.images), len(above.images)) == (0, 1)


@pytest.mark.slow
def test_importance_finds_the_planted_instant(tmp_path, need):
    need(has_extra("torch"), "the networks need PyTorch")
    dataset = SIMULATION | {"n_subjects": 14, "effect": 3, "channels": ["T8", "C6", "FT8", "TP8"]}
    leoni(tmp_path, dataset=dataset, paradigm={"events": ["tool", "object"]}, devices=[])
    course = table(tmp_path, "importance-time")
    # Within two of the wave's SDs of its peak: about a third of the epoch.
    inside = (course["time"] - SOURCES["tool vs object"][1]).abs() < 0.16
    for model in MODELS:
        values = course["importance"][course["model"] == model]
        assert inside[values.idxmax()]
        assert values[inside].sum() > 0.7 * values.sum()


def test_the_tables_agree_with_the_benchmarks_predictions(planted):
    said = pd.read_csv(planted / "predictions.csv")
    said = said[said["pipeline"] == "leoni2021-xgboost"]
    accuracy = (said["label"] == said["prediction"]).mean()
    assert accuracy > 0.5  # Chance is 0.25.
    first = table(planted, "representations").iloc[0]
    assert first["final_label_per_erp"] == pytest.approx(accuracy)
    assert first["accuracy"] == pytest.approx(table(planted, "nodes-xgboost").iloc[:, 1].mean())
    headsets = table(planted, "headsets").set_index("set")
    assert headsets.loc["all", "error_depth_2"] == pytest.approx(1 - accuracy)
    assert headsets.loc["emotiv-insight", "missing"] == "AF3 AF4 T7"
    assert headsets["simulated"].all()
    verdicts = table(planted, "verdicts").set_index(["model", "depth"])
    assert verdicts.loc["xgboost", "chance"].tolist() == [0.5, 0.25]
    assert headsets.loc["all", "error_depth_1"] == pytest.approx(
        1 - verdicts["score"]["xgboost", 1]
    )
    assert headsets.loc["all", "error_depth_2 verdict"] == "above-chance"
    assert headsets.loc["all", "verdict"] == "above-chance"
    for name in "representations", "nodes", "nodes-ffnn", "depths":
        assert set(table(planted, name)["marks"]) == {"simulated"}


def test_each_node_has_a_verdict_and_the_other_scores_say_that_they_have_none(planted):
    nodes = table(planted, "node-verdicts").set_index(["model", "representation", "node"])
    assert len(nodes) == 2 * 2 * 3
    assert set(nodes["chance"]) == {0.5}
    assert set(nodes["marks"]) == {"simulated"}
    # A tree that descends is right at depth 1 exactly when its root is.
    root = nodes.loc["xgboost", "spatial cut BC", "face vs other thing"]
    at_depth_1 = table(planted, "verdicts").iloc[0]
    assert root[["score", "low", "high"]].tolist() == at_depth_1[["score", "low", "high"]].tolist()
    assert root["verdict"] == "above-chance"
    for name in "representations", "nodes", "nodes-ffnn", "depths", "shuffled-rows":
        assert set(table(planted, name)["verdict"]) == {"not tested"}


def test_every_exhibit_has_a_title_of_its_own(planted):
    exhibits = Results.load(planted).info["exhibits"]
    assert len({one["title"] for one in exhibits} - {"", None}) == len(exhibits)
    titles = {one["name"]: one["title"] for one in exhibits}
    assert titles["nodes-xgboost"].startswith("Table 2. ")


@pytest.mark.slow
def test_the_study_trains_unweighted_as_the_paper_does(tmp_path):
    """Without an effect, unweighted trees give more rows to the branch with three stimuli."""
    events = {"events": ["music", "adult", "infant", "body"]}
    params = {"dataset": SIMULATION | {"effect": 0}, "paradigm": events, "devices": []}
    recalls = {}
    for weight in None, "balanced":
        results = leoni(tmp_path, class_weight=weight, models=["xgboost"], **params)
        assert results.info["parts"]["stimuli"]["study"]["pipelines"][0]["class_weight"] == weight
        recalls[weight] = table(tmp_path, "nodes")["recall"][0]
    assert recalls[None] > recalls["balanced"]


@pytest.mark.slow
def test_one_subject_falls_back_to_single_trials_and_says_so(tmp_path):
    dataset = SIMULATION | {"n_subjects": 1, "repetitions": 16, "effect": 6}
    params = {"paradigm": {"events": ["tool", "object"]}, "models": ["xgboost"]}
    results = leoni(tmp_path, dataset=dataset, **params)
    assert set(results.summary()["evaluation"]) == {"within-subject"}
    assert set(table(tmp_path, "left-out")["left_out"]) == {"cross-subject", "averaging"}
    assert "The evaluation is within-subject." in set(table(tmp_path, "notes")["note"])
    node = table(tmp_path, "node-verdicts").iloc[0]
    assert node["score"] == pytest.approx(results.summary()["score"][0])
    assert node["tested_over"] == "32 trials"
    with pytest.raises(EmoframeError, match="it has one subject"):
        leoni(None, dataset=dataset, evaluation={"folds": 2}, **params)


@pytest.mark.slow
def test_sharing_the_benchmarks_fits_spares_two_a_fold_and_changes_nothing(tmp_path, monkeypatch):
    fits, fit = [], LabelTree.fit
    monkeypatch.setattr(LabelTree, "fit", lambda *args: fits.append(1) or fit(*args))
    params = {"dataset": SIMULATION, "paradigm": {"events": ["tool", "object"]}, "devices": []}
    params |= {"models": ["xgboost"], "shuffled_rows": False}
    leoni(tmp_path / "shared", **params)
    n_shared = len(fits)
    monkeypatch.setattr(SharedFits, "get", lambda self, settings, X, fit: fit())
    leoni(tmp_path / "plain", **params)
    assert len(fits) - n_shared == n_shared + 2 * 2
    for name in "nodes", "electrodes", "importance-channel":
        shared, plain = (table(tmp_path / run, name) for run in ("shared", "plain"))
        pd.testing.assert_frame_equal(shared, plain)
    assert not (tmp_path / "shared" / "tables" / "shuffled-rows.csv").exists()


@pytest.mark.slow
def test_nothing_is_found_without_an_effect(tmp_path):
    dataset = SIMULATION | {"n_subjects": 14, "effect": 0}
    leoni(tmp_path, dataset=dataset, paradigm=THREE_NODES, models=["xgboost"], devices=[])
    rows = table(tmp_path, "nodes").query("unit == 'row'")
    assert rows["roc_auc"].mean() == pytest.approx(0.5, abs=0.06)
    assert "above-chance" not in set(table(tmp_path, "node-verdicts")["verdict"])
    # Shuffled rows find something all the same.
    areas = table(tmp_path, "shuffled-rows")
    assert areas["ERPs held out"].tolist() == rows["roc_auc"][:3].tolist()
    assert (areas.filter(like="(leak)") > 0.7).all(axis=None)
    assert len(table(tmp_path, "nodes-xgboost").filter(like="(leak)").dropna(axis=1).columns) == 2


@pytest.mark.slow
def test_every_representation_is_scored_and_a_second_run_fits_nothing(tmp_path, monkeypatch):
    params = {"dataset": SIMULATION, "paradigm": {"events": ["tool", "object"]}, "size": "default"}
    params |= {"models": ["xgboost"], "devices": [], "evaluation": {"folds": 2}}
    leoni(tmp_path, **params)
    before = table(tmp_path, "nodes-xgboost")
    assert before.filter(regex="(raw|BC)$").shape == (1, 8)
    monkeypatch.setattr("xgboost.QuantileDMatrix", None)
    assert leoni(tmp_path, **params).info["fits"]["computed"] == 0
    pd.testing.assert_frame_equal(table(tmp_path, "nodes-xgboost"), before)


def test_a_hierarchy_that_misses_a_label_is_a_plain_error():
    with pytest.raises(EmoframeError, match="no place for infant"):
        leoni(None, dataset=SIMULATION, paradigm=THREE_NODES, hierarchy=["adult", "tool", "object"])


@pytest.mark.parametrize("model", MODELS)
def test_a_bare_pipeline_takes_other_labels_and_survives_a_model_file(tmp_path, need, model):
    need(model == "xgboost" or has_extra("torch"), "the networks need PyTorch")
    dataset = {"name": "simulated", "n_subjects": 1, "classes": ["c", "a", "b"], "sfreq": 32}
    study = {"dataset": dataset, "paradigm": "erp", "evaluation": "within-subject"}
    trained = train(study | {"pipelines": [f"leoni2021-{model}"]})
    assert trained.fitted[-1][1].hierarchy_ == ["a", ["b", "c"]]
    save_model(trained, tmp_path / "model")
    X = trained.features(np.random.default_rng(0).normal(0, 10, (5, 8, trained.epoching.n_times)))
    np.testing.assert_array_equal(
        load_model(tmp_path / "model").classify(X)[1], trained.classify(X)[1]
    )


@pytest.mark.filterwarnings("ignore")
@pytest.mark.parametrize("hierarchy", [None, ["c", ["a", "b"]]])
def test_stock_moabb_evaluates_the_pipeline(tmp_path, hierarchy):
    shape = {"n_subjects": 2, "n_trials": 30, "duration": 1, "sfreq": 32, "variability": 0}
    dataset = Simulated(classes=["a", "b", "c"], kind="evoked", effect=40, **shape)
    spec = {"name": "leoni2021-xgboost", "hierarchy": hierarchy}
    pipeline = build_pipeline(spec, Layout(32.0, tuple(dataset.channels), 0.25), seed=0)
    evaluation = CrossSubjectEvaluation(ERP(0.25, 0.35), [dataset], hdf5_path=str(tmp_path))
    assert evaluation.process({"leoni": pipeline})["score"].min() > 0.8


@pytest.mark.slow
def test_the_ready_study_runs_on_a_stand_in_for_kaneshiro2015(tmp_path, monkeypatch):
    """MOABB's own loader reads a simulated file in the layout that it expects."""

    def write(dataset, subject):
        rng, labels = np.random.default_rng(subject), np.arange(24) % 6 + 1
        epochs = rng.normal(size=(124, 32, 24))
        epochs[labels, :, np.arange(24)] += 3
        savemat(file := tmp_path / "S.mat", {"X_3D": epochs, "categoryLabels": labels, "Fs": 62.5})
        return str(file)

    monkeypatch.setenv("MOABB_DOWNLOAD_PROVIDER", "upstream")
    monkeypatch.setattr(moabb.datasets.Kaneshiro2015, "data_path", write)
    params = {
        "size": "quick",
        "models": ["xgboost"],
        "paradigm": {"channels": ["E2", "E3", "E4", "E5", "E6", "E7", "E8"]},
    }
    results = run_study("leoni2021-kaneshiro2015", tmp_path, params=params)
    assert results.summary()["score"][0] > 0.9
    nodes = table(tmp_path, "top-channels").set_index("node")["first"]
    assert nodes["human_body vs human_face"] in ("E2", "E3")
    assert nodes["fruit_vegetable vs inanimate_object"] in ("E6", "E7")
    headsets = table(tmp_path, "headsets").set_index("set").drop("all")
    assert set(headsets["note"]) == {"The data has none of its channels."}
    assert "baseline correction is not compared" in " ".join(table(tmp_path, "notes")["note"])


@pytest.mark.slow
def test_real_erps_give_the_reference_scores(real_data, need):
    """The reference is a plain script with XGBoost: AUCs per row of 0.85 and 0.52."""
    need(has_extra("torch"), "the networks need PyTorch")
    study = Study.from_mapping(
        {
            "dataset": str(real_data / "uci-erp" / "recordings.csv"),
            "paradigm": {"name": "erp", "average": True} | UCI_EPOCHS,
            "pipelines": [Variant(m, "spatial", True, False).spec(UCI_TREE) for m in MODELS],
            "evaluation": {"name": "cross-subject", "folds": 4},
        }
    )
    areas = []
    for fold in study.make_evaluation().iter_folds():
        split = Split(fold.X_train, fold.y_train, fold.X_test, fold.y_test, fold.context)
        for spec in study.pipelines:
            probe = Probe("", build_pipeline(spec, fold.layout, 0), explain=False, seed=0)
            areas.append(examine(split, probe)[1]["nodes"].query("unit == 'row'")["roc_auc"])
    means = np.reshape(areas, (4, 2, 2)).mean(axis=0)
    np.testing.assert_allclose(means, [[0.85, 0.52]] * 2, atol=0.03)


@pytest.mark.slow
def test_on_real_spatial_rows_only_the_leak_tells_match_from_nonmatch(real_data, tmp_path):
    """A plain script gets AUCs per row of 0.52 with subjects held out, and 0.89 if shuffled."""
    leoni(
        tmp_path,
        dataset=str(real_data / "uci-erp" / "recordings.csv"),
        hierarchy=UCI_TREE,
        paradigm=UCI_EPOCHS | {"reject": None},
        evaluation={"name": "cross-subject", "folds": 4},
        models=["xgboost"],
        devices=[],
    )
    areas = table(tmp_path, "shuffled-rows").set_index("node").loc["match vs nonmatch"]
    assert areas["ERPs held out"] == pytest.approx(0.52, abs=0.03)
    assert areas["rows shuffled (leak)"] == pytest.approx(0.89, abs=0.03)
    spatial = table(tmp_path, "node-verdicts").query("representation == 'spatial cut raw'")
    first, match = spatial.to_dict("records")
    assert first["low"] > first["chance"]
    assert match["verdict"] == "not-above-chance"


@pytest.mark.slow
def test_the_window_shrinks_to_a_file_of_epochs(real_data, tmp_path):
    manifest = str(real_data / "uci-erp" / "recordings.csv")
    dataset = {"name": "recordings", "manifest": manifest, "subjects": [1, 9, 10]}
    paradigm = {"channels": ["Cz", "Pz", "Oz"]}
    results = leoni(tmp_path, dataset=dataset, paradigm=paradigm, models=["xgboost"], devices=[])
    assert table(tmp_path, "notes")["note"][0] == "Epochs run from 0.000 s to 0.996 s."
    assert any("trials were rejected" in text for text in results.info["warnings"])
