"""Paths as the page shows them: a report is passed around, and its author's folders are not."""

import os
import re
from collections.abc import Callable, Iterator
from pathlib import PurePath
from typing import Any

from emoframe.evaluations.run_info import RunInfo


def path_shortener(info: RunInfo) -> Callable[[Any], Any]:
    """Make a function that shortens a run's paths wherever they stand in texts, lists and dicts.

    Paths become relative to the study's folder. Data that lies elsewhere keeps the name of the
    folder that holds it all, after an ellipsis.
    """
    study = PurePath(info.get("study_folder", ""))
    named = [*info.get("inputs", ()), *_paths_in(info.get("study", {}))]
    outside = [PurePath(path) for path in named if not PurePath(path).is_relative_to(study)]
    prefixes = {f"{study}{os.sep}": ""} if study.name else {}
    for folder in _common_folders(outside):
        prefixes.setdefault(
            f"{folder}{os.sep}", f"\N{HORIZONTAL ELLIPSIS}{os.sep}{folder.name}{os.sep}"
        )
    pattern = re.compile("|".join(map(re.escape, sorted(prefixes, key=len, reverse=True))))

    def shorten(value: Any) -> Any:
        if isinstance(value, dict):
            return {shorten(key): shorten(item) for key, item in value.items()}
        if isinstance(value, list):
            return [shorten(item) for item in value]
        if isinstance(value, str) and prefixes:
            # The last separator lets a path that is the folder itself match.
            is_folder = f"{value}{os.sep}" in prefixes
            text = pattern.sub(lambda found: prefixes[found[0]], value + os.sep * is_folder)
            return text or "." * is_folder
        return value

    return shorten


def _paths_in(value: Any) -> Iterator[str]:
    if isinstance(value, dict | list):
        for item in value.values() if isinstance(value, dict) else value:
            yield from _paths_in(item)
    elif isinstance(value, str) and PurePath(value).is_absolute():
        yield value


def _common_folders(paths: list[PurePath]) -> Iterator[PurePath]:
    """Yield the deepest folder that holds the paths, for each folder at the top of a disk."""
    trees: dict[tuple[str, ...], list[PurePath]] = {}
    for path in paths:
        if path.is_absolute() and len(path.parts) > 2:
            trees.setdefault(path.parts[:2], []).append(path.parent if path.suffix else path)
    for folders in trees.values():
        yield PurePath(os.path.commonpath(folders))
