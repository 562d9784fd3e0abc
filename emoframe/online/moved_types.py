"""Model files name each step by its module. This finds the steps of modules that have moved."""

import io
import json
from importlib import import_module
from typing import Any
from zipfile import ZipFile

_MOVED = {
    f"emoframe.pipelines.{old}": [f"emoframe.pipelines.{module}" for module in new]
    for old, new in {
        "alignment": ["features.alignment"],
        "calibration": ["preprocessing.per_subject"],
        "channels": ["preprocessing.channel_ranking"],
        "features": ["features.band_power", "features.covariance", "features.samples"],
        "hierarchy": ["models.label_tree"],
        "network": ["models.network"],
        "preprocessors": ["preprocessing.spatial", "preprocessing.temporal"],
        "riemann": ["features.covariance", "features.tangent_space"],
        "search": ["search.grouped_search"],
    }.items()
}
"""Each former module, and those that now hold its classes."""


def with_current_types(steps: bytes) -> bytes:
    """Rewrite a skops archive so that it names each type where it is now."""
    with ZipFile(io.BytesIO(steps)) as old, ZipFile(buffer := io.BytesIO(), "w") as new:
        for name in old.namelist():
            content = old.read(name)
            if name == "schema.json":
                content = json.dumps(json.loads(content, object_hook=_relocated)).encode()
            new.writestr(name, content)
    return buffer.getvalue()


def _relocated(node: dict[str, Any]) -> dict[str, Any]:
    former = node.get("__module__")
    for module in _MOVED.get(former, ()) if isinstance(former, str) else ():
        if found := vars(import_module(module)).get(node["__class__"]):
            return node | {"__module__": found.__module__}
    return node
