"""``emoframe run``, ``demo`` and ``cache``."""

import sys
from collections import Counter
from collections.abc import Callable
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any, Literal

import typer

from emoframe.cli.startup import import_moabb
from emoframe.cli.terminal import print_table, progress_bar, warn
from emoframe.errors import EmoframeError

if TYPE_CHECKING:
    import pandas as pd

    from emoframe.evaluations import Results

_SHOWN = ["pipeline", "score", "low", "high", "chance", "p_value", "verdict", "marks"]

StudyArgument = Annotated[str, typer.Argument(help="A study file, or a registered study's name.")]
Out = Annotated[Path, typer.Option(metavar="DIR", help="The folder for the results.")]
Jobs = Annotated[int, typer.Option(metavar="N", help="Cores to use; -1 for all.")]
Scheduler = Annotated[str | None, typer.Option(metavar="ADDRESS", help="A Dask scheduler.")]
Settings = Annotated[
    list[str] | None,
    typer.Option(
        "--set",
        metavar="KEY=VALUE",
        help="A registered study's parameter, or a study's key, as in paradigm.target=arousal.",
    ),
]


def demo(out: Out = Path("demo"), jobs: Jobs = 1, debug: bool = False) -> None:
    """Run a small benchmark on simulated data, with no download."""
    run("demo", out, jobs, debug=debug)


def run(
    study: StudyArgument,
    out: Out,
    jobs: Jobs = 1,
    scheduler: Scheduler = None,
    settings: Settings = None,
    debug: bool = False,
    overwrite: Annotated[
        bool, typer.Option("--overwrite", help="Reuse nothing from earlier runs.")
    ] = False,
) -> None:
    """Run a study, or resume it if the folder holds part of it."""
    with progress_bar(jobs) as progress:
        from emoframe.engine.executors import workers_starting

        # A folder that has results may need no fit, and then no worker.
        with workers_starting(1 if scheduler or (out / "results.csv").exists() else jobs):
            import_moabb()
            from emoframe.evaluations.results.results import late_warnings
            from emoframe.study import run_study

        params = parse_settings(settings)
        results = run_study(
            study,
            out,
            params=params,
            n_jobs=jobs,
            scheduler=scheduler,
            overwrite=overwrite,
            progress=progress,
        )
    _print_scores(results)
    if headline := results.info.get("headline"):
        print("\n" + "\n".join(filter(None, headline)))
    fits = results.info["fits"]
    print(f"\n{fits['computed']} fits computed, {fits['reused']} reused.")
    print(f"Results are in {out}; open {out / 'report.html'}")
    for text in late_warnings(results):
        warn(text)
    exit_on_failures(results.failures, debug=debug)


def cache(
    action: Annotated[
        Literal["show", "clear"], typer.Argument(metavar="show|clear", help="What to do.")
    ] = "show",
) -> None:
    """Show the feature cache, or clear it. No result is kept there."""
    from emoframe.engine.cache import FeatureCache

    features = FeatureCache()
    if action == "clear":
        features.trim(0)
    sizes = features.entries().values()
    print(f"{features.folder}: {len(sizes)} entries, {sum(sizes) / 1e6:.1f} MB")
    print(f"The limit is {features.limit / 1e9:g} GB; EMOFRAME_CACHE_GB changes it.")


def parse_settings(settings: list[str] | None) -> dict[str, Any]:
    """Read ``KEY=VALUE`` options, whose values are YAML."""
    from emoframe.study.loading import parse_yaml

    params = {}
    for setting in settings or []:
        key, equals, value = setting.partition("=")
        if not equals:
            raise EmoframeError(f"--set takes KEY=VALUE; got {setting!r}.")
        params[key] = parse_yaml(value)
    return params


def exit_on_failures(failures: list[dict[str, str]], *, debug: bool = False) -> None:
    """Name each pipeline that failed and, if any did, exit with status 1."""
    for failure in failures:
        cause = failure["traceback" if debug else "message"]
        where = f"{failure['pipeline']!r} failed on {failure['dataset']}"
        print(f"Error: pipeline {where}: {cause}", file=sys.stderr)
    if failures:
        raise typer.Exit(1)


def _print_scores(results: "Results") -> None:
    summary = results.summary()
    if summary.empty:
        return
    heading = [key for key in ("part", "dataset", "evaluation", "metric") if key in summary]
    for keys, table in summary.groupby(heading, sort=False):
        print("\n" + ", ".join(map(str, keys)))
        cells = table[_SHOWN].map(lambda cell: f"{cell:.3f}" if isinstance(cell, float) else cell)
        cells["p_value"] = cells["p_value"].replace("0.000", "<0.001")
        print_table(_SHOWN, cells.replace("nan", "-").to_numpy().tolist())
        print(_conclusion(table))
    if "dropped" in (info := results.info):
        dropped = Counter[str]()
        for row in info["dropped"]:
            dropped[row["reason"]] += row["n"]
        dropped["training epochs that overlap a test epoch, over all folds"] = info["purged"]
        dropped["training epochs cut to level the folds, over all folds"] = info["levelled"]
        for reason, count in (+dropped).most_common():
            print(f"Left out: {count} ({reason})")


def _conclusion(summary: "pd.DataFrame") -> str:
    verdicts = set(summary["verdict"])
    if verdicts == {"untestable"}:
        return "There are too few trials or subjects for any outcome to count."
    tested = summary["tested_over"][summary["verdict"] != "untestable"]
    basis = f"The tests count {' or '.join(tested.unique())}."
    if "above-chance" in verdicts:
        return basis
    if "confounded" in verdicts:
        return f"{basis} What is above chance has another explanation: see the marks."
    return f"{basis} No pipeline is above chance."


COMMANDS: dict[str, Callable[..., None]] = {"demo": demo, "run": run, "cache": cache}
