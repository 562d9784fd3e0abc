"""``emoframe compare``."""

from collections.abc import Callable
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from emoframe.cli.options import check_output
from emoframe.cli.terminal import print_table
from emoframe.formatting import number, p_number

if TYPE_CHECKING:
    import pandas as pd

Folders = Annotated[
    list[Path], typer.Argument(metavar="DIR DIR", help="The folders of finished runs.")
]
Pipelines = Annotated[
    list[str] | None,
    typer.Option("--pipeline", metavar="NAME", help="Test only this pipeline; may be repeated."),
]
Metric = Annotated[str | None, typer.Option(metavar="NAME", help="Score all runs by this metric.")]
Out = Annotated[Path | None, typer.Option(metavar="FILE", help="Write the tests as a CSV.")]
_OF_A_RUN = ("summary.csv", "results.csv", "predictions.csv", "folds.csv")


def compare(
    folders: Folders, pipeline: Pipelines = None, metric: Metric = None, out: Out = None
) -> None:
    """Compare finished runs, by paired tests where they scored the same trials."""
    if out is not None:
        check_output(out, *(folder / file for folder in folders for file in _OF_A_RUN))
    from emoframe.analysis import comparing
    from emoframe.io import write_table

    found = comparing.compare(*folders, pipelines=pipeline, metric=metric)
    shown = ["run", "pipeline", "score", "low", "high", "chance", "verdict", "marks"]
    heading = ["part", "dataset", "evaluation", "metric"]
    for keys, table in found.scores.groupby(heading, sort=False):
        print(", ".join(filter(None, map(str, keys))))
        _print(table[shown])
        print()
    places = [f"{name}_{side}" for side in "ab" for name in ("run", "part", "dataset")]
    for keys, table in found.pairs.groupby(places, sort=False):
        a, b = (", ".join(filter(None, map(str, side))) for side in (keys[:3], keys[3:]))
        print(f"Paired tests of a ({a}) against b ({b})")
        names = {"pipeline_a": "a", "pipeline_b": "b"}
        columns = ["a", "b", "difference", "low", "high", "p_value", "outcome"]
        _print(table.rename(columns=names)[columns])
        basis = f"The tests count {' or '.join(table['tested_over'].unique())}."
        if table["tested_over"].str.endswith(("trials", "blocks")).any():
            basis += " They speak only of these subjects."
        print(f"{basis} {table['note'].iloc[0]}".strip() + "\n")
    if len(found.pairs) > 1:
        print(f"The p-values allow for all {found.pairs['p_value'].count()} tests.")
    if found.pairs[["verdict_a", "verdict_b"]].eq("confounded").any(axis=None):
        print("A confounded score may be higher for the reason that its marks name.")
    for reason in found.reasons:
        print(f"No paired test: {reason}")
    if out is not None:
        out.parent.mkdir(parents=True, exist_ok=True)
        write_table(found.pairs, out)
        print(f"The tests are in {out}")


def _print(table: "pd.DataFrame") -> None:
    cells = table.map(lambda cell: number(cell) if isinstance(cell, float) else cell)
    if "p_value" in table:
        cells["p_value"] = table["p_value"].map(p_number)
    print_table(list(table), cells.to_numpy().tolist())


COMMANDS: dict[str, Callable[..., None]] = {"compare": compare}
