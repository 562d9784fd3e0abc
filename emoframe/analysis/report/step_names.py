"""A pipeline's steps in the words of a paper, from what ``run.json`` keeps of them."""

import re
from collections.abc import Iterator, Mapping
from typing import Any

from emoframe.formatting import joined

Parameters = Mapping[str, Any]

# By class. Any other class is spelt out, as ``AlphaAsymmetry`` is "alpha asymmetry".
_NAMES = {
    "DummyClassifier": "a baseline that ignores the EEG",
    "DummyRegressor": "a baseline that ignores the EEG",
    "Butterworth": "a Butterworth filter",
    "Notch": "a notch filter",
    "AverageReference": "an average reference",
    "EyeICA": "removal of eye components by ICA",
    "PickChannels": "a choice of channels",
    "Crop": "cropping in time",
    "Flatten": "the samples as features",
    "Hjorth": "Hjorth parameters",
    "ShrunkCovariances": "covariance matrices with shrinkage",
    "BandCovariances": "covariance matrices by band",
    "XdawnCovariances": "xDAWN covariance matrices",
    "TangentSpace": "tangent-space projection",
    "AlignedTangentSpace": "aligned tangent-space projection",
    "StandardScaler": "standardisation",
    "MinMaxScaler": "min-max scaling",
    "RankNormaliser": "rank normalisation",
    "SelectPercentile": "univariate feature selection",
    "SelectKBest": "univariate feature selection",
    "KNeighborsClassifier": "k nearest neighbours",
    "TrialLogisticRegression": "logistic regression",
    "SVC": "a support vector machine",
    "SVR": "support vector regression",
    "NystroemSVC": "a support vector machine with Nyström's kernel approximation",
    "Ridge": "ridge regression",
    "RidgeClassifier": "a ridge classifier",
    "RandomForestClassifier": "a random forest",
    "RandomForestRegressor": "a random forest",
    "XGBoostClassifier": "gradient-boosted trees",
    "XGBoostRegressor": "gradient-boosted trees",
    "NetworkClassifier": "a feed-forward network",
    "NetworkRegressor": "a feed-forward network",
    "TorchEstimator": "a neural network",
    "LabelTree": "a tree of classifiers",
    "_BothReferences": "the recorded and the average reference",
    "_Nothing": "",
    "Float32": "",
    "OnEpochs": "",
    "Pipeline": "",
    "Branch": "",
}
_WORDS = re.compile("[A-Z]+[0-9]*(?![a-z])|[A-Z]?[a-z0-9]+")
# A nested estimator is kept as its repr. These are the classes in it, but for their arguments'.
_CLASSES = re.compile(r"(?:^|',\s+|(?:transformer|estimator)=)(\w+)\(")


def describe(steps: Mapping[str, Parameters]) -> str:
    """Say what a pipeline does, as in "band power, standardisation and logistic regression"."""
    names = [name for label, step in steps.items() for name in _step(label, step) if name]
    distinct = [name for name, last in zip(names, ["", *names], strict=False) if name != last]
    searches = (step["param_grid"] for step in steps.values() if step["class"] == "GroupedSearch")
    grids = (part for grid in searches for part in (grid if isinstance(grid, list) else [grid]))
    keys = dict.fromkeys(key.rpartition("__")[2] for grid in grids for key in grid)
    return joined(distinct or ["its own steps"]) + (f", with {joined(keys)} tuned" if keys else "")


def _step(label: str, step: Parameters) -> Iterator[str]:
    kind = step["class"]
    whole = label.removeprefix("step.").rpartition(".")[0]
    if kind in ("Union", "UnionStage"):
        chains = ([name for _, inner in part for name in _nested(inner)] for part in step["parts"])
        yield " beside ".join(" then ".join(chain) for chain in chains if chain)
    elif kind == "GroupedSearch":
        yield from _nested(step["estimator"])
    elif isinstance(model := step.get("model"), str):
        yield model
    elif whole and kind not in ("Float32", "TorchEstimator"):
        # The stages into which a step divides itself are a matter of speed, not of method.
        yield whole.rpartition(".")[2]
    elif kind == "PerSubject":
        yield from _nested(f"PerSubject(transformer={step['transformer']})")
    elif kind == "OnEpochs":
        yield from _nested(step.get("estimator"))
    elif inner := _nested(step.get("estimator")):
        yield f"{_in_words(kind)} with {inner[-1]}"
    else:
        yield "log " * (kind == "BandPower" and step["log"]) + _in_words(kind)


def _nested(text: Any) -> list[str]:
    names, each = [], ""
    for kind in _CLASSES.findall(str(text)):
        if kind == "PerSubject":
            each = " within each subject"
        elif name := _in_words(kind):
            names.append(name + each)
            each = ""
    return names


def _in_words(kind: str) -> str:
    words = (word if word.isupper() else word.lower() for word in _WORDS.findall(kind))
    return _NAMES.get(kind, " ".join(words))
