import numpy as np
import pytest
from sklearn.metrics import roc_curve

from emoframe.analysis.report.roc import FALSE_POSITIVE_RATES, mean_roc


def test_the_curve_is_the_mean_of_scikit_learns():
    rng = np.random.default_rng(0)
    group, y = np.repeat(np.arange(3), 100), rng.integers(2, size=300)
    values = (y + rng.normal(size=300)).round(1)
    own = [group == one for one in range(3)]
    curves = [np.interp(FALSE_POSITIVE_RATES, *roc_curve(y[r], values[r])[:2]) for r in own]
    found = mean_roc(y, np.column_stack([-values, values]), group, np.ones(300))
    assert found == pytest.approx(np.mean(curves, axis=0))
