"""The paper's eight pipelines: features, scaling, selection, and a tuned classifier."""

from collections.abc import Sequence
from functools import partial
from typing import Any

from sklearn.base import clone
from sklearn.feature_selection import SelectPercentile
from sklearn.pipeline import Pipeline
from sklearn.preprocessing import StandardScaler

from emoframe.errors import EmoframeError
from emoframe.pipelines import GroupedSearch
from emoframe_staffa2023.features import Features
from emoframe_staffa2023.grids import CLASSIFIERS, GRIDS, GridName
from emoframe_staffa2023.hyperband import HyperbandMLP

# Where the supplement's Table S9 has a classifier's best score at other than 5 %.
_BEST_PERCENTILE = {"tree": 15, "knn": 50}
_REDUCED_HYPERBAND: dict[str, Any] = {"n_trials": 6, "max_epochs": 9, "max_units": 128, "folds": 2}


def pipeline(
    classifier: str,
    /,
    *,
    sfreq: float,
    ch_names: Sequence[str] = (),
    percentile: float | Sequence[float] | None = None,
    grid: GridName = "reduced",
    spectrum: bool = False,
    log: bool = True,
    frontal: Sequence[str] | None = None,
) -> GroupedSearch | Pipeline:
    """Make the paper's pipeline around one classifier.

    Parameters
    ----------
    classifier : str
        A key of :data:`CLASSIFIERS`, or ``"mlp"``.
    sfreq, ch_names, spectrum, log, frontal
        See :class:`Features`.
    percentile : float or sequence of float, optional
        The share of features to keep, by ANOVA F. Of several, one is chosen in the inner folds.
        By default, the paper's best for this classifier.
    grid : {"reduced", "collapsed", "printed"}
        See :mod:`emoframe_staffa2023.grids`. For the MLP, ``"reduced"`` is a short Hyperband among
        small networks.
    """
    if percentile is None:
        percentile = _BEST_PERCENTILE.get(classifier, 5)
    shares = list(percentile) if isinstance(percentile, Sequence) else [percentile]
    if not shares or not all(0 < share <= 100 for share in shares):
        raise EmoframeError(f"percentile must be above 0 and at most 100; got {percentile}.")
    if classifier == "mlp":
        final = HyperbandMLP(**_REDUCED_HYPERBAND if grid == "reduced" else {})
    else:
        final = clone(CLASSIFIERS[classifier])
    features = Features(sfreq=sfreq, ch_names=ch_names, spectrum=spectrum, log=log, frontal=frontal)
    steps = Pipeline(
        [
            ("features", features),
            ("standard-scaler", StandardScaler()),
            ("select-percentile", SelectPercentile(percentile=shares[0])),
            ("classifier", final),
        ]
    )
    selection = {"select-percentile__percentile": shares} if len(shares) > 1 else {}
    if classifier == "mlp":
        return GroupedSearch(steps, selection) if selection else steps
    parts = [{f"classifier__{k}": v for k, v in part.items()} for part in GRIDS[grid][classifier]]
    return GroupedSearch(steps, [part | selection for part in parts])


svm_linear = partial(pipeline, "svm-linear")
svm_poly = partial(pipeline, "svm-poly")
svm_rbf = partial(pipeline, "svm-rbf")
linear_svc = partial(pipeline, "linear-svc")
tree = partial(pipeline, "tree")
forest = partial(pipeline, "forest")
knn = partial(pipeline, "knn")
mlp = partial(pipeline, "mlp")
