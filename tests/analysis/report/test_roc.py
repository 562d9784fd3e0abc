import numpy as np
import pytest
from sklearn.metrics import roc_curve

import emoframe
from emoframe.analysis.report.comparison import comparisons
from emoframe.analysis.report.roc import FALSE_POSITIVE_RATES, mean_roc


def test_the_curve_is_the_mean_of_scikit_learns():
    rng = np.random.default_rng(0)
    group, y = np.repeat(np.arange(3), 100), rng.integers(2, size=300)
    values = (y + rng.normal(size=300)).round(1)
    own = [group == one for one in range(3)]
    curves = [np.interp(FALSE_POSITIVE_RATES, *roc_curve(y[r], values[r])[:2]) for r in own]
    found = mean_roc(y, np.column_stack([-values, values]), group, np.ones(300))
    assert found == pytest.approx(np.mean(curves, axis=0))


@pytest.mark.filterwarnings("ignore::emoframe.errors.EmoframeWarning")
@pytest.mark.parametrize("evaluation", ["within-subject", "pooled", "cross-subject"])
@pytest.mark.parametrize("shares", [(0.3, 0.5, 0.7, 0.4), (0.0, 1.0, 0.7, 0.3)])
def test_the_dummys_curve_is_the_diagonal_whatever_the_folds_hold(evaluation, shares):
    rng, subject = np.random.default_rng(0), np.repeat(np.arange(4), 23)
    y = np.concatenate([rng.permutation(np.arange(23) < 23 * share) for share in shares])
    results = emoframe.evaluate(
        rng.normal(size=(len(y), 2)),
        y.astype(int),
        subject=subject,
        trial="independent",
        pipelines=["dummy"],
        evaluation={"name": evaluation, "unsupported": "skip"},
    )
    (dummy,) = next(comparisons(results)).entries
    assert dummy.auc == pytest.approx(0.5)
    assert dummy.roc == pytest.approx(FALSE_POSITIVE_RATES)
