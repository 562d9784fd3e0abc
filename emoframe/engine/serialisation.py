"""Arrays, tables and JSON in one checksummed file, with no pickle."""

import json
from collections.abc import Mapping
from pathlib import Path
from typing import IO, Any

import numpy as np
import pandas as pd


def pack(record: Mapping[str, Any], file: IO[bytes]) -> None:
    """Write a record whose values are arrays, tables, or anything that JSON holds."""
    arrays: dict[str, np.ndarray] = {}

    def put(array: np.ndarray) -> str:
        arrays[name := str(len(arrays))] = array
        return name

    def column(values: pd.Series) -> dict[str, Any]:
        if isinstance(values.dtype, np.dtype) and values.dtype != object:
            return {"array": put(values.to_numpy())}
        codes, uniques = pd.factorize(values)
        return {"codes": put(codes.astype(np.int32)), "uniques": uniques.tolist()}

    head: dict[str, Any] = {}
    for key, value in record.items():
        if isinstance(value, np.ndarray):
            head[key] = {"array": put(value)}
        elif isinstance(value, pd.DataFrame):
            head[key] = {"table": {name: column(value[name]) for name in value}}
        else:
            head[key] = {"json": value}
    arrays["head"] = np.frombuffer(to_json(head).encode(), np.uint8)
    np.savez(file, allow_pickle=False, **arrays)


def unpack(file: IO[bytes]) -> dict[str, Any]:
    """Read what :func:`pack` wrote. A damaged file raises."""
    with np.load(file, allow_pickle=False) as arrays:

        def value(node: dict[str, Any]) -> Any:
            if "table" in node:
                return pd.DataFrame({name: value(part) for name, part in node["table"].items()})
            if "codes" in node:
                uniques = np.array([*node["uniques"], None], object)
                return pd.Series(uniques[arrays[node["codes"]]]).infer_objects()
            return arrays[node["array"]] if "array" in node else node["json"]

        return {key: value(node) for key, node in json.loads(arrays["head"].tobytes()).items()}


def to_json(value: Any, indent: int | None = None) -> str:
    """Write JSON, with NumPy's values as plain ones and any other object as its text."""

    def plain(item: Any) -> Any:
        if isinstance(item, np.ndarray | np.generic):
            return item.tolist()
        return str(item) if isinstance(item, Path) else repr(item)

    return json.dumps(value, default=plain, indent=indent, ensure_ascii=False)
