"""Audit a study file or a registered study."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

from emoframe.analysis.audit.outcome import Audit, run_digest
from emoframe.analysis.audit.procedure import examine
from emoframe.analysis.report.files import update_report
from emoframe.engine.runtime import Progress
from emoframe.errors import EmoframeError
from emoframe.evaluations import Runtime
from emoframe.study.running import resolve_study, run_in
from emoframe.study.workspace import Workspace


def audit_study(
    study: Any,
    out: str | Path | None = None,
    *,
    permutations: int | None = None,
    params: Mapping[str, Any] | None = None,
    n_jobs: int = 1,
    scheduler: str | None = None,
    progress: Progress | None = None,
) -> Audit:
    """Run a study, or reuse its run, and find out whether to believe its scores.

    Parameters
    ----------
    study, out, params, n_jobs, scheduler, progress
        See :func:`run_study`. The folder also gets ``audit.json``.
    permutations : int, optional
        How many to draw; with 0 there is no permutation test. By default up to 59, until the
        answer is plain.

    Returns
    -------
    audit : Audit
        A study whose data cannot support its split does not raise: look at ``audit.refusal``.
    """
    if permutations is not None and permutations < 0:
        raise EmoframeError(f"The number of permutations must be 0 or more; got {permutations}.")
    resolved = resolve_study(study, params)
    with Runtime(out, n_jobs=n_jobs, scheduler=scheduler, progress=progress) as runtime:
        workspace, audit, results = Workspace(runtime), Audit(), None

        def add(part: str) -> None:
            asked, found = workspace.studies[part], workspace.parts.get(part)
            evaluation = workspace.evaluation(part)
            audit.add(part, examine(evaluation, asked.pipelines, found, runtime, permutations))

        try:
            results = run_in(workspace, resolved, study, params)
        except EmoframeError:
            if refused := [part for part in workspace.studies if part not in workspace.parts]:
                add(refused[-1])
            if audit.refusal is None:
                raise
        else:
            audit.run = run_digest(results)
            if runtime.out is not None:
                results.save(runtime.out, runtime.store)
        for part in workspace.parts:
            add(part)
        if runtime.out is not None:
            audit.save(runtime.out, runtime.store)
            update_report(runtime.out, runtime.store, results)
    return audit
