"""The paper's seven searched classifiers and their grids, as plain scikit-learn objects.

``PRINTED``
    The supplement's grids, without the combinations that scikit-learn refuses.
``COLLAPSED``
    The same, without the options that cannot change a prediction.
``REDUCED``
    A part of those that is quick enough to nest in every fold of an evaluation.
"""

from typing import Any, Literal

from sklearn.ensemble import RandomForestClassifier
from sklearn.neighbors import KNeighborsClassifier
from sklearn.svm import SVC, LinearSVC
from sklearn.tree import DecisionTreeClassifier

Grid = list[dict[str, list[Any]]]
GridName = Literal["reduced", "collapsed", "printed"]

PERCENTILES = tuple(range(5, 101, 5))
# On classes that overlap, libsvm can run for hours. A fit that is cut short warns.
MAX_ITER = 200_000

# Classes weigh alike, as in balanced accuracy; with classes of one size this changes nothing.
CLASSIFIERS: dict[str, Any] = {
    "svm-linear": SVC(kernel="linear", class_weight="balanced", max_iter=MAX_ITER),
    "svm-poly": SVC(kernel="poly", class_weight="balanced", max_iter=MAX_ITER),
    "svm-rbf": SVC(kernel="rbf", class_weight="balanced", max_iter=MAX_ITER),
    "linear-svc": LinearSVC(class_weight="balanced"),
    "tree": DecisionTreeClassifier(criterion="entropy", class_weight="balanced"),
    "forest": RandomForestClassifier(criterion="entropy", class_weight="balanced"),
    "knn": KNeighborsClassifier(),
}

_C: Any = {"C": [0.1, 1, 10]}
_DEGREE: Any = {"degree": [2, 3, 4]}
_GAMMA: Any = {"gamma": ["scale", "auto"]}
_TOL: Any = {"tol": [1e-4, 1e-3, 1e-2]}
_SOLVER: Any = _TOL | {"shrinking": [True, False]}
_LOSSES: Grid = [
    {"penalty": ["l1"], "loss": ["squared_hinge"]},
    {"penalty": ["l2"], "loss": ["hinge", "squared_hinge"]},
]
_FOREST: Any = {"max_depth": [3, None], "n_estimators": [50, 100, 200]}
_NEIGHBOURS: Any = {"n_neighbors": [5, 10, 20], "weights": ["uniform", "distance"], "p": [1, 2, 3]}

COLLAPSED: dict[str, Grid] = {
    "svm-linear": [_C | _SOLVER],
    "svm-poly": [_C | _DEGREE | _GAMMA | _SOLVER],
    "svm-rbf": [_C | _GAMMA | _SOLVER],
    "linear-svc": [loss | _TOL | {"max_iter": [1000, 2000]} for loss in _LOSSES],
    "tree": [
        {
            "splitter": ["best", "random"],
            "max_depth": [3, 6, 9, 12, 15, None],
            "min_samples_split": [2, 3, 4, 5],
            "min_samples_leaf": [1, 2, 3, 4],
            "max_features": ["sqrt", "log2", None],
            "ccp_alpha": [0.0, 0.01, 0.02, 0.03],
        }
    ],
    "forest": [_FOREST | {"bootstrap": [True, False]}],
    "knn": [_NEIGHBOURS],
}

PRINTED: dict[str, Grid] = COLLAPSED | {
    "forest": [
        _FOREST | {"bootstrap": [True], "oob_score": [True, False], "warm_start": [True, False]},
        _FOREST | {"bootstrap": [False], "oob_score": [False], "warm_start": [True, False]},
    ],
    "knn": [
        _NEIGHBOURS
        | {"algorithm": ["auto", "ball_tree", "kd_tree", "brute"], "leaf_size": [30, 60, 120]}
    ],
}

# The solvers keep their default tolerance. On scaled features the two gammas are the same.
REDUCED: dict[str, Grid] = {
    "svm-linear": [_C],
    "svm-poly": [_C | _DEGREE],
    "svm-rbf": [_C],
    "linear-svc": _LOSSES,
    "tree": [{"splitter": ["best", "random"], "max_depth": [3, 6, None], "ccp_alpha": [0.0, 0.02]}],
    "forest": [{"max_depth": [3, None], "n_estimators": [50], "bootstrap": [True, False]}],
    "knn": [_NEIGHBOURS],
}

GRIDS: dict[str, dict[str, Grid]] = {"reduced": REDUCED, "collapsed": COLLAPSED, "printed": PRINTED}
