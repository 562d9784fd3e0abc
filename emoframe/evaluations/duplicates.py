"""Find a signal that is listed twice."""

from collections.abc import Sequence
from typing import Any

from emoframe.errors import listed
from emoframe.evaluations.sources import Source


def find_duplicates(members: Sequence[tuple[Source, dict[str, Any]]]) -> list[str]:
    """Describe each set of recordings that hold the same signal."""
    names: dict[str, set[str]] = {}
    for source, summary in members:
        if summary["sketch"]:
            names.setdefault(summary["origin"], set()).add(source.name)
    return [f"{listed(sorted(same))} are duplicates." for same in names.values() if len(same) > 1]
