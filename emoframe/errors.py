"""Errors that a user can mend, and the phrases that their messages share."""

from collections.abc import Iterable
from difflib import get_close_matches
from importlib.util import find_spec

_EXTRAS = {
    "torch": ("torch", "skorch", "optuna"),
    "braindecode": ("braindecode", "torch", "skorch"),
    "dask": ("distributed",),
    "iclabel": ("mne_icalabel", "torch"),
    "lsl": ("mne_lsl",),
    "brainflow": ("brainflow",),
    "formats": ("antio", "defusedxml", "openpyxl", "pyxdf"),
}


class EmoframeError(ValueError):
    """A mistake in the input. The command line prints its message alone and exits with 2."""


class UnsupportedSplitError(EmoframeError):
    """The data cannot be split as the evaluation asks, although another evaluation might do."""


class EmoframeWarning(UserWarning):
    """Something that a user should know before trusting a result."""


def listed(items: Iterable[object], limit: int = 12) -> str:
    """Join items for a message, cutting a long list short."""
    names = [str(item) for item in items]
    more = f" and {len(names) - limit} more" if len(names) > limit else ""
    separator = "; " if any(", " in name for name in names) else ", "
    return separator.join(names[:limit]) + more


def unknown(what: str, name: object, known: Iterable[object]) -> EmoframeError:
    """Make the error for a name that is not known, with the nearest ones that are."""
    names = sorted({str(item) for item in known})
    lowered = {known.lower(): known for known in names}
    if near := get_close_matches(str(name).lower(), lowered, n=3, cutoff=0.6):
        advice = f"Did you mean {' or '.join(repr(lowered[match]) for match in near)}?"
    else:
        advice = f"Known: {listed(names, 20) or 'none'}."
    return EmoframeError(f"Unknown {what} {name!r}. {advice}")


def has_extra(extra: str) -> bool:
    """Tell whether one of emoframe's extras is installed, without importing it."""
    if extra not in _EXTRAS:
        raise unknown("extra", extra, _EXTRAS)
    return all(find_spec(module) is not None for module in _EXTRAS[extra])


def require_extra(extra: str, purpose: str) -> None:
    """Raise an error that names the install command if an extra is missing."""
    if not has_extra(extra):
        raise EmoframeError(
            f"{purpose} needs the {extra!r} extra. Install it with: "
            f'pip install "emoframe[{extra}]" (in a clone: pip install ".[{extra}]").'
        )
