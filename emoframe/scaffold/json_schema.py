"""The study file's JSON Schema, with the names and parameters of what is installed."""

import inspect
import json
import warnings
from typing import Any

from pydantic import PydanticUserError, TypeAdapter

from emoframe.components import Component
from emoframe.errors import EmoframeError
from emoframe.evaluations.evaluations import EVALUATIONS
from emoframe.evaluations.folds.splitters import SPLITS, WITHIN_TRIAL
from emoframe.registry import get_registry
from emoframe.scaffold.parameters import Parameter, parameters_of
from emoframe.study.schema import FORMAT_VERSION, EvaluationItem, Study

Schema = dict[str, Any]

_STEP = {"$ref": "#/definitions/step"}
_SEARCH = {
    "label": {"type": ["string", "number"], "description": "The name in the results."},
    "search": {"type": ["object", "array"], "description": "A grid: step__parameter to values."},
    "search_folds": {"type": "integer", "minimum": 2},
    "search_budget": {"type": "integer", "minimum": 1},
}


def study_schema() -> Schema:
    """Return the schema, in draft 7, which editors know best. It imports every component."""
    dataset, pipeline = ({"$ref": f"#/definitions/{kind}"} for kind in ("dataset", "pipeline"))
    steps = {"type": "array", "items": _STEP, "minItems": 1}
    manifest = {"type": "string", "pattern": r"\.([cCtT][sS][vV]|[tT][xX][tT]|[xX][lL][sS][xX])$"}
    properties = {
        "dataset": dataset,
        "datasets": {"type": "array", "items": dataset, "minItems": 1},
        "paradigm": _item("paradigm"),
        "pipelines": {"type": "array", "items": pipeline, "minItems": 1},
        "evaluation": _evaluation(),
        "version": {"type": "integer", "maximum": FORMAT_VERSION},
    }
    others = {k: _type(f.annotation) for k, f in Study.model_fields.items() if k not in properties}
    return {
        "$schema": "http://json-schema.org/draft-07/schema#",
        "title": "emoframe study",
        "type": "object",
        "properties": properties | others,
        "additionalProperties": False,
        "required": [key for key, field in Study.model_fields.items() if field.is_required()],
        "oneOf": [{"required": ["dataset"]}, {"required": ["datasets"]}],
        "definitions": {
            "dataset": {"anyOf": [manifest, _item("dataset")]},
            "step": _item("step"),
            "pipeline": {
                "if": {"type": "object", "required": ["steps"]},
                "then": _mapping({"steps": steps, **_SEARCH}, ["name"]),
                "else": _item("pipeline", _SEARCH),
            },
        },
    }


def _item(kind: str, common: Schema | None = None) -> Schema:
    """Describe a registered name, alone or in a mapping with its parameters."""
    entries = {entry.item.name: entry for entry in get_registry().entries(kind)}
    rules = []
    for name, entry in entries.items():
        assert isinstance(entry.item, Component)
        try:
            parameters, takes_others = parameters_of(entry.item.load(), entry.kind)
        except EmoframeError:  # Its extra is missing, so only its name is known.
            continue
        properties = {parameter.name: _parameter(parameter, kind) for parameter in parameters}
        required = [parameter.name for parameter in parameters if parameter.required]
        mapping = _mapping(properties | (common or {}), required)
        mapping |= {"description": entry.item.summary, "additionalProperties": takes_others}
        chosen = {"properties": {"name": {"const": name}}, "required": ["name"]}
        rules.append({"if": chosen, "then": mapping})
    names = {"enum": list(entries)}
    mapping = {"properties": {"name": names}, "required": ["name"], "allOf": rules}
    return {"if": {"type": "object"}, "then": mapping, "else": names}


def _mapping(properties: Schema, required: list[str]) -> Schema:
    return {
        "properties": {"name": {}} | properties,
        "required": required,
        "additionalProperties": False,
    }


def _evaluation() -> Schema:
    names = {"enum": list(EVALUATIONS)}
    options = {key: _type(field.annotation) for key, field in EvaluationItem.model_fields.items()}
    options |= {"name": names, "split": {"enum": [*SPLITS, WITHIN_TRIAL]}}
    return {"if": {"type": "object"}, "then": _mapping(options, ["name"]), "else": names}


def _parameter(parameter: Parameter, kind: str) -> Schema:
    schema = _type(parameter.annotation)
    if parameter.name == "preprocess":
        schema = {"type": "array", "items": _STEP}
    elif parameter.name in ("estimator", "transformer") and kind == "step":
        schema = {"anyOf": [_STEP, {"type": "null"}]}
    elif parameter.name == "device" and kind in ("dataset", "paradigm"):
        schema = {"enum": [*(entry.item.name for entry in get_registry().entries("device")), None]}
    if parameter.text:
        schema["description"] = parameter.text
    try:
        return schema | {"default": json.loads(json.dumps(parameter.default, allow_nan=False))}
    except (TypeError, ValueError):
        return schema


def _type(annotation: Any) -> Schema:
    """Describe an annotation as loosely as a study file is read, or not at all."""
    if annotation is inspect.Parameter.empty or isinstance(annotation, str):
        return {}
    try:
        with warnings.catch_warnings(action="ignore"):
            schema = TypeAdapter(annotation).json_schema()
    except PydanticUserError:
        return {}
    return {} if "$defs" in schema else _loosened(schema)


def _loosened(schema: Any) -> Any:
    if isinstance(schema, list):
        return [_loosened(part) for part in schema]
    if not isinstance(schema, dict):
        return schema
    # Draft 7 spells a tuple's parts `items`, and has no format for paths.
    kept = {key.replace("prefixItems", "items"): _loosened(part) for key, part in schema.items()}
    kept.pop("format", None)
    if kept.get("type") == "string" and "enum" not in kept:
        kept["type"] = ["string", "number"]
    return kept
