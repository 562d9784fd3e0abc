"""What a study says, and how it becomes datasets, a paradigm and an evaluation."""

from collections.abc import Mapping
from pathlib import Path
from typing import Annotated, Any, Literal, Self

from pydantic import BaseModel, BeforeValidator, ConfigDict, Field, ValidationError, model_validator

from emoframe.components import split_spec
from emoframe.errors import EmoframeError, unknown
from emoframe.evaluations.base import Evaluation, name_pipelines
from emoframe.evaluations.evaluations import EVALUATIONS
from emoframe.registry import get_registry
from emoframe.scoring.targets import AnyMetric

FORMAT_VERSION = 1
_MANIFESTS = (".csv", ".tsv", ".txt", ".xlsx")


def _as_item(value: Any) -> Any:
    name, params = split_spec(value, "component")
    return {"name": name, **params}


def as_dataset(value: Any) -> Any:
    """Write out a dataset that is given by its name alone, or by its manifest."""
    if isinstance(value, str | Path) and str(value).lower().endswith(_MANIFESTS):
        return {"name": "recordings", "manifest": str(value)}
    return value if hasattr(value, "subject_list") else _as_item(value)


Item = Annotated[dict[str, Any], BeforeValidator(_as_item)]
DatasetItem = Annotated[Any, BeforeValidator(as_dataset)]


class EvaluationItem(BaseModel):
    """A study's ``evaluation``. :class:`emoframe.evaluations.Evaluation` documents the keys."""

    model_config = ConfigDict(extra="forbid", coerce_numbers_to_str=True)

    name: str
    split: str = "stratified"
    folds: int | None = None
    test_size: float | None = None
    metric: AnyMetric | None = None
    positive: str | None = None
    calibration: Literal["all"] | float | None = None
    unsupported: Literal["refuse", "skip"] = "refuse"
    stimuli: Literal["shared", "new"] = "shared"


class Study(BaseModel):
    """A benchmark described by names alone.

    Attributes
    ----------
    dataset, datasets
        One item, or a list. A manifest's path is short for the ``recordings`` dataset.
    paradigm, pipelines, evaluation
        An item is a name, or a mapping with ``name`` and parameters.
    seed : int
    version : int
        The format of the study file.
    """

    model_config = ConfigDict(extra="forbid")

    dataset: DatasetItem | None = None
    datasets: list[DatasetItem] | None = None
    paradigm: Item
    pipelines: list[Item] = Field(min_length=1)
    evaluation: Annotated[EvaluationItem, BeforeValidator(_as_item)]
    seed: int = 0
    version: int = FORMAT_VERSION

    @model_validator(mode="after")
    def _has_data(self) -> Self:
        if (self.dataset is None) == (not self.datasets):
            raise EmoframeError("Give either `dataset` or a list of `datasets`.")
        return self

    @classmethod
    def from_mapping(cls, content: Any, folder: Path | None = None) -> "Study":
        """Check a study's keys and names. Relative paths are taken from ``folder``."""
        if not isinstance(content, Mapping):
            raise EmoframeError(
                "A study is a mapping with dataset, paradigm, pipelines, evaluation."
            )
        if isinstance(version := content.get("version"), int) and version > FORMAT_VERSION:
            raise EmoframeError(
                f"The study has format {version}, and this emoframe reads up to {FORMAT_VERSION}. "
                "Upgrade emoframe."
            )
        try:
            study = cls.model_validate(content)
        except ValidationError as error:
            raise _explain(error) from None
        study._check_names()
        for item in study._dataset_items():
            if isinstance(item, dict):
                _anchor(item, folder or Path.cwd())
        return study

    def make_datasets(self) -> list[Any]:
        """Make the datasets."""
        create = get_registry().create
        return [create("dataset", d) if isinstance(d, dict) else d for d in self._dataset_items()]

    def make_paradigm(self) -> Any:
        """Make the paradigm."""
        return get_registry().create("paradigm", self.paradigm)

    def make_evaluation(self) -> Evaluation:
        """Make the evaluation, with its datasets and paradigm."""
        return evaluation_of(self.evaluation, self.make_paradigm(), self.make_datasets(), self.seed)

    def _dataset_items(self) -> list[Any]:
        return self.datasets or [self.dataset]

    def _check_names(self) -> None:
        """Find misspelt names now, not after the data has been read."""
        registry = get_registry()
        if self.evaluation.name not in EVALUATIONS:
            raise unknown("evaluation", self.evaluation.name, EVALUATIONS)
        registry.component("paradigm", self.paradigm["name"])
        for item in name_pipelines(self.pipelines).values():
            if "steps" not in item:
                registry.component("pipeline", item["name"])
            elif isinstance(item["steps"], list):
                for step in item["steps"]:
                    registry.component("step", split_spec(step, "step")[0])


def evaluation_of(spec: Any, paradigm: Any, datasets: list[Any], seed: int) -> Evaluation:
    """Make an evaluation from the way a study file describes it."""
    try:
        item = spec if isinstance(spec, EvaluationItem) else EvaluationItem(**_as_item(spec))
    except ValidationError as error:
        raise _explain(error, within="evaluation") from None
    if item.name not in EVALUATIONS:
        raise unknown("evaluation", item.name, EVALUATIONS)
    options = item.model_dump(exclude={"name"})
    return EVALUATIONS[item.name](paradigm, datasets, random_state=seed, **options)


def _anchor(item: dict[str, Any], folder: Path) -> None:
    """Make absolute each parameter that the dataset annotates as a path, or names as one."""
    for key, parameter in get_registry().component("dataset", item["name"]).parameters().items():
        is_path = key in ("path", "manifest") or "Path" in str(parameter.annotation)
        if is_path and isinstance(item.get(key), str):
            item[key] = str(folder / Path(item[key].replace("\\", "/")).expanduser())


def _explain(error: ValidationError, within: str = "") -> EmoframeError:
    # A misspelt key also leaves one missing; the misspelling is the cause.
    first = min(error.errors(), key=lambda fault: fault["type"] != "extra_forbidden")
    place = (within, *first["loc"]) if within else first["loc"]
    *parents, last = place or ("",)
    if first["type"] == "extra_forbidden":
        model = EvaluationItem if parents else Study
        return unknown("key of the evaluation:" if parents else "key", last, model.model_fields)
    where = ".".join(str(part) for part in place[:2])
    if first["type"] == "missing":
        return EmoframeError(f"The study lacks `{where}`.")
    if first["type"] == "value_error":
        return EmoframeError(f"{where}: {first['ctx']['error']}".removeprefix(": "))
    return EmoframeError(f"{where}: {first['msg']}; got {first['input']!r}.")
