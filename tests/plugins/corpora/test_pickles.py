import pickle
from collections import OrderedDict
from pathlib import Path

import numpy as np
import pytest

from emoframe import EmoframeError
from emoframe_corpora.deap import DEAP
from emoframe_corpora.faced import FACED
from emoframe_corpora.pickles import read_pickle

VALUES = np.random.default_rng(0).normal(size=(2, 3, 4))
ARRAYS = {
    "plain": VALUES,
    "fortran": np.asfortranarray(VALUES),
    "transposed": VALUES.transpose(1, 0, 2),
    "strided": VALUES[:, ::2],
    "big-endian": VALUES.astype(">f4"),
    "integers": np.arange(300, dtype="int16"),
    "empty": np.empty((0, 3)),
}


def load(tmp_path, data):
    (tmp_path / "file.pkl").write_bytes(data)
    return read_pickle(tmp_path / "file.pkl")


def assert_holds_the_arrays(content):
    for name, array in ARRAYS.items():
        np.testing.assert_array_equal(content[name], array)


@pytest.mark.parametrize("protocol", range(pickle.HIGHEST_PROTOCOL + 1))
def test_every_protocol(tmp_path, protocol):
    others = [np.float32(1.5), {1, 2}, OrderedDict(a=(None, "é")), b"\xff"]
    content = load(tmp_path, pickle.dumps(ARRAYS | {"others": others}, protocol))
    assert_holds_the_arrays(content)
    assert content["others"] == others


def test_numpy_1(tmp_path):
    data = pickle.dumps(ARRAYS, 3)
    assert b"numpy._core" in data
    assert_holds_the_arrays(load(tmp_path, data.replace(b"numpy._core", b"numpy.core")))


@pytest.mark.filterwarnings("ignore::DeprecationWarning", "ignore:dtype")
def test_python_2(tmp_path, write):
    data = write.python2_pickle(ARRAYS)
    assert_holds_the_arrays(pickle.loads(data, encoding="latin1"))
    assert_holds_the_arrays(load(tmp_path, data))


class Touches:
    def __init__(self, path):
        self.path = path

    def __reduce__(self):
        return Path.touch, (self.path,)


@pytest.mark.parametrize(("kind", "name"), [(DEAP, "s01.dat"), (FACED, "sub001.pkl")])
def test_a_pickle_that_names_code_is_refused_and_not_run(tmp_path, kind, name):
    sign = tmp_path / "ran"
    (tmp_path / name).write_bytes(pickle.dumps({"data": VALUES, "labels": Touches(sign)}))
    with pytest.raises(EmoframeError, match=rf"{name} is refused, and was not run.*pathlib"):
        kind(tmp_path).recordings(1)[0].read()
    assert not sign.exists()


@pytest.mark.parametrize(
    "content", [np.array([None]), np.zeros(1, [("a", object)]), np.load, np.ma.ones(2), print]
)
def test_only_arrays_of_numbers_pass(tmp_path, content):
    with pytest.raises(EmoframeError, match="is refused"):
        load(tmp_path, pickle.dumps(content))
