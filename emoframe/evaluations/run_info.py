"""What ``run.json`` holds. These are plain dicts, since users read them as they read the file."""

from collections.abc import Mapping, Sequence
from typing import Any, NotRequired, TypedDict


class EvaluationInfo(TypedDict):
    """The fields of :class:`Protocol`. A run of the first release has no ``stimuli``."""

    name: str
    scope: Sequence[str]
    unit: str
    split: Any
    folds: int | None
    test_size: float | None
    metric: str
    positive: str | None
    calibration: str | float | None
    stimuli: str


class DatasetInfo(TypedDict):
    """A dataset as it was analysed; ``epochs`` counts them by label."""

    simulated: bool
    doi: str | None
    subjects: list[int | str]
    recordings: int
    epochs: dict[str, int]
    sfreq: float
    ch_names: Sequence[str]
    tmin: float
    rating_scale: NotRequired[Sequence[float] | None]


class DroppedInfo(TypedDict):
    """How many things a recording lost for one reason."""

    dataset: str
    subject: int | str
    recording: str
    reason: str
    n: int


class CleanedInfo(TypedDict):
    """The channels or components of a recording that were treated in one way."""

    dataset: str
    subject: int | str
    recording: str
    action: str
    n: int
    which: list[str]


class RunInfo(TypedDict, total=False):
    """The record of a run. If it has ``parts``, the keys after that one are in each of them."""

    format_version: int
    seed: int
    versions: dict[str, Any]
    inputs: dict[str, str]
    fits: dict[str, int]
    failures: list[dict[str, str]]
    warnings: list[str]
    exhibits: list[dict[str, str]]
    headline: Sequence[str]
    study: dict[str, Any]
    study_folder: str
    parts: dict[str, "RunInfo"]
    evaluation: EvaluationInfo
    paradigm: dict[str, Any]
    pipelines: dict[str, dict[str, Any]]
    datasets: dict[str, DatasetInfo]
    dropped: list[DroppedInfo]
    cleaned: list[CleanedInfo]
    purged: int
    levelled: int
    findings: list[dict[str, Any]]


def rating_of(paradigm: Mapping[str, Any]) -> str:
    """Return the name of the rating that a paradigm's record labels by, or ``""``."""
    rating = paradigm.get("focus") or paradigm.get("target")
    rating = rating[0] if isinstance(rating, list) and rating else rating
    return rating if isinstance(rating, str) else ""


def parts_of(info: RunInfo) -> Mapping[str, RunInfo]:
    """Return each part's record by its name; a run of one benchmark is the part ``""``."""
    return info.get("parts", {"": info})
