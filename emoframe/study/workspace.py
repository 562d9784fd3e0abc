"""What a registered study works with: evaluations that resume, and a place for what it draws."""

import re
from collections.abc import Mapping
from io import BytesIO
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from emoframe.errors import EmoframeError
from emoframe.evaluations import Evaluation, Results, Runtime
from emoframe.evaluations.folds.protocol import Protocol
from emoframe.fingerprint import fingerprint
from emoframe.io.write import replacing, write_table
from emoframe.study.schema import Study


class Workspace:
    """Handed to a registered study's ``run(workspace)``.

    Attributes
    ----------
    runtime : Runtime
        The run's store, workers and progress display.
    parts : dict of Results
        The evaluations so far.
    studies : dict of Study
        What was asked for each part, the last of which may have been refused.
    exhibits : list of dict
        The ``name``, ``title``, ``kind``, ``caption`` and ``file`` of each table and figure so far,
        and its ``key`` in the store.
    left_out : dict of str
        Add what the study cannot do here, with the reason. It becomes a table and warnings.
    warnings : list of str
        Add whatever else the user should know.
    """

    def __init__(self, runtime: Runtime) -> None:
        self.runtime = runtime
        self.parts: dict[str, Results] = {}
        self.studies: dict[str, Study] = {}
        self.exhibits: list[dict[str, str]] = []
        self.left_out: dict[str, str] = {}
        self.warnings: list[str] = []
        self.headline: tuple[str, str] | None = None
        self._protocols: dict[str, Protocol | None] = {}

    @property
    def simulated(self) -> bool:
        """Whether any evaluation so far used simulated data."""
        datasets = (d for results in self.parts.values() for d in results.info["datasets"].values())
        return any(dataset["simulated"] for dataset in datasets)

    def evaluate(
        self, part: str, study: Study | Mapping[str, Any], *, protocol: Protocol | None = None
    ) -> Results:
        """Run one benchmark. Its rows enter the run's tables under the name ``part``."""
        if part in self.parts:
            raise EmoframeError(f"The study already has a part called {part!r}.")
        study = study if isinstance(study, Study) else Study.from_mapping(study)
        self.studies[part], self._protocols[part] = study, protocol
        results = self.evaluation(part).evaluate(study.pipelines, self.runtime)
        results.info["study"] = study.model_dump(exclude_none=True)
        self.parts[part] = results
        return results

    def evaluation(self, part: str) -> Evaluation:
        """Return the evaluation of a part, with the folds that it was run in."""
        evaluation, protocol = self.studies[part].make_evaluation(), self._protocols.get(part)
        return evaluation if protocol is None else evaluation._under(protocol)

    def set_headline(self, answer: str, evidence: str = "") -> None:
        """Open the report, and end the terminal's output, with the answer to the study's question.

        Without one, the report opens with the verdict of the first part.
        """
        self.headline = answer, evidence

    def add_table(self, name: str, table: pd.DataFrame, caption: str, *, title: str = "") -> None:
        """Write ``tables/<name>.csv``, without its index, and show it in the report.

        ``title`` heads it there; by default, its name in words.
        """
        table = _plain(table.assign(simulated=True) if self.simulated else table)
        if path := self._add(name, title, "table", caption, f"tables/{name}.csv", table):
            write_table(table, path)

    def add_figure(self, name: str, figure: Any, caption: str, *, title: str = "") -> None:
        """Write a Matplotlib figure as ``figures/<name>.png``, and show it in the report."""
        if self.simulated:
            figure.text(1, 0, "Simulated data", ha="right", va="top", color="firebrick", size=8)
        figure.savefig(png := BytesIO(), format="png", dpi=130, bbox_inches="tight")
        content = np.frombuffer(png.getvalue(), np.uint8)
        if path := self._add(name, title, "figure", caption, f"figures/{name}.png", content):
            with replacing(path) as draft:
                draft.write_bytes(png.getvalue())

    def _add(
        self, name: str, title: str, kind: str, caption: str, file: str, content: Any
    ) -> Path | None:
        if not name or re.search(r'[/\\:*?"<>|\x00-\x1f]', name):
            raise EmoframeError(f"The name of a {kind} must do as a file's name; got {name!r}.")
        if any(exhibit["file"].lower() == file.lower() for exhibit in self.exhibits):
            raise EmoframeError(f"The study already has a {kind} called {name!r}.")
        caption += " Simulated data." if self.simulated else ""
        # By content, so that a later run that breaks off leaves the last report's exhibits alone.
        key = fingerprint("exhibit", content)
        about = {"name": name, "title": title, "kind": kind, "caption": caption}
        self.exhibits.append(about | {"file": file, "key": key})
        self.runtime.store.put({key: {"content": content}})
        if self.runtime.out is None:
            return None
        (self.runtime.out / file).parent.mkdir(exist_ok=True)
        return self.runtime.out / file


def _plain(table: pd.DataFrame) -> pd.DataFrame:
    """Give a table the distinct text headings and the simple cells that files hold."""

    def cell(value: Any) -> Any:
        simple = value is None or value is pd.NA or isinstance(value, str | int | float | np.number)
        return value if simple else str(value)

    columns: dict[str, pd.Series] = {}
    for heading, column in table.reset_index(drop=True).items():
        name = " ".join(map(str, heading)).strip() if isinstance(heading, tuple) else str(heading)
        while name in columns:
            name += " "
        columns[name] = column if column.dtype.kind in "biuf" else column.astype(object).map(cell)
    return pd.DataFrame(columns)
