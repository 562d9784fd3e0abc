"""An evaluation made ready: data summarised, pipelines built, folds drawn and all of it checked."""

from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from copy import copy
from itertools import chain
from typing import Any

import numpy as np
from moabb.datasets.base import BaseDataset
from moabb.paradigms.base import BaseParadigm
from sklearn.base import clone

from emoframe.engine.averages import View
from emoframe.engine.epoch_sources import sources_of
from emoframe.engine.extraction import Extractor, Member
from emoframe.engine.plans import Plan, blaming, make_plans
from emoframe.engine.runtime import Runtime
from emoframe.errors import EmoframeError, UnsupportedSplitError, listed, unknown
from emoframe.evaluations.cohorts import Cohort, epoch_table
from emoframe.evaluations.design.duplicates import group_duplicates
from emoframe.evaluations.design.schedule import Schedule
from emoframe.evaluations.folds.protocol import LEVELS, Protocol, codes
from emoframe.evaluations.late_labels import with_late_labels
from emoframe.paradigms.base import TrialParadigm, no_epochs
from emoframe.pipelines import GroupedSearch
from emoframe.pipelines.stored_rows import StoredRows
from emoframe.pipelines.validation import check_estimator
from emoframe.scoring.targets import target_of
from emoframe.steps import Layout

_IN_MEMORY = 2**28  # Bytes of features.


class Benchmark:
    """Everything that comes before the first fit. Any mistake in the study is raised here.

    Attributes
    ----------
    members : list of Member
        Every recording.
    plans : dict of list of Plan
        The pipelines, made for each dataset.
    cohorts : list of Cohort
    duplicates : list of Duplicates
    schedule : Schedule
    warnings : list of str
        What the user should know, although the run goes on.
    """

    def __init__(
        self,
        datasets: Sequence[BaseDataset],
        paradigm: BaseParadigm,
        protocol: Protocol,
        pipelines: Mapping[str, Any],
        runtime: Runtime,
    ) -> None:
        self.datasets = {dataset.code: dataset for dataset in datasets}
        self.protocol = protocol
        self.runtime = runtime
        self.warnings: list[str] = []
        self.members: list[Member] = []
        self.plans: dict[str, list[Plan]] = {}
        self.extractors: dict[str, Extractor] = {}
        if not protocol.scope or len(datasets) == 1:
            paradigm = self._surveyed(paradigm, datasets)
        self.paradigm = self._on_shared_channels(paradigm) if not protocol.scope else paradigm
        for dataset in datasets:
            self._add(dataset, pipelines)
        self._check_labels()
        self._check_pipelines()
        self.duplicates = group_duplicates(self.members)
        self.warnings += map(str, self.duplicates)
        self.cohorts = [cohort for cohort in self._make_cohorts() if cohort.folds]
        self.schedule = self._schedule()
        self.warnings += self.schedule.unscored()

    def layout(self, cohort: Cohort) -> Layout:
        """Return the rate, channels and start time of a cohort's epochs."""
        return self.extractors[cohort.sources[0].dataset].layout

    def plans_for(self, cohort: Cohort) -> list[Plan]:
        """Return the pipelines as made for a cohort's data."""
        return self.plans[cohort.sources[0].dataset]

    def features(self, cohort: Cohort, plan: Plan) -> np.ndarray:
        """Return what a plan's fitted steps start from, a row for each of a cohort's epochs."""
        if plan.calibrated:  # Only one subject's input is then in memory at a time.
            return np.asarray(self.features_for_folds(cohort, plan))
        return np.asarray(self._gathered(cohort, plan, np.inf))

    def features_for_folds(self, cohort: Cohort, plan: Plan) -> np.ndarray | StoredRows:
        """Return the :meth:`features`; if they are large, in a file that every fold reads."""
        try:
            # A cluster's workers cannot read this machine's files.
            X = self._gathered(cohort, plan, np.inf if self.runtime.scheduler else _IN_MEMORY)
        except OSError:  # There is no room on disk.
            X = self._gathered(cohort, plan, np.inf)
        return self._calibrate(X, cohort, plan) if plan.calibrated else X

    def _gathered(self, cohort: Cohort, plan: Plan, limit: float) -> np.ndarray | StoredRows:
        parts, n_rows = self._parts(cohort, plan), len(cohort.y)
        leading = next(parts)
        if len(leading) == n_rows:
            return leading
        if leading[0].nbytes * n_rows > limit and not leading.dtype.hasobject:
            return StoredRows.write(chain([leading], parts))
        X, first = np.empty((n_rows, *leading.shape[1:]), leading.dtype), 0
        for part in chain([leading], parts):
            X[first : first + len(part)] = part
            first += len(part)
        return X

    def _parts(self, cohort: Cohort, plan: Plan) -> Iterator[np.ndarray]:
        """Yield the features of each of a cohort's recordings."""
        epochs, shapes = cohort.epochs, {}
        for position, source in enumerate(cohort.sources):
            part = self.extractors[source.dataset].features(source, plan)
            if "feature_row" in epochs:
                part = part[epochs["feature_row"][epochs["source"] == position].to_numpy()]
            if len(part):
                shapes[part.shape[1:]] = source.name
                if len(shapes) > 1:
                    found = " and ".join(f"{shape} in {name}" for shape, name in shapes.items())
                    raise EmoframeError(f"Its input must have one shape, and an epoch has {found}.")
                yield part

    def _calibrate(self, X: np.ndarray | StoredRows, cohort: Cohort, plan: Plan) -> np.ndarray:
        # Training subjects get the same allowance as the test subject, so that all look alike.
        seen = self.protocol.calibration_rows(cohort.epochs)[0]
        subjects = codes(cohort.epochs, LEVELS[:2])
        parts = []
        for subject in np.unique(subjects):
            own = subjects == subject
            part = np.asarray(X[own])
            for _, step in plan.calibrated:
                part = clone(step).fit(part[seen[own]]).transform(part)
            parts.append(part)
        stacked = np.concatenate(parts)
        calibrated = np.empty_like(stacked)
        calibrated[np.argsort(subjects, kind="stable")] = stacked
        return calibrated

    def _on_shared_channels(self, paradigm: BaseParadigm) -> BaseParadigm:
        if len(self.datasets) < 2:
            raise EmoframeError("cross-dataset needs at least two datasets.")
        layouts = {}
        for code, dataset in self.datasets.items():
            source = next(sources_of(dataset, paradigm, dataset.subject_list[0]))
            layouts[code] = Extractor(source, self.runtime, View()).layout
        if len({layout.sfreq for layout in layouts.values()}) > 1:
            rates = listed(f"{code} {layout.sfreq:g} Hz" for code, layout in layouts.items())
            raise EmoframeError(
                f"The rates differ ({rates}). Give the paradigm one with `resample`."
            )
        first, *others = (layout.ch_names for layout in layouts.values())
        shared = [name for name in first if all(name in other for other in others)]
        if not shared:
            raise EmoframeError(f"The datasets {listed(layouts)} share no channel.")
        if any(len(layout.ch_names) > len(shared) for layout in layouts.values()):
            self.warnings.append(f"Only the shared channels are used: {listed(shared, 64)}.")
        paradigm = copy(paradigm)
        paradigm.channels = paradigm.channels or shared
        return paradigm

    def _surveyed(self, paradigm: BaseParadigm, datasets: Sequence[BaseDataset]) -> BaseParadigm:
        if not isinstance(paradigm, TrialParadigm):
            return paradigm
        return paradigm.surveyed(datasets, self.runtime.cache)

    def _add(self, dataset: BaseDataset, pipelines: Mapping[str, Any]) -> None:
        protocol, code = self.protocol, dataset.code
        if str(protocol.split).startswith("chrono") and not getattr(dataset, "chronological", True):
            raise EmoframeError(f"{code}'s trials are not in time order; use another split.")
        paradigm = self._surveyed(self.paradigm, [dataset])
        sources = [s for who in dataset.subject_list for s in sources_of(dataset, paradigm, who)]
        if not sources:
            raise no_epochs(code, Counter())
        view = View.of(paradigm, dataset)
        extractor = self.extractors[code] = Extractor(sources[0], self.runtime, view)
        plans = self.plans[code] = make_plans(
            pipelines, extractor.layout, protocol.seed, target_of(protocol.metric)
        )
        for plan in plans:
            if plan.calibrated and protocol.calibration is None:
                raise EmoframeError(
                    f"Pipeline {plan.name!r} uses the test subject's unlabelled data. Allow that "
                    "in the evaluation with `calibration: all`, or a number of seconds."
                )
        members = with_late_labels(extractor.members(sources, plans), self.paradigm)
        if not any(len(info.metadata) for _, info in members):
            raise no_epochs(code, sum((Counter(s.dropped) for _, s in members), Counter[str]()))
        for source, info in members:
            if not len(info.metadata):
                self.warnings.append(str(no_epochs(source.name, Counter(info.dropped))))
        for note in dict.fromkeys(note for _, info in members for note in info.notes):
            names = [source.name for source, info in members if note in info.notes]
            which = f"{len(names)} of {len(members)} recordings: {listed(names, 4)}"
            self.warnings.append(f"{note} This concerns {which}.")
        self.members += members

    def _check_labels(self) -> None:
        found: dict[str, set[str]] = {code: set() for code in self.datasets}
        for source, info in self.members:
            found[source.dataset].update(info.metadata["label"].unique())
        for code, labels in found.items():
            wanted = getattr(self.paradigm, "events", None)
            wanted = wanted or getattr(self.datasets[code], "events", None) or ()
            if absent := [label for label in wanted if label not in labels]:
                self.warnings.append(f"{code} has no epoch of {listed(absent)}.")
            if len(labels) < 2:
                infos = (info for source, info in self.members if source.dataset == code)
                dropped = sum((Counter(info.dropped) for info in infos), Counter[str]())
                raise EmoframeError(
                    f"{code} has a single class, {min(labels)!r}; a classifier needs two or more."
                    + (f" It has no epoch of {listed(absent)}." if absent else "")
                    + "".join(f" {n} left out: {why}." for why, n in dropped.most_common(3))
                )
            if self.protocol.positive not in (None, *labels):
                raise unknown("positive class", self.protocol.positive, labels)
        if not self.protocol.scope and len({frozenset(labels) for labels in found.values()}) > 1:
            lists = "; ".join(f"{code}: {listed(sorted(labels))}" for code, labels in found.items())
            raise EmoframeError(
                f"cross-dataset needs the same classes in each ({lists}). Keep the shared ones "
                "with the paradigm's `events`."
            )

    def _check_pipelines(self) -> None:
        for code, plans in self.plans.items():
            tables = [info.metadata for source, info in self.members if source.dataset == code]
            labels = sorted({label for table in tables for label in table["label"].unique()})
            for plan in plans:
                with blaming(plan.name):
                    check_estimator(plan.estimator, labels)
                    self._check_input(code, plan, len(labels))

    def _check_input(self, code: str, plan: Plan, n_classes: int) -> None:
        """Let a last step see the shape of its input, where no fitted step can change it."""
        first, extractor = plan.fitted[0][1], self.extractors[code]
        if plan.calibrated or plan.cached_key in extractor.failures:
            return
        if len(plan.fitted) == 1 and hasattr(first, "check_input"):
            source = next(s for s, info in self.members if s.dataset == code and len(info.metadata))
            first.check_input(extractor.features(source, plan).shape[1:], n_classes)

    def _make_cohorts(self) -> list[Cohort]:
        groups: dict[str, list[Member]] = {}
        for source, info in self.members:
            if len(info.metadata):
                place = (f"{level} {getattr(source, level)}" for level in self.protocol.scope)
                groups.setdefault(", ".join(place) or "these datasets", []).append(
                    Member(source, info)
                )
        cohorts, refusals = [], []
        for name, members in groups.items():
            try:
                cohorts.append(self._checked(Cohort.of(members, self.protocol)))
            except EmoframeError as error:
                refusals.append(f"{self.protocol.name} cannot run on {name}: {error}")
        if not cohorts:
            raise UnsupportedSplitError(refusals[0])
        if refusals and self.protocol.unsupported != "skip":
            raise UnsupportedSplitError(
                f"{refusals[0]} This concerns {len(refusals)} of {len(groups)}; "
                "`unsupported: skip` leaves them out and reports it."
            )
        self.warnings += [f"Skipped: {refusal}" for refusal in refusals]
        return cohorts

    def _schedule(self) -> Schedule:
        members = [member for member in self.members if len(member.info.metadata)]
        sources = [source for source, _ in members]
        epochs = epoch_table(members)
        copies = {id(s): n for n, found in enumerate(self.duplicates, 1) for s in found.sources}
        position = epochs["source"].to_numpy()
        epochs["file"] = np.array([source.name for source in sources], object)[position]
        epochs["copy"] = np.array([copies.get(id(source), 0) for source in sources])[position]
        recordings = epochs.groupby("source").indices.values()
        rows_of = dict(zip(map(id, sources), recordings, strict=True))
        folds, labels = [], []
        for cohort in self.cohorts:
            rows = np.concatenate([rows_of[id(source)] for source in cohort.sources])
            tested = [fold for fold in cohort.folds if len(fold.test)]
            labels += [cohort.labels(fold).to_numpy()[fold.test] for fold in tested]
            folds += [(n, rows[fold.train], rows[fold.test]) for n, fold in enumerate(tested)]
        timed = {code: getattr(data, "chronological", True) for code, data in self.datasets.items()}
        untimed = [code for code in timed if not timed[code]]
        protocol = self.protocol
        return Schedule(
            epochs, folds, protocol.name, protocol.generalisation, protocol.metric, untimed, labels
        )

    def _checked(self, cohort: Cohort) -> Cohort:
        """Make sure that a search will find inner folds in every training set."""
        finals = (plan.fitted[-1][1] for plan in self.plans_for(cohort))
        for n_folds, seed in {
            (s.folds, s.random_state) for s in finals if type(s) is GroupedSearch
        }:
            for fold in cohort.folds:
                cohort.context.take(fold.train).folds(cohort.y_in(fold)[fold.train], n_folds, seed)
        return cohort
