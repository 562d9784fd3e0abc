import numpy as np
import pytest
from sklearn.feature_selection import SelectKBest
from sklearn.pipeline import make_pipeline

from emoframe.errors import has_extra
from emoframe.pipelines import FitContext, fit_estimator
from emoframe.pipelines.search.marks import split_marks
from emoframe_staffa2023.hyperband import HyperbandMLP


@pytest.mark.slow
def test_a_selection_before_hyperband_is_refitted_in_its_folds(need):
    need(has_extra("torch"), "needs the torch extra")
    X, y = np.random.default_rng(0).normal(size=(120, 2000)), np.arange(120) % 2
    search = HyperbandMLP(n_trials=2, layers=[1], max_units=256, random_state=0)
    pipeline = make_pipeline(SelectKBest(k=100), search)
    assert split_marks(pipeline.steps) == ()
    assert pipeline.fit(X, y)[-1].best_score_ > 0.75
    assert fit_estimator(pipeline, X, y, FitContext.of(120))[-1].best_score_ < 0.62
