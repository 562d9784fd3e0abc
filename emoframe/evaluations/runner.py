"""Run the units of work that the store lacks."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from typing import Any

from emoframe.engine.executors import Workload
from emoframe.engine.plans import Plan
from emoframe.engine.units import Failure, FoldRecord, Labelled, WorkUnit, one_thread, run_unit
from emoframe.evaluations.benchmark import Benchmark
from emoframe.evaluations.cohorts import Cohort
from emoframe.fingerprint import fingerprint


@dataclass
class PipelineRun:
    """A pipeline's folds in one cohort: each one's key, and its record or failure once known."""

    cohort: Cohort
    plan: Plan
    keys: list[str]
    records: dict[str, FoldRecord | Failure] = field(default_factory=dict)
    n_reused: int = 0

    @property
    def finished(self) -> list[FoldRecord]:
        """The records of the folds that did not fail, in order."""
        records = (self.records.get(key) for key in self.keys)
        return [record for record in records if isinstance(record, FoldRecord)]

    @property
    def failure(self) -> Failure | None:
        """The first fold's failure, if any failed."""
        records = (self.records.get(key) for key in self.keys)
        return next((record for record in records if isinstance(record, Failure)), None)


def run(benchmark: Benchmark, cohorts: Sequence[Cohort]) -> list[PipelineRun]:
    """Fit every pipeline in every fold, storing each unit as it finishes."""
    runtime, protocol = benchmark.runtime, benchmark.protocol
    runs: list[PipelineRun] = []
    waiting: dict[str, list[PipelineRun]] = {}
    # Pipelines that start from the same features share a unit, and so what they fit in common.
    families: dict[tuple[int, str], list[PipelineRun]] = {}
    for cohort in cohorts:
        fold_keys = cohort.fold_keys()
        for plan in benchmark.plans_for(cohort):
            allowance = protocol.calibration if plan.calibrated else None
            keys = [fingerprint(key, plan.key, protocol.seed, allowance) for key in fold_keys]
            runs.append(fitted := PipelineRun(cohort, plan, keys))
            for key in keys:
                if not runtime.overwrite and (record := runtime.store.get(key)) is not None:
                    fitted.records[key] = FoldRecord(**record)
                    fitted.n_reused += 1
                else:
                    waiting.setdefault(key, []).append(fitted)
            if fitted.n_reused < len(keys):
                families.setdefault((id(cohort), plan.input_key), []).append(fitted)
    if not waiting:
        return runs
    _fill_cache(benchmark, [fitted for family in families.values() for fitted in family])
    done = 0
    runtime.progress("Fitting", done, len(waiting))
    for results in runtime.executor.fit(run_unit, _batches(benchmark, list(families.values()))):
        runtime.store.put({k: vars(r) for k, r in results.items() if isinstance(r, FoldRecord)})
        for key, record in results.items():
            for fitted in waiting[key]:
                fitted.records[key] = record
        done += len(results)
        runtime.progress("Fitting", min(done, len(waiting)), len(waiting))
    return runs


def _fill_cache(benchmark: Benchmark, runs: Sequence[PipelineRun]) -> None:
    for code, extractor in benchmark.extractors.items():
        needs: dict[int, tuple[Any, list[Plan]]] = {}
        for fitted in runs:
            for source in fitted.cohort.sources:
                if source.dataset == code:
                    needs.setdefault(id(source), (source, []))[1].append(fitted.plan)
        extractor.fill(needs.values())


def _batches(benchmark: Benchmark, families: Sequence[Sequence[PipelineRun]]) -> Iterator[Workload]:
    for family in families:
        cohort, plan = family[0].cohort, family[0].plan
        units = []
        for index, fold in enumerate(cohort.folds):
            todo = (fitted for fitted in family if fitted.keys[index] not in fitted.records)
            if pipelines := {fitted.keys[index]: fitted.plan.fitted for fitted in todo}:
                units.append(WorkUnit(fold.train, fold.test, pipelines, fold.y))
        data = _load(benchmark, cohort, plan)
        if isinstance(data, Failure):
            for fitted in family:
                fitted.records = dict.fromkeys(fitted.keys, data)
        elif units:
            yield data, units
        del data


def _load(benchmark: Benchmark, cohort: Cohort, plan: Plan) -> Labelled | Failure:
    for code in {source.dataset for source in cohort.sources}:
        if failure := benchmark.extractors[code].failures.get(plan.cached_key):
            return failure
    try:
        with one_thread():
            return Labelled(benchmark.features_for_folds(cohort, plan), cohort.y, cohort.context)
    except Exception as error:
        return Failure.of(error)
