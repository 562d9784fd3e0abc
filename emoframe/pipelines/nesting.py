"""A whole pipeline in the place of one step."""

from collections.abc import Sequence
from typing import Any

from emoframe.pipelines.build import build_pipeline
from emoframe.steps import Layout


def nested_pipeline(
    pipeline: str | dict[str, Any], *, sfreq: float, ch_names: Sequence[str], tmin: float = 0.0
) -> Any:
    """Make ``pipeline``, as a study file gives it, for what the steps before it leave."""
    return build_pipeline(pipeline, Layout(sfreq, tuple(ch_names), tmin))
