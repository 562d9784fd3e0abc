"""How a check ends, and the tests that checks of several kinds share."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Any, Literal

import cloudpickle
import numpy as np

from emoframe.errors import EmoframeError


@dataclass(frozen=True)
class Outcome:
    """What the check of one component found.

    Attributes
    ----------
    kind : str
        The component's kind, or ``"plugin"`` for the hooks themselves.
    name : str
    status : {"passed", "failed", "not exercised"}
        A component that needs the user's data or arguments is not exercised.
    detail : str
        What was tried, or what is wrong and how to mend it.
    """

    kind: str
    name: str
    status: Literal["passed", "failed", "not exercised"]
    detail: str

    def __str__(self) -> str:
        return f"{self.kind} {self.name}: {self.status}: {self.detail}"


class FaultError(Exception):
    """The component breaks a rule."""


class NotExercisedError(Exception):
    """The check cannot run the component."""


def require(condition: Any, fault: str) -> None:
    """Fail the check unless a condition holds."""
    if not condition:
        raise FaultError(fault)


@contextmanager
def blaming(fault: str) -> Iterator[None]:
    """Fail the check, saying what was being tried, if the component raises."""
    try:
        yield
    except (FaultError, NotExercisedError):
        raise
    except Exception as error:
        raise FaultError(f"{fault} ({explain(error)})") from error


def explain(error: BaseException) -> str:
    """Put an error on one line."""
    kind = "" if isinstance(error, EmoframeError) else f"{type(error).__name__}: "
    return kind + " ".join(str(error).split())


def same(one: Any, other: Any) -> bool:
    """Compare outputs, allowing for single precision and for the order of sums."""
    one, other = np.asarray(one), np.asarray(other)
    if one.shape != other.shape or one.dtype.kind != "f":
        return np.array_equal(one, other)
    size = np.abs(one[np.isfinite(one)]).max(initial=0)
    return np.allclose(one, other, rtol=1e-4, atol=1e-5 * size, equal_nan=True)


def as_sent(item: Any) -> Any:
    """Return the copy that a worker gets."""
    with blaming("It cannot be pickled, so it cannot be sent to a worker"):
        return cloudpickle.loads(cloudpickle.dumps(item))


def check_amplitude(microvolts: np.ndarray, advice: str) -> None:
    """Fail if ``(..., n_times)`` is about a million times larger or smaller than EEG."""
    spreads = np.nanstd(microvolts, axis=-1)
    require((spreads > 0).any(), "Its signal is flat.")
    spread = np.median(spreads[spreads > 0])
    require(
        0.01 < spread < 1e5,
        f"Its signal varies by {spread:.3g} microvolts, and EEG by tens: volts and microvolts are "
        f"mixed up. {advice}",
    )
