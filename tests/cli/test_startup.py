import subprocess
import sys

import pytest

pytestmark = pytest.mark.slow


def last_line(code, *args):
    return subprocess.check_output([sys.executable, "-c", code, *args], text=True).splitlines()[-1]


def test_a_run_imports_neither_pyriemann_nor_pytorch(tmp_path):
    code = (
        "import sys; from emoframe.cli import app\n"
        "app(['demo', '--out', sys.argv[1]], standalone_mode=False)\n"
        "print({'moabb', 'pyriemann', 'torch'} & set(sys.modules))"
    )
    assert last_line(code, str(tmp_path)) == "{'moabb'}"


@pytest.mark.parametrize("first", ["import moabb", "import moabb.benchmark"])
def test_a_plugin_still_finds_all_of_moabb(first):
    import moabb

    names = [name for name in dir(moabb) if not name.startswith("_")]
    code = (
        f"import sys; from emoframe.cli.startup import import_moabb; import_moabb(); {first}\n"
        "from moabb import *; print([type(globals()[name]).__name__ for name in sys.argv[1:]])"
    )
    assert "benchmark" in names
    assert last_line(code, *names) == str([type(getattr(moabb, name)).__name__ for name in names])
