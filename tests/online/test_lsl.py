"""LSL's discovery multicasts, so its tests run in a network namespace that has only loopback."""

import shutil
import subprocess
import sys
from pathlib import Path

import pytest

from emoframe.errors import has_extra

LOOPBACK = ["sh", "-c", 'ip link set lo up && exec "$@"', "sh"]


def namespace():
    # The second form is for a user who is not root.
    for flags in ("-n", "-rn") if shutil.which("unshare") else ():
        command = ["unshare", flags, *LOOPBACK]
        if subprocess.run([*command, "true"], capture_output=True).returncode == 0:
            return command
    return None


@pytest.mark.slow
def test_real_outlets_and_inlets(need, tmp_path):
    need(has_extra("lsl"), "mne-lsl is not installed")
    need(isolated := namespace(), "no network namespace can be made: it takes unshare and ip")
    cases = Path(__file__).with_name("lsl_cases.py")
    pytest = [sys.executable, "-m", "pytest", "-q", "-pno:cacheprovider", f"--basetemp={tmp_path}"]
    run = subprocess.run([*isolated, *pytest, cases], capture_output=True, text=True, timeout=900)
    assert run.returncode == 0, run.stdout + run.stderr
