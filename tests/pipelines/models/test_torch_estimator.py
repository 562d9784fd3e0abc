import json
import os
import signal
import warnings
from concurrent.futures import ThreadPoolExecutor
from zipfile import ZipFile

import numpy as np
import pandas as pd
import pytest
import torch
from rich.console import Console
from sklearn.base import clone
from sklearn.pipeline import make_pipeline
from sklearn.utils.estimator_checks import check_estimator
from skorch import NeuralNetBinaryClassifier, NeuralNetClassifier, NeuralNetRegressor
from torch import nn

import emoframe
from emoframe import EmoframeError, EmoframeWarning, online, progress
from emoframe.cli.training_progress import TrainingProgress
from emoframe.fingerprint import fingerprint
from emoframe.pipelines import Flatten, GroupedSearch, PickChannels, TorchEstimator, build_pipeline
from emoframe.steps import Layout
from emoframe.study import run_study

RNG = np.random.default_rng(0)
Y = np.arange(120) % 2
TRIALS = np.arange(120) // 10 * 2 + Y
X = RNG.normal(size=(120, 3, 8))
X[:, 0] += 2 * Y[:, None]
X = X * [[50], [1], [1e-3]] + 400
WHO = {"subject": np.arange(120) // 30, "trial": "independent", "sfreq": 8}
LAYOUT = Layout(8.0, ("F3", "F4", "Pz"))

PLUGIN = """
from functools import partial
from torch import nn
import emoframe
from emoframe.pipelines import TorchEstimator

class Power(nn.Module):
    def __init__(self, n_channels, n_outputs):
        super().__init__()
        self.filters = nn.Conv1d(n_channels, 4, 5)
        self.head = nn.Sequential(nn.BatchNorm1d(4), nn.Dropout(0.1), nn.LazyLinear(n_outputs))

    def forward(self, x):
        return self.head(self.filters(x).square().mean(2).log())

@emoframe.hookimpl
def emoframe_classifiers():
    return [emoframe.Component("power", partial(TorchEstimator, Power))]
"""
STUDY = {
    "dataset": {"name": "simulated", "n_subjects": 3, "n_trials": 8, "duration": 4, "effect": 4},
    "paradigm": {"name": "windows", "length": 1, "fmin": 1, "fmax": 45, "causal": True},
    "pipelines": [
        {"name": "mine", "steps": [{"name": "power", "max_epochs": 30, "learning_rate": 0.03}]}
    ],
    "evaluation": {"name": "pooled", "folds": 3},
}


class Linear(nn.Sequential):
    def __init__(self, n_features, n_outputs, dropout=0.0):
        super().__init__(nn.Flatten(), nn.Dropout(dropout), nn.Linear(n_features, n_outputs))


def network(module=Linear, **options):
    defaults = {"learning_rate": 0.05, "max_epochs": 15, "patience": None, "random_state": 0}
    return TorchEstimator(module, **defaults | options)


@pytest.fixture
def plugin(registry, tmp_path):
    (tmp_path / "lab.py").write_text(PLUGIN)
    registry.register_file(tmp_path / "lab.py")


@pytest.mark.parametrize("task", [None, "regression"])
@pytest.mark.slow
def test_scikit_learns_checks(task):
    checks = check_estimator(network(task=task, learning_rate=0.2), on_skip=None, on_fail=None)
    assert [check["check_name"] for check in checks if check["status"] == "failed"] == []


def test_it_trains_as_a_plain_loop_does():
    y = (np.arange(120) % 4 == 0).astype(int)
    fitted = network(batch_size=120, max_epochs=5, optimizer="sgd").fit(X, y)
    with torch.random.fork_rng(devices=[]):
        torch.manual_seed(fitted.seed_)
        module = Linear(24, 2)
    scaled = (X - X.mean((0, 2), keepdims=True)) / X.std((0, 2), keepdims=True)
    inputs, losses = torch.tensor(scaled, dtype=torch.float32), []
    optimizer = torch.optim.SGD(module.parameters(), 0.05)
    for _ in range(5):
        optimizer.zero_grad()
        loss = nn.CrossEntropyLoss(torch.tensor([1.0, 3.0]))(module(inputs), torch.tensor(y))
        loss.backward()
        optimizer.step()
        losses.append(loss.item())
    # An offset of 400 leaves float32 two digits of the weakest channel.
    np.testing.assert_allclose(fitted.losses_["train_loss"], losses, atol=2e-3)
    np.testing.assert_allclose(fitted.predict_proba(X), module(inputs).softmax(1).data, atol=0.02)


def test_the_module_is_told_the_data_and_a_flat_channel_stays_flat():
    told = {}

    def make(n_channels, n_times, n_outputs, sfreq, ch_names, width=1):
        told.update(locals())
        return Linear(n_channels * n_times, n_outputs)

    flat = RNG.normal(size=(120, 3, 8)) * [[10], [1], [1e-14]]
    fitted = network(make, sfreq=8, ch_names="abc", options={"width": 5}).fit(flat, TRIALS % 3)
    told.pop("told")
    assert told == dict(n_channels=3, n_times=8, n_outputs=3, sfreq=8, ch_names="abc", width=5)  # noqa: C408
    np.testing.assert_allclose(fitted.scaled(flat).std(axis=(0, 2)), [1, 1, 0], atol=1e-5)


def test_a_study_supplies_the_rate_and_the_channels_that_reach_it():
    steps = make_pipeline(PickChannels(ch_names=LAYOUT.ch_names, channels=["Pz"]), network())
    search = build_pipeline(GroupedSearch(steps, {"torchestimator__scale": [None]}), LAYOUT)
    assert (search.estimator[-1].sfreq, search.estimator[-1].ch_names) == (8, ["Pz"])
    with pytest.raises(EmoframeError, match="set to 16 Hz, but the data has 8 Hz"):
        build_pipeline(network(sfreq=16), LAYOUT)


def test_early_stopping_holds_out_whole_groups_and_keeps_the_best_pass():
    seen = {True: set(), False: set()}

    class Spy(Linear):
        def forward(self, x):
            seen[self.training].update(x[:, 0].tolist())
            return super().forward(x[:, 1:])

    noise = np.column_stack([TRIALS, RNG.normal(size=(120, 60))])
    spy = network(lambda: Spy(60, 2), patience=3, max_epochs=99, scale=None)
    fitted = spy.fit(noise, Y, groups=TRIALS)
    held_out = np.isin(TRIALS, list(seen[False]))
    assert (seen[True] & seen[False], len(seen[True] | set(TRIALS[held_out]))) == (set(), 24)
    losses = fitted.describe()
    assert losses["passes"] == losses["kept_pass"] + 3
    truth = fitted.predict_proba(noise[held_out])[np.arange(held_out.sum()), Y[held_out]]
    assert -np.log(truth).mean() == pytest.approx(min(losses["validation_loss"]), rel=1e-4)


def test_batch_normalisation_gets_no_lone_row_and_forgets_its_start():
    def make():
        return nn.Sequential(nn.BatchNorm1d(2), nn.Linear(2, 2))

    features = RNG.normal(100, 1, size=(65, 2))
    fitted = network(make, max_epochs=1, scale=None).fit(features, Y[:65])
    np.testing.assert_allclose(fitted.weights_["0.running_mean"], features.mean(0), rtol=1e-5)


def test_the_seed_decides_the_weights_in_threads_too_and_leaves_the_generators():
    def weights(seed):
        return network(options={"dropout": 0.5}, random_state=seed).fit(X, Y).weights_["2.weight"]

    before = torch.get_rng_state()
    with ThreadPoolExecutor(3) as threads:
        one, same, other = threads.map(weights, [1, 1, 2])
    np.testing.assert_array_equal(one, same)
    assert not np.allclose(one, other)
    assert torch.equal(before, torch.get_rng_state())


def test_one_estimator_serves_classes_and_ratings():
    ratings = X[:, 0].mean(axis=1) / 20
    for y, least in (Y, 0.95), (ratings, 0.9):
        results = emoframe.evaluate(X, y, pipelines=[network(max_epochs=30)], **WHO)
        assert results.summary()["score"][0] > least
    assert abs(results.predictions["prediction"].mean() - ratings.mean()) < 0.5


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"module": lambda: nn.Linear(5, 2)}, "not fit 3 channels of 8 samples at 8 Hz: Runtime"),
        ({"module": lambda: nn.Linear(8, 2)}, r"shape \(3, 3, 2\), and \(3, 2\) is needed"),
        ({"module": lambda depth: None}, "needs the parameter 'depth'"),
        ({"options": {"dropuot": 0.1}}, "Did you mean 'dropout'"),
        ({"device": "gpu"}, "cannot use the device 'gpu'"),
        ({"weights": "absent.pt"}, "absent.pt do not exist"),
        ({"scale": "epoch"}, "scale='epoch' is out of range"),
    ],
)
def test_what_cannot_train_is_refused_before_any_fit(options, message, monkeypatch):
    monkeypatch.setattr(TorchEstimator, "fit", lambda *_, **__: pytest.fail("It was fitted."))
    with pytest.raises(EmoframeError, match=message):
        emoframe.evaluate(X, Y, pipelines=[network(**options)], **WHO)


@pytest.mark.parametrize("task", ["classification", "regression"])
def test_a_module_that_squeezes_treats_a_single_epoch_as_any_other(task):
    class Squeezed(Linear):
        def forward(self, x):
            return super().forward(x).squeeze()

    options = {"task": task, "batch_size": 1, "max_epochs": 1}
    squeezed, plain = (network(kind, **options).fit(X, Y) for kind in (Squeezed, Linear))
    assert squeezed.losses_ == plain.losses_
    np.testing.assert_array_equal(squeezed.predict(X[1:2]), plain.predict(X)[1:2])


@pytest.mark.filterwarnings("error::emoframe.EmoframeWarning")
def test_a_module_that_draws_while_it_predicts_is_seeded_too():
    class Restless(Linear):
        def forward(self, x):
            return super().forward(nn.functional.dropout(x))

    first, second = (network(Restless, max_epochs=1).fit(X, Y).predict_proba(X) for _ in "ab")
    np.testing.assert_array_equal(first, second)


def test_a_module_that_mixes_a_batchs_epochs_is_pointed_out():
    class Recurrent(nn.LSTM):
        def __init__(self, batch_first):
            super().__init__(8, 2, batch_first=batch_first)

        def forward(self, x):
            return super().forward(x)[0][:, -1]

    with pytest.warns(EmoframeWarning, match="depends on the others in its batch"):
        network(Recurrent, options={"batch_first": False}, max_epochs=1).fit(X, Y)
    with warnings.catch_warnings(action="error", category=EmoframeWarning):
        network(Recurrent, options={"batch_first": True}, max_epochs=1).fit(X, Y)


def test_divergence_and_other_shapes_are_errors():
    with pytest.raises(EmoframeError, match="diverged"):
        network(task="regression", scale=None, optimizer="sgd").fit(X, Y)
    with pytest.raises(EmoframeError, match=r"trained on inputs of shape \(3, 8\); got \(3, 7\)"):
        network(max_epochs=1).fit(X, Y).predict(X[..., :7])


class Interrupted(Linear):
    def forward(self, x):
        if self.training:
            os.kill(os.getpid(), signal.SIGINT)
        return super().forward(x)


def skorch_net(module=Linear, kind=NeuralNetClassifier, n_outputs=2, **options):
    sizes = {"module__n_features": 24, "module__n_outputs": n_outputs}
    loss = {"criterion": nn.CrossEntropyLoss} if kind is NeuralNetClassifier else {}
    return kind(module, train_split=None, verbose=0, **sizes, **loss, **options)


@pytest.mark.parametrize("estimator", [network(Interrupted), skorch_net(Interrupted)])
def test_ctrl_c_leaves_no_half_trained_network(estimator):
    # A process in the background may have inherited an order to ignore it.
    previous = signal.signal(signal.SIGINT, signal.default_int_handler)
    try:
        with pytest.raises(KeyboardInterrupt):
            build_pipeline(estimator, LAYOUT, 0).fit(X, Y)
    finally:
        signal.signal(signal.SIGINT, previous)


def test_weights_from_a_file_start_it_and_a_new_head_starts_anew(tmp_path):
    def deep(n_outputs):
        return nn.Sequential(nn.Flatten(), nn.Linear(24, 4), nn.Linear(4, n_outputs))

    donor = network(deep).fit(X, Y)
    torch.save({"state_dict": donor.module_.state_dict(), "epoch": 3}, tmp_path / "a.pt")
    np.savez(tmp_path / "a.npz", **donor.weights_)
    frozen = network(deep, learning_rate=1e-12, max_epochs=1, random_state=5)
    with pytest.warns(EmoframeWarning, match=r"never saw the test data\.$"):
        tuned = clone(frozen).set_params(weights=tmp_path / "a.pt").fit(X, Y)
    np.testing.assert_allclose(tuned.predict_proba(X), donor.predict_proba(X), atol=1e-6)
    with pytest.warns(EmoframeWarning, match=r"start anew: 2\.weight, 2\.bias"):
        tuned = clone(frozen).set_params(weights=tmp_path / "a.npz").fit(X, TRIALS % 3)
    np.testing.assert_allclose(tuned.weights_["1.weight"], donor.weights_["1.weight"], atol=1e-6)
    np.savez(tmp_path / "deeper.npz", **donor.weights_, **{"3.bias": np.ones(2)})
    with pytest.warns(EmoframeWarning, match=r"no place for these: 3\.bias"):
        clone(frozen).set_params(weights=tmp_path / "deeper.npz").fit(X, Y)


def test_wrong_weights_are_refused_and_changed_ones_are_noticed(tmp_path):
    estimator, keys = network(weights=str(tmp_path / "a.pt")), set()
    for content, message in (Linear(9, 5).state_dict(), "another"), (Linear(24, 2), "run code"):
        torch.save(content, tmp_path / "a.pt")
        keys |= {fingerprint(estimator), fingerprint(estimator)}
        with pytest.raises(EmoframeError, match=message):
            estimator.check_input((3, 8), 2)
    assert len(keys) == 2


@pytest.mark.slow
def test_a_run_is_the_same_in_two_jobs_and_shows_its_losses(plugin, tmp_path):
    results = run_study(STUDY, tmp_path / "out")
    pd.testing.assert_frame_equal(results.predictions, run_study(STUDY, n_jobs=2).predictions)
    assert results.summary()["score"][0] > 0.8
    folds = pd.read_csv(tmp_path / "out" / "folds.csv")
    for fold in folds.itertuples():
        losses = json.loads(fold.details)["power"]
        assert fold.passes == len(losses["train_loss"]) == len(losses["validation_loss"])
        assert fold.validation_loss == pytest.approx(min(losses["validation_loss"]), rel=1e-3)
    figure = (tmp_path / "out" / "figures" / "losses-1-mine.svg").read_text()
    assert figure.count("<polyline") == 2 * len(folds)
    page = (tmp_path / "out" / "report.html").read_text()
    assert (figure in page, "(“mine”)" in page) == (True, True)
    assert run_study(STUDY, tmp_path / "out").info["fits"]["computed"] == 0


def test_a_model_file_holds_arrays_and_predicts_the_same(plugin, tmp_path):
    model = online.train(STUDY)
    online.save_model(model, tmp_path / "a.model")
    with ZipFile(tmp_path / "a.model") as outer, ZipFile(outer.open("steps.skops")) as steps:
        assert {name.rpartition(".")[2] for name in steps.namelist()} == {"json", "npy"}
    epochs = RNG.normal(0, 10, size=(5, 8, 128))
    loaded = online.load_model(tmp_path / "a.model")
    before, after = (one.classify(one.features(epochs))[1] for one in (model, loaded))
    np.testing.assert_array_equal(before, after)


def test_progress_goes_under_the_bar_or_to_a_log(capsys, monkeypatch):
    monkeypatch.setattr(progress, "_SECONDS_WATCHED", 0)
    monkeypatch.setattr(progress, "_SECONDS_LOGGED", 0)
    network(max_epochs=2).fit(X, Y)
    assert "Linear: pass 2 of 2, 50%; loss 0." in capsys.readouterr().err
    shown = []

    class Watched(Linear):
        def forward(self, x):
            shown.extend(map(str, list(bar.get_renderables())[1:]))
            return super().forward(x)

    with TrainingProgress(console=Console(quiet=True), auto_refresh=False) as bar:
        network(Watched, max_epochs=1).fit(X, Y)
        assert (shown, len(list(bar.get_renderables()))) == (["  Watched: pass 1 of 1, 50%"], 1)
    assert not capsys.readouterr().err


def test_a_users_skorch_network_gets_the_seed_and_float32():
    def run(seed):
        pipeline = make_pipeline(Flatten(), skorch_net(module__dropout=0.5, max_epochs=2))
        results = emoframe.evaluate(X - 400, Y, pipelines=[pipeline], seed=seed, **WHO)
        assert list(results.folds["passes"]) == [2] * 4
        return results.predictions["score_1"]

    one, same, other = run(0), run(0), run(1)
    assert one.equals(same)
    assert not np.allclose(one, other)


def test_a_skorch_network_keeps_its_parameters_names_and_its_precision():
    search = GroupedSearch(make_pipeline(skorch_net()), {"neuralnetclassifier__lr": [0, 0.01]})
    fitted = build_pipeline(search, LAYOUT, 0).fit(X - 400, Y)
    assert fitted.best_params_ == {"neuralnetclassifier__lr": 0.01}
    doubles = NeuralNetClassifier(Linear(24, 2).double(), criterion=nn.CrossEntropyLoss, verbose=0)
    with pytest.warns(EmoframeWarning, match="given as an instance"):
        assert build_pipeline(doubles, LAYOUT, 0).fit(X, Y).predict_proba(X).dtype == float


def test_skorchs_other_kinds_get_their_targets_as_their_losses_take_them():
    inputs = RNG.normal(size=(120, 3, 8))
    ratings = inputs[:, 0].sum(axis=1)
    for kind, y in (NeuralNetRegressor, ratings), (NeuralNetBinaryClassifier, 1 * (ratings > 0)):
        net = skorch_net(kind=kind, n_outputs=1, lr=0.2, max_epochs=60)
        assert emoframe.evaluate(inputs, y, pipelines=[net], **WHO).summary()["score"][0] > 0.8
