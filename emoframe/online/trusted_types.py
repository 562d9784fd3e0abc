"""Which types a model file may name."""

import sys
from collections.abc import Mapping
from importlib import import_module
from importlib.metadata import entry_points
from typing import Any

from emoframe.components import Component
from emoframe.errors import EmoframeError
from emoframe.registry import get_registry

# Packages whose estimators are trusted. An estimator's constructor only stores its arguments.
_LIBRARIES = {"emoframe", "mne", "pyriemann", "sklearn", "xgboost"}

# What fitted estimators hold besides arrays, plain values and other estimators.
_PARTS = {
    "collections.OrderedDict",
    "emoframe.steps.Layout",
    "numpy.dtype",
    "sklearn.calibration._CalibratedClassifier",
    "sklearn.ensemble._hist_gradient_boosting.predictor.TreePredictor",
    "sklearn.feature_selection._mutual_info.mutual_info_classif",
    "sklearn.feature_selection._univariate_selection.chi2",
    "sklearn.feature_selection._univariate_selection.f_classif",
    "sklearn.neighbors._ball_tree.BallTree",
    "sklearn.neighbors._kd_tree.KDTree",
    "sklearn.neural_network._stochastic_optimizers.AdamOptimizer",
    "sklearn.neural_network._stochastic_optimizers.SGDOptimizer",
    "sklearn.tree._tree.Tree",
    "sklearn.utils._bunch.Bunch",
    "xgboost.core.Booster",
    *(
        f"sklearn.metrics._dist_metrics.{metric}Distance64"
        for metric in ("Chebyshev", "Euclidean", "Manhattan", "Minkowski")
    ),
    "sklearn.metrics._dist_metrics.newObj",
}


def plugin_packages() -> dict[str, str]:
    """Map each package that a loaded plugin lives in, or takes a step from, to that plugin."""
    registry = get_registry()
    loaded = {plugin.name for plugin in registry.plugins if not plugin.error}
    modules = [(p.module, p.name) for p in entry_points(group="emoframe") if p.name in loaded]
    modules += [(f"emoframe_local_{name}", name) for name in loaded]
    for entry in [*registry.entries("step"), *registry.entries("pipeline")]:
        assert isinstance(entry.item, Component)
        target = entry.item.target
        module = target if isinstance(target, str) else getattr(target, "__module__", "")
        modules.append((module, entry.plugin))
    packages: dict[str, str] = {}
    for module, plugin in modules:
        package = module.partition(":")[0].partition(".")[0]
        if package not in _LIBRARIES and package not in sys.stdlib_module_names:
            packages.setdefault(package, plugin)
    return packages


def check_type(name: str, packages: Mapping[str, str]) -> None:
    """Raise unless a model may hold this type, given :func:`plugin_packages`.

    Nothing is imported unless it lies in a known library or in one of ``packages``.
    """
    if name in _PARTS:
        return
    module, _, attribute = name.rpartition(".")
    package, *parts = module.split(".")
    runs_on_import = {"__main__", "conftest", "setup", "testing", "tests"}.intersection(parts)
    known = (package in _LIBRARIES or package in packages) and not runs_on_import
    found = _find(module, attribute) if known else None
    # A module also holds whatever it imported, which need not be trusted.
    is_own_class = isinstance(found, type) and found.__module__ == module
    if not is_own_class or not (_is_estimator(found) or (package in packages and _is_torch(found))):
        raise EmoframeError(
            f"it names the untrusted type {name}. A model may hold only arrays, plain values, "
            "estimators of known libraries and installed plugins, and the classes of those "
            "plugins' PyTorch modules."
        )


def _find(module: str, attribute: str) -> Any:
    try:
        return vars(import_module(module))[attribute]
    except (ImportError, KeyError, ValueError) as error:
        raise EmoframeError(
            f"it names the type {module}.{attribute}, which the installed version of "
            f"{module.partition('.')[0]} lacks ({type(error).__name__}: {error})."
        ) from error


def _is_torch(found: Any) -> bool:
    """Tell the class of a PyTorch module that does nothing of its own when its state is set."""
    nn = sys.modules.get("torch.nn")
    if nn is None or not issubclass(found, nn.Module):
        return False
    return found.__setstate__ is nn.Module.__setstate__


def _is_estimator(found: Any) -> bool:
    # skorch restores a network's state by unpickling it.
    pickles = any(base.__module__.startswith(("skorch.", "torch.")) for base in found.__mro__)
    return hasattr(found, "get_params") and not pickles
