"""Make a pipeline from the way a study file describes it."""

from collections.abc import Sequence
from typing import Any

from sklearn.base import BaseEstimator, clone, is_classifier, is_regressor
from sklearn.dummy import DummyClassifier, DummyRegressor
from sklearn.pipeline import Pipeline

from emoframe.components import Spec, split_spec
from emoframe.errors import EmoframeError, unknown
from emoframe.pipelines.models.on_epochs import prefixed, with_epochs
from emoframe.pipelines.models.skorch_nets import with_seeded_nets
from emoframe.pipelines.models.torch_estimator import Float32, TorchEstimator
from emoframe.pipelines.search.grouped_search import GroupedSearch
from emoframe.registry import get_registry
from emoframe.scoring.targets import Task
from emoframe.steps import Layout, flatten, make_steps

_SEARCH_OPTIONS = {"search_folds": "folds", "search_budget": "budget"}
_KEYS = ("name", "label", "steps", "search", *_SEARCH_OPTIONS)


def build_pipeline(
    spec: Any, layout: Layout, seed: int | None = None, *, task: Task | None = None
) -> Any:
    """Make an unfitted pipeline for data of a given layout.

    Parameters
    ----------
    spec : str, mapping or estimator
        A registered pipeline's name; a mapping with ``name`` and either that pipeline's parameters
        or ``steps``, and optionally ``search``, ``search_folds``, ``search_budget`` and ``label``;
        or an estimator, which is cloned.
    layout : Layout
    seed : int, optional
        Becomes every ``random_state`` that is not set.
    task : {"classification", "regression"}, optional
        Refuse a pipeline for the other task. ``dummy`` and a ``TorchEstimator`` serve both.
    """
    estimator = clone(spec) if hasattr(spec, "fit") else _from_spec(spec, layout)
    estimator = with_seeded_nets(estimator)
    _inform_networks(estimator, layout, task)
    if task is not None:
        estimator = _for_task(estimator, task)
    unset = (k for k, value in estimator.get_params().items() if value is None)
    estimator.set_params(**{k: seed for k in unset if k.rpartition("__")[2] == "random_state"})
    if isinstance(estimator, GroupedSearch):
        estimator.settings()
        inner, prefixes = with_epochs(estimator.estimator, layout)
        if prefixes:
            estimator.set_params(
                estimator=inner, param_grid=prefixed(estimator.param_grid, prefixes)
            )
    else:
        estimator = with_epochs(estimator, layout)[0]
    steps = flatten(estimator)
    if not steps or not hasattr(steps[-1][1], "predict"):
        raise EmoframeError("Its last step must be a classifier or a regressor.")
    for name, step in steps[:-1]:
        if not hasattr(step, "transform"):
            raise EmoframeError(f"{name} is not a transformer, so it can only be the last step.")
    name, first = next(step for step in steps if not isinstance(step[1], Float32))
    if (sfreq := getattr(first, "sfreq", None)) is not None and sfreq != layout.sfreq:
        raise EmoframeError(f"{name} is set to {sfreq:g} Hz, but the data has {layout.sfreq:g} Hz.")
    return estimator


def pipeline_name(spec: Spec) -> str:
    """Return the name that a pipeline has in the results."""
    name, params = split_spec(spec, "pipeline")
    return str(params.get("label", name))


def _inform_networks(estimator: Any, layout: Layout, task: Task | None) -> None:
    """Give each :class:`TorchEstimator` the task, the rate and the channels that it lacks."""
    held = [estimator, *estimator.get_params().values()]
    if not (networks := [step for step in held if isinstance(step, TorchEstimator)]):
        return
    for network in networks:
        network.task = network.task or task
    inner = estimator.estimator if isinstance(estimator, GroupedSearch) else estimator
    *leading, (_, last) = flatten(inner)
    if isinstance(last, TorchEstimator):
        for _, step in leading:
            layout = layout.after(step)
        last.sfreq = last.sfreq or layout.sfreq
        last.ch_names = list(layout.ch_names) if last.ch_names is None else last.ch_names


def _for_task(estimator: Any, task: Task) -> Any:
    if not (steps := flatten(estimator)) or not isinstance(last := steps[-1][1], BaseEstimator):
        return estimator
    if task == "classification" and is_regressor(last):
        raise EmoframeError(
            "It predicts numbers, and the task is classification. Set `task: regression`."
        )
    if task == "regression" and type(last) is DummyClassifier:
        return Pipeline([*steps[:-1], ("dummy", DummyRegressor())])
    if task == "regression" and is_classifier(last):
        raise EmoframeError(
            "It predicts classes, and the task is regression. Use `bandpower-ridge` or "
            "`tangent-ridge`, or end it with a step from `emoframe list regressor`."
        )
    return estimator


def _from_spec(spec: Spec, layout: Layout) -> Any:
    name, given = split_spec(spec, "pipeline")
    params = {key: value for key, value in given.items() if key not in _KEYS}
    if "steps" not in given:
        estimator = get_registry().component("pipeline", name).create(params, **layout.offer())
    elif params:
        raise unknown("key", next(iter(params)), _KEYS)
    elif not isinstance(given["steps"], list | tuple):
        raise EmoframeError(f"steps must be a list; got {given['steps']!r}.")
    else:
        estimator = Pipeline(make_steps(given["steps"], layout))
    options = {new: given[old] for old, new in _SEARCH_OPTIONS.items() if old in given}
    if not all(isinstance(value, int) for value in options.values()):
        raise EmoframeError("search_folds and search_budget must be whole numbers.")
    if "search" in given:
        options["param_grid"] = given["search"]
    if isinstance(estimator, GroupedSearch):
        return estimator.set_params(**options)
    if options and "search" not in given:
        raise EmoframeError("search_folds and search_budget need a `search`.")
    return GroupedSearch(estimator, **options) if options else estimator


def nested_pipeline(
    pipeline: str | dict[str, Any], *, sfreq: float, ch_names: Sequence[str], tmin: float = 0.0
) -> Any:
    """Make ``pipeline``, as a study file gives it, for what the steps before it leave."""
    return build_pipeline(pipeline, Layout(sfreq, tuple(ch_names), tmin))
