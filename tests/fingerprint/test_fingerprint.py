import subprocess
import sys
from functools import partial

import numpy as np
import pandas as pd
import pytest
from sklearn.feature_selection import SelectKBest, chi2, f_classif
from sklearn.preprocessing import FunctionTransformer
from sklearn.svm import SVC

from emoframe.fingerprint import fingerprint


def test_different_things_differ():
    def scaled(factor):
        return FunctionTransformer(lambda X: X * factor)

    long = np.zeros(5000)
    things = [
        *(1, 1.0, "1", True, None, [1], (1,), [[1], 2], [[1, 2]], {"a": 1}, {"a": 2}),
        *(long, np.where(np.arange(5000) == 2500, 1e-12, 0), long.reshape(50, 100)),
        *(pd.DataFrame({"a": ["x"]}), pd.DataFrame({"a": ["y"]}), pd.DataFrame({"b": ["x"]})),
        *(SVC(), SVC(C=2), SelectKBest(chi2), SelectKBest(f_classif), scaled(2), scaled(3)),
        *(FunctionTransformer(lambda X: X + 1), FunctionTransformer(lambda X: X - 1)),
        *(FunctionTransformer(np.log), FunctionTransformer(np.exp)),
        *(partial(round, ndigits=1), partial(round, ndigits=2)),
    ]
    assert len({fingerprint(thing) for thing in things}) == len(things)


def test_a_path_counts_as_its_content(tmp_path):
    (one := tmp_path / "one").write_text("same")
    (two := tmp_path / "two").write_text("same")
    assert fingerprint(one) == fingerprint(two)
    two.write_text("other")
    assert fingerprint(one) != fingerprint(two)


@pytest.mark.slow
def test_code_counts_in_scripts_modules_and_their_helpers(tmp_path):
    def digest(helper=1, module=1, script=1):
        (tmp_path / "helper.py").write_text(f"def gain(): return {helper}")
        (tmp_path / "mine.py").write_text(f"from helper import gain\nclass Step: size = {module}")
        code = (
            "from emoframe.fingerprint import fingerprint; import mine\n"
            f"def inner(): return {script}\n"
            "class Own(mine.Step):\n  def transform(self): return inner() in {'a', 'b', 'c'}\n"
            "print(fingerprint(Own()))"
        )
        return subprocess.check_output([sys.executable, "-B", "-c", code], cwd=tmp_path)

    digests = [digest(), digest(), digest(helper=2), digest(module=2), digest(script=2)]
    assert digests[0] == digests[1]
    assert len(set(digests)) == 4
