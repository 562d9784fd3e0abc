import os
from pathlib import Path

import mne
import pytest
from hypothesis import settings
from typer.testing import CliRunner

import emoframe
from emoframe.cli import app
from emoframe.datasets import Simulated

settings.register_profile("seeded", derandomize=True, deadline=None, max_examples=40, database=None)
settings.load_profile("seeded")

DATA = Path(os.environ.get("EMOFRAME_TEST_DATA") or Path(__file__).parents[2] / "shared" / "data")


@pytest.fixture(scope="session", autouse=True)
def _isolated(tmp_path_factory):
    """Keep caches and MOABB's result files out of the user's home."""
    home = tmp_path_factory.mktemp("home")
    with pytest.MonkeyPatch.context() as patch, mne.use_log_level("error"):
        patch.setenv("EMOFRAME_CACHE", str(home / "cache"))
        patch.setenv("XDG_CACHE_HOME", str(home))
        patch.setenv("_MNE_FAKE_HOME_DIR", str(home))
        patch.setenv("MNE_DATA", str(home))
        patch.setenv("MOABB_RESULTS", str(home))
        # Otherwise MOABB fetches from a mirror before it asks a stand-in for its data.
        patch.setenv("MOABB_DOWNLOAD_PROVIDER", "upstream")
        patch.setenv("MPLBACKEND", "agg")
        yield


@pytest.fixture(scope="session")
def need():
    """``need(condition, reason)`` skips a test, or fails it where everything must run."""

    def check(condition, reason):
        if not condition:
            (pytest.fail if os.environ.get("EMOFRAME_TEST_ALL") else pytest.skip)(reason)

    return check


@pytest.fixture(scope="session")
def real_data(need):
    """The folder of real recordings, which are not part of the repository."""
    need(DATA.is_dir(), f"no real recordings in {DATA}; set EMOFRAME_TEST_DATA")
    return DATA


@pytest.fixture
def small():
    return Simulated(n_subjects=3, n_trials=10, duration=3, channels=["F3", "F4", "Pz"])


@pytest.fixture
def cli():
    """Run the command line in this process: ``cli("run", study, "--out", folder)``."""
    return lambda *args: CliRunner().invoke(app, [str(arg) for arg in args], catch_exceptions=False)


@pytest.fixture
def registry():
    """The registry, without whatever the test adds to it afterwards."""
    registry = emoframe.get_registry()
    before = {plugin.name for plugin in registry.plugins}
    yield registry
    for name in {plugin.name for plugin in registry.plugins} - before:
        registry.unregister(name)


@pytest.fixture
def manifest(tmp_path):
    """Write ``{file name: Raw}`` and a manifest's lines; return the manifest's path."""

    def write(raws, *lines):
        for name, raw in raws.items():
            raw.save(tmp_path / name, fmt="double", overwrite=True, verbose="error")
        (tmp_path / "recordings.csv").write_text("\n".join(lines) + "\n")
        return tmp_path / "recordings.csv"

    return write
