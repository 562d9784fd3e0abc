"""What a registered study works with: evaluations that resume, and a place for what it draws."""

from collections.abc import Mapping
from io import BytesIO
from typing import Any

import numpy as np
import pandas as pd

from emoframe.errors import EmoframeError
from emoframe.evaluations import Results, Runtime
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
    exhibits : list of dict
        The ``name``, ``kind``, ``caption`` and ``file`` of each table and figure so far.
    """

    def __init__(self, runtime: Runtime) -> None:
        self.runtime = runtime
        self.parts: dict[str, Results] = {}
        self.exhibits: list[dict[str, str]] = []

    @property
    def simulated(self) -> bool:
        """Whether any evaluation so far used simulated data."""
        datasets = (d for results in self.parts.values() for d in results.info["datasets"].values())
        return any(dataset["simulated"] for dataset in datasets)

    def evaluate(self, part: str, study: Study | Mapping[str, Any]) -> Results:
        """Run one benchmark. Its rows enter the run's tables under the name ``part``."""
        if part in self.parts:
            raise EmoframeError(f"The study already has a part called {part!r}.")
        study = study if isinstance(study, Study) else Study.from_mapping(study)
        results = study.make_evaluation().evaluate(study.pipelines, self.runtime)
        results.info["study"] = study.model_dump(exclude_none=True)
        self.parts[part] = results
        return results

    def add_table(self, name: str, table: pd.DataFrame, caption: str) -> None:
        """Write ``tables/<name>.csv``, without its index, and show it in the report."""
        table = table.assign(simulated=True) if self.simulated else table
        if path := self._add(name, "table", caption, f"tables/{name}.csv", table):
            write_table(table, path)

    def add_figure(self, name: str, figure: Any, caption: str) -> None:
        """Write a Matplotlib figure as ``figures/<name>.png``, and show it in the report."""
        if self.simulated:
            figure.text(1, 0, "Simulated data", ha="right", va="top", color="firebrick", size=8)
        figure.savefig(png := BytesIO(), format="png", dpi=130, bbox_inches="tight")
        content = np.frombuffer(png.getvalue(), np.uint8)
        if path := self._add(name, "figure", caption, f"figures/{name}.png", content):
            with replacing(path) as draft:
                draft.write_bytes(png.getvalue())

    def _add(self, name: str, kind: str, caption: str, file: str, content: Any) -> Any:
        caption += " Simulated data." if self.simulated else ""
        self.exhibits.append({"name": name, "kind": kind, "caption": caption, "file": file})
        self.runtime.store.put({file: {"content": content}})
        if self.runtime.out is None:
            return None
        (self.runtime.out / file).parent.mkdir(exist_ok=True)
        return self.runtime.out / file
