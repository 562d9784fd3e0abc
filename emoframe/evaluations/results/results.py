"""What a run leaves."""

from collections.abc import Sequence
from contextlib import closing
from dataclasses import dataclass, field
from html import escape
from pathlib import Path
from typing import cast

import pandas as pd

from emoframe.engine.serialisation import to_json
from emoframe.engine.store import FILE_NAME, ResultStore
from emoframe.errors import EmoframeError
from emoframe.evaluations.results.latex import summary_tex
from emoframe.evaluations.results.signals import SignalSummary, distinct_signals
from emoframe.evaluations.results.summary import COLUMNS, assess
from emoframe.evaluations.run_info import RunInfo, parts_of
from emoframe.io.write import replacing, write_table

_TABLES = {"scores": "results.csv", "predictions": "predictions.csv", "folds": "folds.csv"}


@dataclass(frozen=True)
class Results:
    """The tables and the record of a run.

    Attributes
    ----------
    scores : DataFrame
        A row per dataset, subject, session and pipeline, which ``moabb.analysis`` takes.
    predictions : DataFrame
        A row per test epoch, with a ``score_<label>`` column for each class.
    folds : DataFrame
        A row per fold and pipeline: its sizes and, as JSON, what its steps chose.
    info : dict
        The content of ``run.json``.
    signals : list of dict
        What the report draws of the signal itself. A run of the first release has none.
    """

    scores: pd.DataFrame
    predictions: pd.DataFrame
    folds: pd.DataFrame
    info: RunInfo
    signals: list[SignalSummary] = field(default_factory=list, repr=False)

    @property
    def failures(self) -> list[dict[str, str]]:
        """The ``pipeline``, ``dataset``, ``message`` and ``traceback`` of each that failed."""
        return self.info["failures"]

    def summary(self, metric: str | None = None) -> pd.DataFrame:
        """Return each pipeline's score and verdict: the content of ``summary.csv``.

        It is computed from ``predictions``. To score only some of them, or coarser labels, use
        ``dataclasses.replace(results, predictions=...).summary()``; every confound of the run then
        counts.

        Parameters
        ----------
        metric : str, optional
            By default the evaluation's.

        Returns
        -------
        summary : DataFrame
            A row per part, dataset and pipeline, with ``score``, its 95 % interval from ``low`` to
            ``high``, ``chance``, ``p_value``, ``verdict`` and ``marks``; ``tested_over``, what the
            test counts; and the number of ``subjects`` scored, with the ``sd`` of their rows in
            ``scores``. Ratings also get every measure that ``scores`` has.
        """
        assessments = assess(self.scores, self.predictions, self.folds, self.info, metric)
        rows = [row for assessment in assessments for row in assessment.rows()]
        table = pd.DataFrame(rows) if rows else pd.DataFrame(columns=["part", *COLUMNS])
        return table if "parts" in self.info else table.drop(columns="part")

    def _repr_html_(self) -> str:
        """Show the summary and the warnings in a notebook."""
        warnings = "".join(f"<li>{escape(text)}</li>" for text in self.info["warnings"])
        table = self.summary().to_html(index=False, float_format="{:.3g}".format, na_rep="")
        return f"{table}<ul>{warnings}</ul>"

    def save(self, folder: Path, store: ResultStore) -> None:
        """Write the tables and ``run.json``, and keep an exact copy in the folder's store."""
        store.put({"results": vars(self)})
        try:
            for name, file in _TABLES.items():
                write_table(getattr(self, name), folder / file)
            write_table(summary := self.summary(), folder / "summary.csv")
            failed = [failure["pipeline"] for failure in self.info.get("failures", [])]
            with replacing(folder / "summary.tex") as draft:
                draft.write_text(summary_tex(summary, failed), encoding="utf-8")
            with replacing(folder / "run.json") as draft:
                draft.write_text(to_json(self.info, indent=2) + "\n", encoding="utf-8")
        except OSError as error:
            raise EmoframeError(
                f"The tables cannot be written to {folder}: {error}. The results are kept in its "
                "store; mend the cause and run again."
            ) from error

    @classmethod
    def load(cls, folder: str | Path) -> "Results":
        """Read the results of the last run that finished in a folder."""
        folder, record = Path(folder), None
        if (folder / FILE_NAME).is_file():
            with closing(ResultStore(folder)) as store:
                record = store.get("results")
        if record is None:
            raise EmoframeError(f"{folder} holds no finished run.")
        return cls(**record)

    @classmethod
    def join(cls, parts: "dict[str, Results]") -> "Results":
        """Put several evaluations together, told apart by a column ``part``."""
        tables = {
            name: stack(
                [getattr(results, name).assign(part=part) for part, results in parts.items()]
            )
            for name in _TABLES
        }
        infos = [results.info for results in parts.values()]
        info: RunInfo = {}
        if infos:
            first = infos[0]
            info = {"format_version": 1, "seed": first["seed"], "versions": first["versions"]}
        info["inputs"] = {file: sha for one in infos for file, sha in one["inputs"].items()}
        info["failures"] = [failure for one in infos for failure in one["failures"]]
        info["warnings"] = list(dict.fromkeys(text for one in infos for text in one["warnings"]))
        info["fits"] = {
            key: sum(one["fits"][key] for one in infos) for key in ("computed", "reused")
        }
        shared = info.keys() - {"seed"}
        info["parts"] = {
            part: cast(RunInfo, {key: value for key, value in one.items() if key not in shared})
            for part, one in zip(parts, infos, strict=True)
        }
        signals = [one | {"part": part} for part, own in parts.items() for one in own.signals]
        return cls(**tables, info=info, signals=distinct_signals(signals))


def stack(tables: Sequence[pd.DataFrame]) -> pd.DataFrame:
    """Put tables end to end; none gives an empty one."""
    tables = [table for table in tables if len(table)]
    return pd.concat(tables, ignore_index=True) if tables else pd.DataFrame()


def late_warnings(results: Results) -> list[str]:
    """Return a run's warnings but for its confounds, of which it warned before it fitted."""
    parts = parts_of(results.info).values()
    early = {one["message"] for part in parts for one in part["findings"] if one["confounds"]}
    return [text for text in results.info["warnings"] if text not in early]
