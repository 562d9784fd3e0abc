"""Numbers and names as messages, tables and the report say them."""

from collections.abc import Iterable
from math import isnan
from typing import Any

_METRICS = {
    "balanced_accuracy": "balanced accuracy",
    "roc_auc": "AUC",
    "f1": "F1",
    "pearson_r": "Pearson's r",
}


def metric_name(metric: str) -> str:
    """Return a metric's name in a sentence."""
    return _METRICS.get(metric, metric)


def number(value: float | None, digits: int = 3) -> str:
    """Write a score, or a dash if there is none."""
    return "\N{EN DASH}" if value is None or isnan(value) else f"{value:.{digits}f}"


def with_interval(row: Any, key: str = "score") -> str:
    """Write a row's value with its ``low`` and ``high``, as in ``0.710 (0.650 to 0.770)``."""
    return f"{number(row[key])} ({number(row['low'])} to {number(row['high'])})"


def p_number(value: float | None) -> str:
    """Write a p-value for a table."""
    return "< 0.001" if value is not None and value < 0.001 else number(value)


def p_value(value: float) -> str:
    """Write a p-value for a sentence."""
    return f"p {p_number(value)}" if value < 0.001 else f"p = {p_number(value)}"


def counted(n: int, noun: str) -> str:
    """Write ``1 subject`` or ``1,200 subjects``."""
    return f"{n:,} {noun}{'' if n == 1 else 's'}"


def joined(items: Iterable[str]) -> str:
    """Write ``a, b and c``."""
    *others, last = items
    return f"{', '.join(others)} and {last}" if others else last


def shortened(name: str, length: int) -> str:
    """Cut a long name in the middle, since names often differ at their end."""
    if len(name) <= length:
        return name
    return f"{name[: length // 2]}\N{HORIZONTAL ELLIPSIS}{name[len(name) - (length - 1) // 2 :]}"
