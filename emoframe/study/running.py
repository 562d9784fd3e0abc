"""Run a study file or a registered study into a folder."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

import pandas as pd

from emoframe.analysis.report.files import update_report
from emoframe.engine.runtime import Progress
from emoframe.errors import EmoframeError
from emoframe.evaluations import Results, Runtime
from emoframe.paradigms.affect import by_target
from emoframe.registry import get_registry
from emoframe.study.loading import load_study
from emoframe.study.schema import Study
from emoframe.study.settings import changed_study, create_study
from emoframe.study.workspace import Workspace


def resolve_study(study: Any, params: Mapping[str, Any] | None = None) -> Any:
    """Turn a path, a registered name or a mapping into a :class:`Study`, or an object with ``run``.

    ``params`` are a registered study's parameters, or else a study's keys. Dots lead into either.
    """
    params = dict(params or {})
    if isinstance(study, str | Path):
        path = Path(study)
        if path.is_file() or path.suffix or len(path.parts) > 1:
            study = load_study(path)
        else:
            study, params = create_study(get_registry().component("study", str(study)), params)
    if isinstance(study, Study | Mapping):
        return changed_study(study, params)
    if not hasattr(study, "run"):
        raise EmoframeError(f"Expected a study, or an object with run(workspace); got {study!r}.")
    return study


def run_study(
    study: Any,
    out: str | Path | None = None,
    *,
    params: Mapping[str, Any] | None = None,
    n_jobs: int = 1,
    scheduler: str | None = None,
    overwrite: bool = False,
    progress: Progress | None = None,
) -> Results:
    """Run a study, reusing whatever of it the folder already holds.

    Parameters
    ----------
    study : path, str, mapping or Study
        A study file, a registered study's name, or a study's content.
    out : path, optional
        The folder for the results and the report. Without one, nothing is written.
    params : mapping, optional
        A registered study's parameters, or a study's keys, such as ``paradigm.target``.
    n_jobs, scheduler, overwrite, progress
        See :class:`emoframe.evaluations.Runtime`.

    Returns
    -------
    results : Results
        A pipeline that fails does not raise: look at ``results.failures``.
    """
    resolved = resolve_study(study, params)
    with Runtime(
        out, n_jobs=n_jobs, scheduler=scheduler, overwrite=overwrite, progress=progress
    ) as runtime:
        results = run_in(Workspace(runtime), resolved, study, params)
        if runtime.out is not None:
            results.save(runtime.out, runtime.store)
            update_report(runtime.out, runtime.store, results)
    return results


def run_in(
    workspace: Workspace, resolved: Any, study: Any, params: Mapping[str, Any] | None
) -> Results:
    """Run what :func:`resolve_study` made of ``study`` and ``params``."""
    if isinstance(resolved, Study):
        targets = by_target(resolved.make_paradigm())
        for target in targets:
            focused = resolved.paradigm | {"focus": target}
            workspace.evaluate(target, resolved.model_copy(update={"paradigm": focused}))
        results = _joined(workspace.parts) if targets else workspace.evaluate("", resolved)
        results.info["study"] = resolved.model_dump(exclude_none=True)
    else:
        resolved.run(workspace)
        results = Results.join(workspace.parts)
        name = study if isinstance(study, str) else type(resolved).__name__
        results.info["study"] = {"name": name, **(params or {})}
    if results.info["inputs"]:
        is_file = isinstance(study, str | Path) and Path(study).is_file()
        results.info["study_folder"] = str(Path(study).resolve().parent if is_file else Path.cwd())
    if workspace.left_out:
        reasons = pd.DataFrame(workspace.left_out.items(), columns=["left_out", "reason"])
        caption = "What this run could not do, and why."
        workspace.add_table("left-out", reasons, caption, title="What was left out")
    results.info["warnings"] += workspace.warnings
    results.info["warnings"] += [f"Left out: {k}. {why}" for k, why in workspace.left_out.items()]
    results.info["exhibits"] = workspace.exhibits
    if workspace.headline:
        results.info["headline"] = workspace.headline
    return results


def _joined(by_rating: dict[str, Results]) -> Results:
    """Join the parts of several ratings, and say which of them each warning concerns."""
    results, warnings = Results.join(by_rating), []
    infos = {rating: part.info for rating, part in by_rating.items()}
    # The terminal and the report know these by their text, and show them with their part.
    findings = {finding["message"] for info in infos.values() for finding in info["findings"]}
    for text in results.info["warnings"]:
        concerned = [rating for rating, info in infos.items() if text in info["warnings"]]
        is_plain = text in findings or len(concerned) == len(infos)
        warnings.append(text if is_plain else f"{', '.join(concerned)}: {text}")
    results.info["warnings"] = warnings
    return results
