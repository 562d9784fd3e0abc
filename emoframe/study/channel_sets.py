"""Score a study's pipelines on some of its channels: a headset's, or the best few."""

from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, field, replace
from typing import Any

import pandas as pd

from emoframe.components import Spec
from emoframe.errors import EmoframeError
from emoframe.evaluations import Results
from emoframe.evaluations.results.results import stack
from emoframe.io import standard_name
from emoframe.pipelines.build import pipeline_name
from emoframe.registry import get_registry
from emoframe.scoring.metrics import Metric
from emoframe.study.schema import Study
from emoframe.study.workspace import Workspace

_ABSENT = "The data has none of its channels."
_MOVABLE = "Its electrodes are movable: see the best channels."
_COLUMNS = [
    *("set", "pipeline", "n_channels", "score", "sd", "chance", "n_missing", "missing", "marks"),
    *("note", "dataset", "metric", "low", "high", "p_value", "verdict", "tested_over"),
]


@dataclass(frozen=True)
class ChannelSet:
    """Some of a dataset's channels.

    Attributes
    ----------
    name : str
    n_channels : int
        How many of the data's channels it uses.
    channels : tuple of str, optional
        Which. None if they are the best in each fold's training data.
    missing : tuple of str
        The headset's channels that the data lacks. Nothing is put in their place.
    """

    name: str
    n_channels: int
    channels: tuple[str, ...] | None = None
    missing: tuple[str, ...] = ()

    @classmethod
    def of_device(cls, device: str, ch_names: Sequence[str]) -> "ChannelSet":
        """Find a registered device's channels among the data's."""
        present = {standard_name(name).lower(): name for name in ch_names}
        wanted = get_registry().device(device).channels
        found = {name: present.get(standard_name(name).lower()) for name in wanted}
        channels = tuple(name for name in found.values() if name is not None)
        return cls(device, len(channels), channels, tuple(n for n in found if found[n] is None))

    @classmethod
    def best(cls, n_channels: int) -> "ChannelSet":
        """Stand for the channels that rank best."""
        return cls(f"best {n_channels}", n_channels)

    def columns(self) -> dict[str, Any]:
        """Return what a table says of it."""
        return {
            "set": self.name,
            "n_channels": self.n_channels,
            "n_missing": len(self.missing),
            "missing": " ".join(self.missing),
        }


@dataclass(frozen=True)
class ChannelScores:
    """What :func:`score_channel_sets` finds.

    Attributes
    ----------
    table : DataFrame
        A row per set, pipeline and dataset: ``set``, ``n_channels``, ``n_missing``, ``missing``,
        the ``score`` and its ``verdict`` as :meth:`~emoframe.evaluations.Results.summary` gives
        them, and a ``note`` that says why there is no score.
    scores, predictions, folds : DataFrame
        As in :class:`~emoframe.evaluations.Results`, with the column ``set``.
    """

    table: pd.DataFrame
    scores: pd.DataFrame
    predictions: pd.DataFrame
    folds: pd.DataFrame
    # Each run, with the set and the pipeline that each of its pipelines' names stands for.
    _runs: Sequence[tuple[Results, Mapping[str, tuple[str, str]]]] = field(default=(), repr=False)

    def regrouped(self, groups: Mapping[str, str], metric: Metric) -> pd.DataFrame:
        """Summarise each ``set`` and pipeline again, with every label replaced by its group."""
        summaries = []
        for results, names in self._runs:
            if (tested := results.predictions).empty:
                continue
            coarse = {key: tested[key].map(groups) for key in ("label", "prediction")}
            tested = tested.drop(columns=tested.filter(regex="^score_").columns).assign(**coarse)
            summary = replace(results, predictions=tested).summary(metric).drop(columns="sd")
            summary[["set", "pipeline"]] = [names[name] for name in summary["pipeline"]]
            summaries.append(summary)
        return stack(summaries)

    def with_all_channels(self, whole: Results) -> "ChannelScores":
        """Add the results of the study itself, as the set ``all``."""
        n_channels = len(next(iter(whole.info["datasets"].values()))["ch_names"])
        summary = whole.summary().assign(**ChannelSet("all", n_channels).columns(), note="")
        return ChannelScores(
            stack([self.table, summary.reindex(columns=self.table.columns)]),
            stack([self.scores, whole.scores.assign(set="all")]),
            stack([self.predictions, whole.predictions.assign(set="all")]),
            stack([self.folds, whole.folds.assign(set="all")]),
            [*self._runs, (whole, {name: ("all", name) for name in summary["pipeline"]})],
        )


def score_channel_sets(
    workspace: Workspace,
    part: str,
    study: Study,
    sets: Sequence[ChannelSet],
    *,
    rank_by_pipeline: bool = False,
) -> ChannelScores:
    """Evaluate each of a study's pipelines on each set of channels.

    Parameters
    ----------
    workspace : Workspace
    part : str
        The name of these rows in the run's tables.
    study : Study
    sets : sequence of ChannelSet
    rank_by_pipeline : bool
        Rank channels by what each pipeline relies on, and not by ANOVA F; see
        :class:`emoframe.pipelines.RankChannels`.
    """
    cases = [_Case(one, spec, rank_by_pipeline) for one in sets for spec in study.pipelines]
    notes = {c.label: _ABSENT if c.set.missing else _MOVABLE for c in cases if not c.set.n_channels}
    batches: dict[tuple[str, ...] | None, list[_Case]] = {}
    for case in cases:
        if case.label not in notes:
            # An average reference or ICA would bring in electrodes that the headset does not have,
            # so the recordings are then cut down before they are preprocessed.
            early = case.set.channels if study.paradigm.get("preprocess") else None
            batches.setdefault(early, []).append(case)

    def evaluate(name: str, channels: Sequence[str] | None, batch: list[_Case]) -> Results:
        paradigm = dict(study.paradigm)
        if channels is not None:
            paradigm.pop("device", None)
            paradigm["channels"] = list(channels)
        update = {"paradigm": paradigm, "pipelines": [case.item() for case in batch]}
        return workspace.evaluate(name, study.model_copy(update=update))

    found = []
    for channels, batch in batches.items():
        with suppress(EmoframeError):
            name = part if channels is None else f"{part}: {batch[0].set.name}"
            found.append(evaluate(name, channels, batch))
            continue
        # One pipeline's need for a certain electrode must not cost the others their scores.
        for case in batch:
            try:
                found.append(evaluate(f"{part}: {case.label}", channels, [case]))
            except EmoframeError as error:
                notes[case.label] = str(error)
    notes |= {one["pipeline"]: one["message"] for results in found for one in results.failures}
    return _gather(cases, found, notes)


@dataclass(frozen=True)
class _Case:
    set: ChannelSet
    spec: Spec
    rank_by_pipeline: bool

    @property
    def label(self) -> str:
        return f"{pipeline_name(self.spec)} on {self.set.name}"

    def item(self) -> dict[str, Any]:
        whole = {"name": "pipeline", "pipeline": self.spec}
        first: dict[str, Any] = {"name": "best-channels", "n_channels": self.set.n_channels}
        if self.set.channels is not None:
            first = {"name": "pick-channels", "channels": list(self.set.channels)}
        elif self.rank_by_pipeline:
            first["estimator"] = whole
        return {"name": self.label, "steps": [first, whole]}


def _gather(cases: list[_Case], found: list[Results], notes: dict[str, str]) -> ChannelScores:
    sets = {case.label: case.set.name for case in cases}
    pipelines = {case.label: pipeline_name(case.spec) for case in cases}

    def joined(name: str) -> pd.DataFrame:
        table = stack([getattr(results, name) for results in found])
        labels = table.get("pipeline", pd.Series(dtype=str))
        return table.assign(set=labels.map(sets), pipeline=labels.map(pipelines))

    summary = stack([results.summary() for results in found]).to_dict("records")
    rows = [
        row
        | case.set.columns()
        | {"pipeline": pipelines[case.label], "note": notes.get(case.label, "")}
        for case in cases
        for row in [row for row in summary if row["pipeline"] == case.label] or [{}]
    ]
    table = pd.DataFrame([{"marks": ""} | row for row in rows], columns=_COLUMNS)
    names = {label: (sets[label], pipelines[label]) for label in sets}
    runs = [(results, names) for results in found]
    return ChannelScores(table, joined("scores"), joined("predictions"), joined("folds"), runs)
