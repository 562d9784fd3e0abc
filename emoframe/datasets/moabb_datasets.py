"""MOABB's datasets, by name."""

import re
import warnings
from collections.abc import Iterable, Sequence
from contextlib import suppress
from difflib import get_close_matches
from inspect import signature
from typing import Any

import moabb.datasets
from moabb.datasets.base import BaseDataset

from emoframe.datasets.base import select_subjects
from emoframe.errors import EmoframeError, unknown


def moabb_dataset(
    code: str,
    *,
    subjects: Sequence[int | str] | None = None,
    sessions: Sequence[int | str] | None = None,
    **options: Any,
) -> BaseDataset:
    """Make one of MOABB's datasets. MOABB downloads a subject's files when they are first read.

    Parameters
    ----------
    code : str
        Its class or its code, in any letter case: ``BI2014a`` or ``BrainInvaders2014a``.
    subjects, sessions : sequence, optional
        Those to use. By default, all.
    **options
        The other parameters of its class.
    """
    kind = _find(code)
    if sessions is not None:
        options["sessions"] = list(sessions)
    known = {key for key, p in signature(kind).parameters.items() if p.kind is not p.VAR_KEYWORD}
    # Several of these classes swallow a misspelt parameter in their **kwargs.
    if strays := sorted(options.keys() - known):
        raise unknown(f"parameter of {kind.__name__}:", strays[0], known)
    try:
        dataset = kind(**options)
    except (TypeError, ValueError) as error:
        raise EmoframeError(f"{kind.__name__}: {error}") from error
    if subjects is not None:
        dataset.subject_list = select_subjects(subjects, dataset.subject_list, dataset.code)
    return dataset


def _find(code: str) -> type[BaseDataset]:
    kinds = {
        _plain(name): kind
        for name, kind in vars(moabb.datasets).items()
        if isinstance(kind, type) and issubclass(kind, BaseDataset)
    }
    if _plain(code) not in kinds:
        kinds = _by_code(kinds.values()) | kinds
    if _plain(code) in kinds:
        return kinds[_plain(code)]
    names = (kinds[key].__name__ for key in get_close_matches(_plain(code), kinds))
    near = " or ".join(map(repr, dict.fromkeys(names)))
    advice = f"Did you mean {near}?" if near else "Give the name of a class in moabb.datasets."
    raise EmoframeError(f"MOABB has no dataset {code!r}. {advice}")


def _by_code(kinds: Iterable[type[BaseDataset]]) -> dict[str, type[BaseDataset]]:
    """Only an instance knows its code. Making one reads no data."""
    found = {}
    for kind in kinds:
        with suppress(TypeError, ValueError, ImportError), warnings.catch_warnings(action="ignore"):
            found[_plain(kind().code)] = kind
    return found


def _plain(name: str) -> str:
    return re.sub("[^a-z0-9]", "", name.lower())
