import numpy as np
import pytest
from sklearn.datasets import make_blobs
from sklearn.ensemble import StackingClassifier
from sklearn.feature_selection import RFE
from sklearn.linear_model import RidgeClassifier
from sklearn.model_selection import GridSearchCV
from sklearn.multiclass import OneVsRestClassifier
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler
from sklearn.svm import SVC

from emoframe.pipelines import GroupedSearch, class_scores

WRAPPERS = {
    "alone": lambda svm: svm,
    "pipeline": lambda svm: make_pipeline(StandardScaler(), svm),
    "search": lambda svm: GridSearchCV(make_pipeline(svm), {"svc__C": [1]}),
    "grouped search": lambda svm: GroupedSearch(svm, {"C": [1, 2]}, random_state=0),
    "elimination": RFE,
    "stack": lambda svm: StackingClassifier([("ridge", RidgeClassifier())], svm),
    "one against the rest": OneVsRestClassifier,
}


@pytest.mark.parametrize("n_classes", [2, 3, 5])
@pytest.mark.parametrize("wrap", WRAPPERS.values(), ids=WRAPPERS)
def test_an_svms_scores_of_pairs_become_scores_of_classes(wrap, n_classes):
    X, y = make_blobs(100, 4, centers=n_classes, cluster_std=6, random_state=0)
    by_pair, by_class = (
        wrap(SVC(kernel="linear", decision_function_shape=shape)).fit(X, y)
        for shape in ("ovo", "ovr")
    )
    scores = class_scores(by_pair, X)
    assert scores.shape == (100, n_classes)
    np.testing.assert_allclose(scores, class_scores(by_class, X), atol=1e-12)
