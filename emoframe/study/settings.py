"""Change a study's keys, or a registered study's parameters, at any depth."""

from collections.abc import Mapping
from dataclasses import MISSING, fields, is_dataclass
from pathlib import Path
from typing import Any

from emoframe.components import Component, keywords_of
from emoframe.errors import EmoframeError, listed, unknown
from emoframe.study.schema import Study, as_dataset


def changed(content: Mapping[str, Any], settings: Mapping[str, Any]) -> dict[str, Any]:
    """Return a copy with each setting made. Dots lead into a key, as in ``paradigm.target``."""
    content = dict(content)
    # An item that is replaced whole must not undo what is set inside it.
    for key in sorted(settings, key=lambda key: key.count(".")):
        if not all(path := key.split(".")):
            raise EmoframeError(f"{key!r} is not a key; one is written as in paradigm.length.")
        content = _with(content, path, 0, settings[key])
    return content


def changed_study(study: Study | Mapping[str, Any], settings: Mapping[str, Any]) -> Study:
    """Make a study with some of its keys set."""
    if isinstance(study, Study):
        if not settings:
            return study
        replaced = {"dataset", "datasets"} if {"dataset", "datasets"} & set(settings) else None
        study = study.model_dump(exclude_none=True, exclude=replaced)
    if study.get("datasets") and any(key.startswith("dataset.") for key in settings):
        raise EmoframeError("The study has a list of datasets; name one, as in datasets.0.path.")
    return Study.from_mapping(changed(study, settings))


def create_study(component: Component, settings: Mapping[str, Any]) -> tuple[Any, dict[str, Any]]:
    """Make a registered study; also return the nested keys that are of none of its parameters."""
    factory = component.load()
    declared, passed_on = keywords_of(factory), getattr(factory, "passes_on", ())
    takes_any = any(parameter.kind is parameter.VAR_KEYWORD for parameter in declared.values())
    own, rest, defaults = {}, {}, {}
    for key, value in settings.items():
        head, dot, _ = key.partition(".")
        if dot and (head in passed_on or not (head in declared or takes_any)):
            rest[key] = value
            continue
        own[key] = value
        if dot and head in declared:
            defaults[head] = _default(factory, head)
    params = changed(defaults, own)
    if passed_on and rest:
        params["settings"], rest = {**params.get("settings", {}), **rest}, {}
    study = component.create(params)
    if rest and not isinstance(study, Study | Mapping):
        raise unknown(f"parameter of {component.name}:", min(rest).partition(".")[0], declared)
    return study, rest


def _default(factory: Any, name: str) -> Any:
    for field in fields(factory) if is_dataclass(factory) else ():
        if field.name == name and field.default_factory is not MISSING:
            return field.default_factory()
    parameter = keywords_of(factory)[name]
    return None if parameter.default is parameter.empty else parameter.default


def _with(node: Any, path: list[str], depth: int, value: Any) -> Any:
    if depth == len(path):
        return value
    key, where = path[depth], ".".join(path[:depth])
    if isinstance(node, list | tuple):
        items, index = list(node), _position(node, key, where)
        items[index] = _with(items[index], path, depth + 1, value)
        return items
    if isinstance(node, str | Path):
        node = as_dataset(node) if path[0] in ("dataset", "datasets") else {"name": node}
    if node is not None and not isinstance(node, Mapping):
        raise EmoframeError(f"{'.'.join(path)} cannot be set: {where} is {node!r}, with no keys.")
    # A key such as a marker's code may be a number in the study.
    own = next((old for old in node or () if str(old) == key), key)
    return {**(node or {}), own: _with((node or {}).get(own), path, depth + 1, value)}


def _position(items: list[Any] | tuple[Any, ...], key: str, where: str) -> int:
    if key.isdecimal() and int(key) < len(items):
        return int(key)
    names = [
        str(item.get("label") or item.get("code") or item.get("name"))
        if isinstance(item, Mapping)
        else str(item)
        for item in items
    ]
    if names.count(key) != 1:
        raise EmoframeError(
            f"{where} is a list ({listed(names)}), and {key!r} does not pick one of its items. "
            f"Give a name, or a position from 0, as in {where}.0."
        )
    return names.index(key)
