"""Read MATLAB files."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from scipy.io import loadmat, whosmat

from emoframe.errors import EmoframeError


def variable_names(file: Path) -> list[str]:
    """List a file's variables without reading them."""
    with _reading(file):
        return [name for name, *_ in whosmat(file)]


def read_variables(file: Path, names: Sequence[str]) -> dict[str, Any]:
    """Read some variables, with structs as dicts and without axes of length one."""
    with _reading(file):
        return loadmat(file, variable_names=names, simplify_cells=True)


@contextmanager
def _reading(file: Path) -> Iterator[None]:
    try:
        yield
    except NotImplementedError:
        raise EmoframeError(
            f"{file} was saved with MATLAB's -v7.3. Use the publisher's copy, or save it with -v7."
        ) from None
    except Exception as error:
        raise EmoframeError(
            f"{file} is cut short or is not a MATLAB file ({type(error).__name__}: {error}). "
            "Download it again."
        ) from error
