"""The paper's experiment, on a simulation, the user's data or its public counterpart."""

import json
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from itertools import product
from math import ceil
from typing import Any, Literal

import pandas as pd

from emoframe import get_registry
from emoframe.datasets import EEGDataset, recordings_of
from emoframe.errors import EmoframeError, UnsupportedSplitError, has_extra
from emoframe.evaluations import FoldData, Results
from emoframe.fingerprint import fingerprint
from emoframe.io import boundaries
from emoframe.pipelines import LabelGroup, build_pipeline
from emoframe.steps import Layout
from emoframe.study import PaperStudy, Study, Workspace
from emoframe.study.channel_sets import ChannelSet, score_channel_sets
from emoframe_leoni2021 import exhibits
from emoframe_leoni2021.averaging import TMAX, TMIN
from emoframe_leoni2021.nodes import Probe, Split, Tables, Variant, examine
from emoframe_leoni2021.pipelines import ClassWeight
from emoframe_leoni2021.preprocessing import Cut
from emoframe_leoni2021.rows import Rows
from emoframe_leoni2021.shared_fits import shared_fits
from emoframe_leoni2021.shuffled_rows import score_shuffled
from emoframe_leoni2021.simulation import CHANNELS
from emoframe_leoni2021.tree import StimulusTree
from emoframe_leoni2021.verdicts import errors_by_depth, verdicts_by_depth, verdicts_by_node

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
_BEST_ROWS = {"xgboost": "spatial", "ffnn": "temporal"}
_PLACES = ["dataset", "subject", "session", "run", "trial", "stimulus", "onset"]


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
    class_weight : "balanced", optional
        Weigh a node's branches equally. None trains unweighted, as the paper does.
    shuffled_rows : bool
        Also score each model once with an ERP's rows on both sides of the split, marked as a leak.
    dataset, paradigm, evaluation, size, effect, seed
        See :class:`~emoframe.study.PaperStudy`.
    """

    hierarchy: Any = None
    models: list[Literal["xgboost", "ffnn"]] | None = None
    devices: list[str] = field(default_factory=_HEADSETS.copy)
    class_weight: ClassWeight = "balanced"
    shuffled_rows: bool = True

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
        try:
            with shared_fits().keeping():
                results = self._evaluate(workspace, self._benchmark(models))
            if not results.failures:
                self._add_exhibits(workspace, results, models, notes)
        finally:
            shared_fits().clear()

    def _evaluate(self, workspace: Workspace, study: Study) -> Results:
        """Run the benchmark on averages or, if they are too few for any split, on single trials."""
        try:
            return self.evaluate(workspace, study, "stimuli")
        except UnsupportedSplitError:
            chose_split = self.evaluation.keys() & {"split", "folds", "test_size"}
            if chose_split or self.paradigm.keys() & {"name", "average"}:
                raise
        trials = study.model_copy(update={"paradigm": study.paradigm | {"average": False}})
        results = self.evaluate(workspace, trials, "stimuli")
        workspace.left_out["averaging"] = (
            "There are too few averages to split, so the study classified single trials instead, "
            "which is not the paper's method. In its tables an ERP is one trial."
        )
        return results

    def _add_exhibits(
        self, workspace: Workspace, results: Results, models: list[str], notes: list[str]
    ) -> None:
        (dataset, *_) = results.info["datasets"].values()
        layout = Layout(dataset["sfreq"], tuple(dataset["ch_names"]), dataset["tmin"])
        tree = StimulusTree(None, self.hierarchy).tree_for(list(dataset["epochs"]))
        found = _stacked(self._look_inside(workspace, models, notes))
        notes.append(f"The tree of labels is {json.dumps(tree.nested(), ensure_ascii=False)}.")
        notes.append(f"The evaluation is {results.info['evaluation']['name']}.")
        if rejected := sum(d["n"] for d in results.info["dropped"] if "rejected" in d["reason"]):
            text = f"{rejected} trials were rejected; the paradigm's `reject` sets the limit."
            notes.append(text)
            if self.dataset is not None:
                workspace.warnings.append(text)
        by_depth = verdicts_by_depth(results, tree)
        by_node = verdicts_by_node(results, found["votes"])
        exhibits.add_verdicts(workspace, by_depth, by_node)
        exhibits.add_scores(
            workspace, found["nodes"], found["depths"], by_depth, found.get("leaks")
        )
        cut = layout.after(Cut(sfreq=layout.sfreq, tmin=layout.tmin))
        exhibits.add_importance(workspace, found["importance"], cut, by_depth, by_node)
        if "xgboost" in models:
            self._fewer_channels(workspace, workspace.studies["stimuli"], results, layout, tree)
        else:
            notes.append("The tables of electrodes and headsets need the model xgboost.")
        caption = "What this run used, and what it had to omit."
        workspace.add_table("notes", pd.DataFrame({"note": notes}), caption, title="Notes")

    def _models(self, notes: list[str]) -> list[str]:
        if self.models == []:
            raise EmoframeError("models is empty; name xgboost, ffnn or both.")
        if self.models is None and not has_extra("torch"):
            notes.append("The networks are left out: they need the extra 'torch'.")
            return ["xgboost"]
        return list(dict.fromkeys(self.models or ["xgboost", "ffnn"]))

    def _benchmark(self, models: list[str]) -> Study:
        """Make the paper's protocol, as far as the data has the subjects and the time for it."""
        options = {"hierarchy": self.hierarchy, "class_weight": self.class_weight}
        pipelines = [{"name": f"leoni2021-{model}", **options} for model in models]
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

    def _look_inside(
        self, workspace: Workspace, models: list[str], notes: list[str]
    ) -> Iterator[tuple[str, pd.DataFrame]]:
        """Yield the tables of every variant in every fold, and those of shuffled rows in one."""
        for number, fold in enumerate(workspace.evaluation("stimuli").iter_folds(), start=1):
            if number == 1:
                variants = self._variants(models, fold.layout, fold.X_test.shape[2], notes)
                fullest = [v for v in variants if v.processing == variants[-1].processing]
                if self.shuffled_rows:
                    best = {v: False for v in fullest if v.rows == _BEST_ROWS[v.model]}
                    yield from self._probe(workspace, score_shuffled, fold, best, "Shuffled rows")
            explain = {variant: variant in fullest for variant in variants}
            places = fold.metadata.filter(_PLACES).assign(fold=fold.index)
            for name, table in self._probe(
                workspace, examine, fold, explain, f"Nodes, fold {number}"
            ):
                yield name, table.join(places, "erp") if name == "votes" else table

    def _probe(
        self,
        workspace: Workspace,
        measure: Callable[[Split, Probe], tuple[str, Tables]],
        fold: FoldData,
        variants: dict[Variant, bool],
        stage: str,
    ) -> Iterator[tuple[str, pd.DataFrame]]:
        """Measure variants on the run's workers and through its store; explain those marked."""
        runtime = workspace.runtime
        split = Split(fold.X_train, fold.y_train, fold.X_test, fold.y_test, fold.context)
        task, probes = fingerprint(measure, split), {}
        for variant, explain in variants.items():
            spec = variant.spec(self.hierarchy, class_weight=self.class_weight)
            pipeline = build_pipeline(spec, fold.layout, self.seed)
            key = fingerprint(task, pipeline, explain)
            probes[variant] = Probe(key, pipeline, explain, self.seed)
        records = {probe.key: runtime.store.get(probe.key) for probe in probes.values()}
        todo = [p for p in probes.values() if runtime.overwrite or records[p.key] is None]
        finished = runtime.executor.fit(measure, [(split, todo)]) if todo else ()
        for done, (key, record) in enumerate(finished, start=1):
            records[key] = record
            runtime.store.put({key: record})
            runtime.progress(stage, done, len(todo))
        for variant, probe in probes.items():
            about = {"representation": variant.representation} | vars(variant)
            for name, table in (records[probe.key] or {}).items():
                yield name, table.assign(**about)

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
        errors = errors_by_depth(scores, name, tree)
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


def _stacked(named: Iterator[tuple[str, pd.DataFrame]]) -> Tables:
    """Put the tables of each name end to end."""
    tables: dict[str, list[pd.DataFrame]] = {}
    for name, table in named:
        tables.setdefault(name, []).append(table)
    return {name: pd.concat(parts, ignore_index=True) for name, parts in tables.items()}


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
