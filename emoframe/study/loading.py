"""Read a study file."""

import re
from pathlib import Path
from typing import Any

import yaml

from emoframe.errors import EmoframeError
from emoframe.study.schema import Study


class _Loader(yaml.SafeLoader):
    """YAML 1.2's plain values: ``no`` and ``01`` stay text, and ``1e-3`` is a number."""

    yaml_implicit_resolvers: dict[Any, Any] = {}  # noqa: RUF012

    def construct_mapping(self, node: yaml.MappingNode, deep: bool = False) -> dict[Any, Any]:
        seen = set()
        for key, _ in node.value:
            if isinstance(key.value, str) and key.value != "<<":
                if key.value in seen:
                    raise yaml.MarkedYAMLError(
                        None, None, f"{key.value!r} is given twice", key.start_mark
                    )
                seen.add(key.value)
        return super().construct_mapping(node, deep)


for _tag, _pattern in {
    "null": r"~|null|Null|NULL|",
    "bool": r"true|True|TRUE|false|False|FALSE",
    "int": r"[-+]?(0|[1-9][0-9]*)",
    "float": r"[-+]?(([0-9]+\.[0-9]*|\.[0-9]+)([eE][-+]?[0-9]+)?|[0-9]+[eE][-+]?[0-9]+|\.inf)",
    "merge": r"<<",
}.items():
    _Loader.add_implicit_resolver(f"tag:yaml.org,2002:{_tag}", re.compile(f"({_pattern})$"), None)


def parse_yaml(text: str) -> Any:
    """Parse YAML into plain values."""
    try:
        return yaml.load(text, _Loader)
    except yaml.MarkedYAMLError as error:
        line = f"line {error.problem_mark.line + 1}: " if error.problem_mark else ""
        raise EmoframeError(f"{line}{error.problem}.") from error
    except yaml.YAMLError as error:
        raise EmoframeError(str(error)) from error


def load_study(path: str | Path) -> Study:
    """Read and check a study file. Its paths are relative to the file."""
    path = Path(path)
    if not path.is_file():
        raise EmoframeError(f"The study file {path} does not exist.")
    try:
        content = parse_yaml(path.read_text("utf-8-sig"))
        return Study.from_mapping(content, path.resolve().parent)
    except EmoframeError as error:
        raise EmoframeError(f"{path}: {error}") from error
