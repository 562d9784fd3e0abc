"""Whatever a script's step can reach decides its digest, and nothing else does."""

import importlib
import sys
import threading
from itertools import count
from pathlib import Path
from types import ModuleType

import numpy as np
import pandas as pd
import pytest
from sklearn.base import clone
from sklearn.frozen import FrozenEstimator
from sklearn.preprocessing import StandardScaler

from emoframe.fingerprint import fingerprint

PRELUDE = """
import collections, contextlib, dataclasses, enum, functools, logging, os, re, sys, threading, types
import numpy as np, pandas as pd
from sklearn.base import BaseEstimator, TransformerMixin
def gain(x=0): return KNOB
"""
# Each defines `step`, whose result depends on KNOB.
REACHED = {
    "comprehension": "def step(): return [[gain() for _ in 'a'] for _ in 'b']",
    "lambda": "step = lambda: (lambda: gain())()",
    "default": "def step(f=gain): return f()",
    "closure": "step = (lambda f: lambda: f())(gain)",
    "recursion": "def step(n=1): return other(n)\ndef other(n): return step(0) if n else gain()",
    "function attribute": "def step(): return step.k\nstep.k = KNOB",
    "class in a function": "def step():\n class A: k = gain()\n return A.k",
    "static method": "class A:\n @staticmethod\n def f(): return KNOB\nstep = A().f",
    "class method": "class A:\n @classmethod\n def f(cls): return KNOB\nstep = lambda: A.f()",
    "property": "class A:\n k = property(lambda self: KNOB)\nstep = lambda: A().k",
    "cached property": "class A:\n k = functools.cached_property(gain)\nstep = lambda: A().k",
    "partial method": "class A:\n f = functools.partialmethod(gain)\nstep = lambda: A().f()",
    "list attribute": "class A: k = [{'a': np.array([KNOB])}]\nstep = lambda: A.k",
    "nested class": "class A:\n class B: k = KNOB\nstep = lambda: A.B.k",
    "base class": "class A: k = KNOB\nclass B(A): pass\nstep = lambda: B.k",
    "metaclass": "class M(type): k = KNOB\nclass A(metaclass=M): pass\nstep = lambda: A.k",
    "slots": "class A: __slots__ = ('k',)\na = A(); a.k = KNOB\nstep = lambda: a.k",
    "kept from pickle": "class A:\n def __getstate__(s): return {}\na = A(); a.k = KNOB\n"
    "step = lambda: a.k",
    "dataclass": "@dataclasses.dataclass(frozen=True, slots=True)\nclass A:\n"
    " k: list[int] | None = dataclasses.field(default_factory=gain)\nstep = lambda: A().k",
    "made dataclass": "A = dataclasses.make_dataclass('A', [('k', int, KNOB)])\nstep = lambda: A()",
    "enum": "class A(enum.IntEnum): K = KNOB\nstep = lambda k=A.K: k",
    "named tuple": "a = collections.namedtuple('A', 'k')(KNOB)\nstep = lambda: a.k",
    "default dict": "a = collections.defaultdict(gain)\nstep = lambda: a.default_factory()",
    "namespace": "a = types.SimpleNamespace(f=gain)\nstep = lambda: getattr(a, 'f')()",
    "lru_cache": "step = functools.lru_cache(gain)",
    "wraps": "step = functools.wraps(np.mean)(lambda: gain())",
    "context manager": "@contextlib.contextmanager\ndef step(): yield gain()",
    "vectorize": "f = np.vectorize(gain, otypes=[float])\nstep = lambda: f([1])",
    "mne.verbose": "import mne\n@mne.verbose\ndef step(verbose=None): return gain()",
    "scipy": "import scipy.stats\ndef step(): return scipy.stats.norm.rvs() + gain()",
    "partial": "step = functools.partial(gain, 1)",
    "singledispatch": "f = functools.singledispatch(lambda x: 0)\nf.register(int, gain)\n"
    "step = lambda: f(1)",
    "transformer": "class A(TransformerMixin, BaseEstimator):\n"
    " def transform(self, X, k=0): return gain()\nstep = lambda: A().transform(0)",
    "fitted estimator": "a = BaseEstimator(); a.mean_ = KNOB\nstep = lambda: a.mean_",
    "series index": "a = pd.Series([0], index=[KNOB])\nstep = lambda: a.idxmax()",
    "masked array": "a = np.ma.array([0, 0], mask=[0, KNOB - 1])\nstep = lambda: a.count()",
    "pattern": "a = re.compile('KNOB')\nstep = lambda: a.pattern",
    "logging": "log = logging.getLogger('a')\n"
    "def step(): log.debug('a'); print(end='', file=sys.stderr); return gain()",
    "counting": "n, log = collections.Counter(), []\n"
    "def step(): n['calls'] += 1; log.append(1); return gain()",
    "a list that is also read": "a = [KNOB]\ndef step(): a.extend([]); return a[0]",
}
OPAQUE = {
    "lock": "lock = threading.Lock()\nstep = lambda: lock",
    "generator": "numbers = (n for n in 'a')\nstep = lambda: numbers",
    "globals": "step = lambda: globals()['gain']()",
    "eval": "step = lambda: eval('gain()')",
    "sys.modules": "step = lambda: getattr(sys.modules[__name__], 'gain')()",
    "import_module": "def step():\n import importlib\n return importlib.import_module('a')",
    "frompyfunc": "step = np.frompyfunc(gain, 1, 1)",
}


@pytest.fixture
def notebook(monkeypatch):
    """Run code in a new ``__main__``, and return its ``step``."""

    def run(code, knob=1):
        monkeypatch.setitem(sys.modules, "__main__", main := ModuleType("__main__"))
        exec((PRELUDE + code).replace("KNOB", str(knob)), vars(main))
        return main.step

    return run


@pytest.fixture
def write(tmp_path, monkeypatch):
    """Write a module that the notebook can import."""
    monkeypatch.syspath_prepend(tmp_path)
    monkeypatch.setattr(sys, "dont_write_bytecode", True)

    def module(name, code):
        (tmp_path / f"{name}.py").write_text(code)
        importlib.invalidate_caches()

    yield module
    for file in tmp_path.glob("*.py"):
        sys.modules.pop(file.stem, None)


@pytest.mark.parametrize("code", REACHED.values(), ids=REACHED)
def test_an_edit_counts_and_a_rerun_does_not(notebook, code):
    first = fingerprint(step := notebook(code))
    step()
    assert fingerprint(step) == first
    assert fingerprint(notebook(f"\n\nunrelated = threading.Lock()\n{code}")) == first
    assert fingerprint(notebook(code, knob=2)) != first


@pytest.mark.parametrize("code", OPAQUE.values(), ids=OPAQUE)
def test_what_cannot_be_digested_never_matches(notebook, code):
    step = notebook(code)
    assert fingerprint(step) != fingerprint(step)


@pytest.mark.parametrize(
    "code",
    [
        "import outer\nstep = lambda: outer.f()",
        "import outer\nstep = lambda: getattr(outer, 'f')()",
        "from outer import f as step",
        "def step():\n import outer\n return outer.f()",
        "def step():\n from outer import f\n return f()",
    ],
)
def test_a_helper_of_a_helper_counts_on_disk_and_in_memory(notebook, write, code):
    write("outer", "def f():\n import inner\n return inner.GAIN")
    write("inner", "GAIN = 1")
    step = notebook(code)
    first = fingerprint(step)
    assert step() == 1
    assert fingerprint(step) == first
    write("inner", "GAIN = 2")
    edited = fingerprint(step)
    inner = importlib.reload(sys.modules["inner"])
    reloaded = fingerprint(step)
    inner.GAIN = 3
    assert len({first, edited, reloaded, fingerprint(step)}) == 4


def test_a_helper_may_have_a_standard_module_s_name(notebook, write):
    write("nturl2path", "GAIN = 1")
    step = notebook("import nturl2path\nstep = lambda: nturl2path")
    first = fingerprint(step)
    step().GAIN = 2
    assert fingerprint(step) != first


def test_changes_to_a_library_count(notebook, monkeypatch):
    step = notebook("step = lambda: np.pi")
    before = fingerprint(step), fingerprint(StandardScaler())
    monkeypatch.setattr(np, "pi", 3)
    monkeypatch.setattr(StandardScaler, "transform", lambda self, X: X)
    assert fingerprint(step) != before[0]
    assert fingerprint(StandardScaler()) != before[1]


def test_files_folders_and_variables_that_are_named_count(notebook, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "weights").mkdir()
    things = [
        notebook("step = lambda: open('weights/a.txt').read()"),
        notebook("step = lambda: os.listdir('./weights')"),
        notebook("step = lambda: os.environ['MY_GAIN']"),
        Path("weights"),
    ]
    digests = []
    for text in ("1", "22"):
        Path("weights/a.txt").write_text(text)
        monkeypatch.setenv("MY_GAIN", text)
        digests += map(fingerprint, things)
    assert len(set(digests)) == 8
    Path("weights/run").mkdir()
    Path("weights/run/results.sqlite").touch()
    assert list(map(fingerprint, things)) == digests[4:]


def test_what_survives_cloning_counts():
    frozen = [FrozenEstimator(StandardScaler().fit([[0], [n]])) for n in (1, 2)]
    steps = [*frozen, StandardScaler(), StandardScaler().set_output(transform="pandas")]
    assert len({fingerprint(clone(step)) for step in steps for _ in range(2)}) == 4


def test_tables_count_with_their_index_and_every_cell():
    def tables():
        long = [np.zeros(5000), np.where(np.arange(5000) == 2500, 1, 0.0)]
        return [
            *(pd.DataFrame({"a": [1]}, index=[n]) for n in (0, 1)),
            *(pd.Series([1], name=name) for name in "ab"),
            *(pd.Series(pd.Categorical(["a"], list(levels))) for levels in ("ab", "ba")),
            *(pd.Series([array]) for array in long),
            *(pd.MultiIndex.from_tuples([(0, n)]) for n in (0, 1)),
        ]

    assert len({fingerprint(table) for table in tables() + tables()}) == len(tables())


def test_a_shared_part_is_taken_apart_once():
    class Leaf:
        calls = count()

        def __reduce__(self):
            next(Leaf.calls)
            return "leaf"

    tree = Leaf()
    for _ in range(40):
        tree = [tree, tree]
    fingerprint(tree)
    assert next(Leaf.calls) == 1
    assert fingerprint(lock := threading.Lock()) != fingerprint(lock)
