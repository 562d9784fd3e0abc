"""Read a study file: YAML of plain values, within limits that no real study comes near."""

import re
from pathlib import Path
from typing import Any

import yaml

from emoframe.errors import EmoframeError
from emoframe.io import read_text
from emoframe.study.schema import Study

MAX_BYTES = 2**18
MAX_DEPTH = 32
MAX_EXPANDED = 2**19
"""Values and their characters, with every alias written out."""

_PLAIN = {
    "null": r"~|null|Null|NULL|",
    "bool": r"true|True|TRUE|false|False|FALSE",
    "int": r"[-+]?(0|[1-9][0-9]{0,99})",
    "float": r"[-+]?(([0-9]+\.[0-9]*|\.[0-9]+)([eE][-+]?[0-9]+)?|[0-9]+[eE][-+]?[0-9]+|\.inf)",
    "merge": r"<<",
}
_TAG = "tag:yaml.org,2002:"
_ADVICE = {
    r"found character '\t'": "Indent with spaces, not tabs.",
    "found character '`'": "Delete the ``` lines around the study.",
    "escape": "Write a Windows path without double quotes, or with forward slashes.",
    "mapping values are not allowed": "Check the indentation, and put # before any title above.",
}


class _Loader(yaml.SafeLoader):
    """YAML 1.2's plain values: ``no`` and ``01`` stay text, and ``1e-3`` is a number."""

    yaml_implicit_resolvers: dict[Any, Any] = {}  # noqa: RUF012

    def __init__(self, text: str) -> None:
        super().__init__(text)
        self._open = 0
        self._extents: dict[yaml.Node, tuple[int, int]] = {}

    def compose_node(self, parent: Any, index: Any) -> yaml.Node:
        """Measure each node as it is completed, so that no alias is ever expanded to be counted."""
        event = self.peek_event()
        if getattr(event, "tag", None) not in (None, f"{_TAG}str"):
            raise _fault(f"the tag {event.tag} is refused; a study holds plain values", event)
        too_deep = _fault(f"values are nested more than {MAX_DEPTH} deep", event)
        if self._open >= MAX_DEPTH:
            raise too_deep
        self._open += 1
        node = super().compose_node(parent, index)
        self._open -= 1
        assert node is not None
        if not isinstance(event, yaml.AliasEvent):
            self._extents[node] = self._measure(node)
        elif node not in self._extents:
            raise _fault(f"the alias *{event.anchor} is inside its own anchor", event)
        size, depth = self._extents[node]
        if self._open + depth > MAX_DEPTH:
            raise too_deep
        if size > MAX_EXPANDED:
            raise _fault(f"aliases expand to more than {MAX_EXPANDED:,} characters", event)
        return node

    def _measure(self, node: yaml.Node) -> tuple[int, int]:
        if isinstance(node, yaml.ScalarNode):
            return 1 + len(node.value), 1
        children = node.value
        if isinstance(node, yaml.MappingNode):
            _check_keys(node)
            children = [child for pair in node.value for child in pair]
        sizes, depths = zip((0, 0), *map(self._extents.__getitem__, children), strict=True)
        return 1 + sum(sizes), 1 + max(depths)


for _name, _pattern in _PLAIN.items():
    _Loader.add_implicit_resolver(f"{_TAG}{_name}", re.compile(f"({_pattern})$"), None)


def _check_keys(mapping: yaml.MappingNode) -> None:
    seen = set()
    for key, _ in mapping.value:
        if isinstance(key.value, str) and key.value != "<<":
            if key.value in seen:
                raise _fault(f"{key.value!r} is given twice", key)
            seen.add(key.value)


def _fault(problem: str, where: Any) -> yaml.MarkedYAMLError:
    return yaml.MarkedYAMLError(problem=problem, problem_mark=where.start_mark)


def parse_yaml(text: str) -> Any:
    """Parse YAML into plain values."""
    # Text pasted from a page or a word processor has no-break spaces, which YAML takes as letters.
    lines = text.replace("\N{NO-BREAK SPACE}", " ").split("\n")
    try:
        return yaml.load("\n".join(line.rstrip(" \t") for line in lines), _Loader)
    except yaml.MarkedYAMLError as error:
        line = f"line {error.problem_mark.line + 1}: " if error.problem_mark else ""
        advice = next((text for sign, text in _ADVICE.items() if sign in str(error.problem)), "")
        raise EmoframeError(f"{line}{error.problem}. {advice}".rstrip()) from error
    except yaml.reader.ReaderError as error:
        row = text.count("\n", 0, text.index(chr(error.character))) + 1
        raise EmoframeError(f"line {row}: {chr(error.character)!r} is not allowed.") from error
    except (OverflowError, ValueError) as error:
        raise EmoframeError(f"an escape names no character. {_ADVICE['escape']}") from error


def load_study(path: str | Path) -> Study:
    """Read and check a study file. Its paths are relative to the file."""
    path = Path(path)
    if not path.is_file():
        raise EmoframeError(f"The study file {path} does not exist.")
    if (size := path.stat().st_size) > MAX_BYTES:
        raise EmoframeError(f"{path} has {size:,} bytes; a study file may have {MAX_BYTES:,}.")
    text = read_text(path)
    try:
        return Study.from_mapping(parse_yaml(text), path.resolve().parent)
    except EmoframeError as error:
        raise EmoframeError(f"{path}: {error}") from error
