"""The paper's experiment, on a simulation, the user's data or its public counterpart."""

import json
from collections.abc import Iterable
from dataclasses import dataclass, field
from itertools import chain, product
from math import ceil
from typing import Any, Literal

import pandas as pd

from emoframe import get_registry
from emoframe.datasets import EEGDataset, recordings_of
from emoframe.errors import EmoframeError, has_extra
from emoframe.evaluations import FoldData, Results
from emoframe.fingerprint import fingerprint
from emoframe.io import boundaries
from emoframe.pipelines import LabelGroup, build_pipeline
from emoframe.steps import Layout
from emoframe.study import PaperStudy, Study, Workspace
from emoframe.study.channel_sets import ChannelSet, score_channel_sets
from emoframe_leoni2021 import exhibits
from emoframe_leoni2021.averaging import TMAX, TMIN
from emoframe_leoni2021.nodes import Probe, Split, Variant, examine
from emoframe_leoni2021.preprocessing import Cut
from emoframe_leoni2021.rows import Rows
from emoframe_leoni2021.simulation import CHANNELS
from emoframe_leoni2021.tree import StimulusTree

_SIMULATIONS: dict[str, dict[str, Any]] = {
    "quick": {"n_subjects": 4, "repetitions": 4, "sfreq": 32, "channels": list(CHANNELS[::6])},
    "default": {"n_subjects": 12, "repetitions": 20, "sfreq": 32},
    "full": {},
}
_COUNTS = {"quick": [4], "default": [2, 5, 10, 20, 35], "full": [1, 2, 5, 10, 20, 35, 50, 75, 100]}
_HEADSETS = ["emotiv-insight", "stat-x10", "emotiv-epoc", "stat-x24", "emotiv-flex"]
_BEST_HEADSET = 35
_TEST_SHARE = 6 / 21
_ROWS: tuple[Rows, ...] = ("spatial", "temporal")


@dataclass(kw_only=True)
class Leoni2021(PaperStudy):
    """Score both models on every representation, explain them, and try fewer electrodes.

    Parameters
    ----------
    hierarchy : nested lists of labels, optional
        By default the paper's tree or, for other labels, halves of them in sorted order.
    models : list of {"xgboost", "ffnn"}, optional
        By default both, or the first if PyTorch is not installed.
    devices : list of str
        Registered devices. By default the paper's five.
    dataset, paradigm, evaluation, size, effect, seed
        See :class:`~emoframe.study.PaperStudy`.
    """

    hierarchy: Any = None
    models: list[Literal["xgboost", "ffnn"]] | None = None
    devices: list[str] = field(default_factory=_HEADSETS.copy)

    def simulation(self) -> dict[str, Any]:
        """Return the simulated dataset for ``size``."""
        return {"name": "leoni2021-simulated"} | _SIMULATIONS[self.size]

    def run(self, workspace: Workspace) -> None:
        """Evaluate the parts, and add the paper's tables and figures."""
        for name in self.devices:
            get_registry().device(name)
        if self.hierarchy is not None:
            LabelGroup.parse(self.hierarchy)
        notes: list[str] = []
        models = self._models(notes)
        study = self._benchmark(models)
        folds = study.make_evaluation().iter_folds()
        first = next(folds)
        layout, labels = first.layout, list(first.context.class_names or ())
        tree = StimulusTree(None, self.hierarchy).tree_for(labels)
        variants = self._variants(models, layout, first.X_test.shape[2], notes)
        # A spent iterator lets go of its fold, which at full size is a quarter of a gigabyte.
        folds = chain(iter([first]), folds)
        del first
        notes.append(f"The tree of labels is {json.dumps(tree.nested(), ensure_ascii=False)}.")
        results = workspace.evaluate("stimuli", study)
        if results.failures:
            return
        if rejected := sum(d["n"] for d in results.info["dropped"] if "rejected" in d["reason"]):
            text = f"{rejected} trials were rejected; the paradigm's `reject` sets the limit."
            notes.append(text)
            if self.dataset is not None:
                workspace.warnings.append(text)
        found = self._examine(workspace, folds, variants, tree)
        verdicts = exhibits.verdicts_by_depth(results, tree)
        exhibits.add_scores(workspace, found["nodes"], found["depths"], verdicts)
        cut = layout.after(Cut(sfreq=layout.sfreq, tmin=layout.tmin))
        exhibits.add_importance(workspace, found["importance"], cut)
        if "xgboost" in models:
            self._fewer_channels(workspace, study, results, layout, tree)
        else:
            notes.append("The tables of electrodes and headsets need the model xgboost.")
        workspace.add_table(
            "notes", pd.DataFrame({"note": notes}), "What this run used, and what it had to omit."
        )

    def _models(self, notes: list[str]) -> list[str]:
        if self.models == []:
            raise EmoframeError("models is empty; name xgboost, ffnn or both.")
        if self.models is None and not has_extra("torch"):
            notes.append("The networks are left out: they need the extra 'torch'.")
            return ["xgboost"]
        return list(dict.fromkeys(self.models or ["xgboost", "ffnn"]))

    def _benchmark(self, models: list[str]) -> Study:
        """Make the paper's protocol, as far as the data has the subjects and the time for it."""
        pipelines = [{"name": f"leoni2021-{m}", "hierarchy": self.hierarchy} for m in models]
        paradigm: dict[str, Any] = {"name": "leoni2021-erp"}
        (dataset,) = self.part(paradigm, pipelines, "cross-subject").make_datasets()
        if self.dataset is not None and not self.paradigm.keys() & {"name", "tmax"}:
            paradigm |= _window(dataset)
        evaluation: dict[str, Any] = {"name": "cross-subject"}
        if (split := str(self.evaluation.get("split", "rotating-holdout"))).endswith("holdout"):
            evaluation |= {"split": split, "test_size": _TEST_SHARE}
        ours = split == "rotating-holdout" and "test_size" not in self.evaluation
        if ours and self.size != "full":
            n_subjects = len(dataset.subject_list)
            # The fewest rotations that test every subject.
            enough = ceil(n_subjects / ceil(n_subjects * _TEST_SHARE - 1e-9))
            evaluation["folds"] = 2 if self.size == "quick" else max(2, enough)
        return self.part(paradigm, pipelines, evaluation)

    def _variants(
        self, models: list[str], layout: Layout, n_times: int, notes: list[str]
    ) -> list[Variant]:
        """List the representations that differ on this data, the most processed last."""
        tmax = layout.tmin + (n_times - 1) / layout.sfreq
        notes.append(f"Epochs run from {layout.tmin:.3f} s to {tmax:.3f} s.")
        cuts, baselines = [False, True], [False, True]
        if layout.tmin >= 0:
            baselines = [False]
            notes.append("Nothing precedes the stimulus, so baseline correction is not compared.")
        if layout.tmin >= 0 and tmax <= 0.9 + 1e-9:
            cuts = [True]
            notes.append("The epochs lie within 0 to 0.9 s, so whole and cut ERPs are the same.")
        if self.size == "quick":
            cuts, baselines = cuts[-1:], baselines[-1:]
            notes.append("The quick size tries only the most processed representations.")
        return [Variant(*choice) for choice in product(models, _ROWS, cuts, baselines)]

    def _examine(
        self,
        workspace: Workspace,
        folds: Iterable[FoldData],
        variants: list[Variant],
        tree: LabelGroup,
    ) -> dict[str, pd.DataFrame]:
        """Look inside every variant in every fold, on the run's workers and through its store."""
        runtime, last = workspace.runtime, variants[-1]
        tables: dict[str, list[pd.DataFrame]] = {}
        for fold in folds:
            split = Split(fold.X_train, fold.y_train, fold.X_test, fold.y_test, fold.context)
            data, probes = fingerprint(split), {}
            for variant in variants:
                pipeline = build_pipeline(variant.spec(tree.nested()), fold.layout, self.seed)
                explain = (variant.cut, variant.baseline) == (last.cut, last.baseline)
                key = fingerprint(data, pipeline, explain)
                probes[variant] = Probe(key, pipeline, explain, self.seed)
            records = {probe.key: runtime.store.get(probe.key) for probe in probes.values()}
            todo = [p for p in probes.values() if runtime.overwrite or records[p.key] is None]
            finished = runtime.executor.fit(examine, [(split, todo)]) if todo else ()
            for done, (key, record) in enumerate(finished, start=1):
                records[key] = record
                runtime.store.put({key: record})
                runtime.progress(f"Nodes, fold {fold.index + 1}", done, len(todo))
            for variant, probe in probes.items():
                about = {"representation": variant.representation} | vars(variant)
                for name, table in (records[probe.key] or {}).items():
                    tables.setdefault(name, []).append(table.assign(**about))
        return {name: pd.concat(parts, ignore_index=True) for name, parts in tables.items()}

    def _fewer_channels(
        self, workspace: Workspace, study: Study, whole: Results, layout: Layout, tree: LabelGroup
    ) -> None:
        name, n_channels = "leoni2021-xgboost", len(layout.ch_names)
        pipelines = [item for item in study.pipelines if item["name"] == name]
        devices = [ChannelSet.of_device(d, layout.ch_names) for d in dict.fromkeys(self.devices)]
        best = [ChannelSet.best(count) for count in _COUNTS[self.size] if count < n_channels]
        scores = score_channel_sets(
            workspace,
            "channels",
            study.model_copy(update={"pipelines": pipelines}),
            [*devices, *best],
            rank_by_pipeline=True,
        ).with_all_channels(whole)
        table = scores.table[scores.table["pipeline"] == name]
        errors = exhibits.errors_by_depth(scores, name, tree)
        table = table.merge(errors, "left", "set").drop(columns="pipeline")
        ranked = [one.name for one in best]
        exhibits.add_channel_sets(
            workspace,
            table[table["set"].isin([*ranked, "all"])].drop(columns=["n_missing", "missing"]),
            table[~table["set"].isin(ranked) | (table["n_channels"] == _BEST_HEADSET)],
        )


@dataclass(kw_only=True)
class OnKaneshiro2015(Leoni2021):
    """The study on MOABB's ``Kaneshiro2015``: ten subjects, six classes, epochs of half a second.

    Its epochs come cleaned, so none is rejected. See :class:`Leoni2021` for the parameters.
    """

    dataset: str | dict[str, Any] | None = field(
        default_factory=lambda: {"name": "moabb", "code": "Kaneshiro2015"}
    )
    hierarchy: Any = field(
        default_factory=lambda: [
            {
                "animate": [
                    {"human": ["human_body", "human_face"]},
                    {"animal": ["animal_body", "animal_face"]},
                ]
            },
            {"inanimate": ["fruit_vegetable", "inanimate_object"]},
        ]
    )

    def __post_init__(self) -> None:
        if "name" not in self.paradigm:
            self.paradigm = {"tmin": 0.0, "tmax": 0.496, "reject": None} | self.paradigm


def _window(dataset: Any) -> dict[str, float]:
    """Shrink the paper's window to what data that comes as epochs holds."""
    if not isinstance(dataset, EEGDataset):
        first, last = dataset.interval
    else:
        contents = next(recordings_of(dataset, dataset.subject_list[0])).read()
        trials = contents.trials
        if "duration" not in trials or not 0 < len(trials) - 1 <= len(boundaries(contents.raw)):
            return {}
        starts = trials["onset"] - trials.get("event", trials["onset"])
        first = starts.max()
        last = (starts + trials["duration"]).min() - 1 / contents.raw.info["sfreq"]
    tmin, tmax = max(TMIN, round(float(first), 9)), min(TMAX, round(float(last), 9))
    return {"tmin": tmin, "tmax": tmax} if tmin < tmax else {}
