"""Gather what the report's page shows."""

import json
import re
from base64 import b64encode
from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from itertools import combinations
from typing import Any

import numpy as np
import pandas as pd

from emoframe.analysis.audit.outcome import NOTABLE, Audit, key_of
from emoframe.analysis.formatting import counted, joined, number, p_value
from emoframe.analysis.report.cleaning import Cleaning, cleanings
from emoframe.analysis.report.comparison import (
    Comparison,
    PipelineScores,
    SubjectScore,
    comparisons,
)
from emoframe.analysis.report.figures import Figures
from emoframe.analysis.report.headline import verdict
from emoframe.analysis.report.methods import methods
from emoframe.analysis.report.templating import render
from emoframe.engine.serialisation import to_json
from emoframe.errors import listed
from emoframe.evaluations.results.results import Results
from emoframe.evaluations.run_info import RunInfo, parts_of
from emoframe.scoring.statistics import ALPHA

# The files beside the page hold whatever is cut.
_ROWS, _COLUMNS = 200, 40
# Text up to this long stays on one line.
_WORD = 32


@dataclass(frozen=True)
class Section:
    """A comparison with its words and figures."""

    title: str
    comparison: Comparison
    verdict: tuple[str, str]
    methods: str
    figures: Figures

    @property
    def pairs(self) -> list[tuple[PipelineScores, PipelineScores, int, float | None]]:
        """Each pair, the subjects that the first won, and the p-value; the best's pairs first."""
        rows = []
        for one, other in combinations((e for e in self.comparison.entries if e.whole), 2):
            rival = {subject.name: subject.score for subject in other.subjects}
            wins = sum(s.score > rival.get(s.name, np.inf) + 1e-12 for s in one.subjects)
            p = self.comparison.pairs.get(frozenset([one.name, other.name]))
            rows.append((one, other, wins, p))
            if len(rows) == _ROWS:
                break
        return rows

    @property
    def by_subject(self) -> list[tuple[SubjectScore, list[SubjectScore | None]]]:
        """Each subject, and that subject's score from each pipeline."""
        columns = [{s.name: s for s in entry.subjects} for entry in self.comparison.entries]
        everyone = {name: subject for column in columns for name, subject in column.items()}
        return [(s, [column.get(name) for column in columns]) for name, s in everyone.items()]

    @property
    def dropped(self) -> list[tuple[str, int, str]]:
        """Each reason for leaving something out, how often it applied, and where."""
        info = self.comparison.info
        reasons: dict[str, Counter[str]] = {}
        for row in info["dropped"]:
            if row["dataset"] == self.comparison.dataset:
                reasons.setdefault(row["reason"], Counter())[row["recording"]] += row["n"]
        rows = [
            (reason, where.total(), listed((f"{name} ({n})" for name, n in where.most_common()), 3))
            for reason, where in reasons.items()
        ]
        if info["purged"]:
            rows.append(("training epoch overlaps a test epoch", info["purged"], "over all folds"))
        if info.get("levelled"):
            rows.append(
                ("cut from training to level the folds", info["levelled"], "over all folds")
            )
        return sorted(rows, key=lambda row: -row[1])

    @property
    def cleaned(self) -> list[Cleaning]:
        """What was done to bad channels and eye components."""
        return cleanings(self.comparison.info, self.comparison.dataset)

    def files(self, prefix: str) -> Iterator[tuple[str, str]]:
        """Yield each figure's file name and content."""
        yield f"{prefix}scores.svg", self.figures.scores
        if self.figures.roc:
            yield f"{prefix}roc.svg", self.figures.roc
        kinds = {
            "subjects": self.figures.subjects,
            "confusion": self.figures.confusions,
            "ratings": self.figures.ratings,
            "losses": self.figures.losses,
        }
        for kind, drawings in kinds.items():
            for rank, svg in enumerate(drawings):
                name = _slug(self.comparison.entries[rank].name)
                if svg:
                    yield f"{prefix}{kind}-{rank + 1}-{name}.svg", svg


def draw(
    results: Results | None, audit: Audit | None, contents: Mapping[str, Any]
) -> dict[str, str]:
    """Return the text of the page and of its figures, by path in the run's folder.

    ``contents`` holds each exhibit's table or PNG, by its file.
    """
    # As the store gives it back, so that the page is the same whenever it is drawn.
    info: RunInfo = json.loads(to_json(results.info)) if results else {}
    sections = _sections(replace(results, info=info)) if results else []
    parts = parts_of(info).values()
    datasets = {code: data for part in parts for code, data in part.get("datasets", {}).items()}
    failures = results.failures if results else audit.failures if audit else []
    versions = dict(info.get("versions", {}))
    versions |= versions.pop("plugins", {})
    judged = {finding.message for one in sections for finding in one.comparison.findings}
    warnings = [text for text in info.get("warnings", []) if text not in judged]
    page = render(
        "report.html",
        title=_title(info, list(datasets)),
        info=info,
        sections=sections,
        audit=audit,
        alerts=list(_alerts(sections, audit, failures, warnings)),
        judged=judged,
        simulated=any(d["simulated"] for d in datasets.values()) or (audit and audit.simulated),
        exhibits=[_exhibit(about, contents[about["file"]]) for about in info.get("exhibits", [])],
        failures=failures,
        warnings=warnings,
        versions=[f"{name} {version}" for name, version in versions.items() if version],
        study=to_json(info["study"], indent=2) if "study" in info else "",
    )
    files: dict[str, str] = {}
    for position, section in enumerate(sections, start=1):
        prefix = f"{position}-{_slug(section.title)}-" if len(sections) > 1 else ""
        files |= {f"figures/{name}": svg for name, svg in section.files(prefix)}
    return files | {"report.html": page}


def _sections(results: Results) -> list[Section]:
    sections = []
    for found in comparisons(results):
        several = len(found.info["datasets"]) > 1
        title = ", ".join(filter(None, [found.part, found.dataset if several else ""]))
        text = methods(found, results.info["versions"]["emoframe"])
        sections.append(Section(title, found, verdict(found), text, Figures.of(found)))
    return sections


def _title(info: RunInfo, datasets: Sequence[str]) -> str:
    if "parts" in info:
        about = [info.get("study", {}).get("name"), listed(datasets, 3)]
    else:
        about = [listed(datasets, 3), info.get("evaluation", {}).get("name")]
    return " · ".join(filter(None, about)) or "audit"


def _alerts(
    sections: Sequence[Section],
    audit: Audit | None,
    failures: Sequence[Mapping[str, str]],
    warnings: Sequence[str],
) -> Iterator[tuple[str, str]]:
    """Yield what a reader must know before quoting the verdict, each with its anchor."""
    if audit and sections:
        first = sections[0].comparison
        key = key_of(first.part, first.leader.name)
        honest, shuffled = (audit.inflation.get(key, {}).get(k) for k in ("honest", "shuffled"))
        if honest is not None and shuffled is not None and shuffled - honest >= NOTABLE:
            yield "audit", f"Shuffled windows would have inflated it to {shuffled:.3f}."
        if (test := audit.permutation.get(key)) and test["meaningful"] and test["p_value"] > ALPHA:
            yield "audit", f"Permuted labels often do as well ({p_value(test['p_value'])})."
    for finding in sections[0].comparison.findings if sections else ():
        if finding.alone and finding.check in sections[0].comparison.leader.marks:
            alone = f"a balanced accuracy of {finding.alone['balanced_accuracy']:.2f}"
            yield "design-1", f"With no EEG, {finding.check} alone gives {alone}."
    judged = {finding.message for one in sections for finding in one.comparison.findings}
    others = [one for one in audit.findings if one["message"] not in judged] if audit else []
    if checks := dict.fromkeys(finding["check"] for finding in others):
        yield "audit", f"The audit found {joined(checks)}."
    if names := dict.fromkeys(failure["pipeline"] for failure in failures):
        yield "problems", f"{listed(names, 4)} failed."
    if warnings:
        yield "problems", f"The run gave {counted(len(warnings), 'warning')}."


def _exhibit(about: Mapping[str, str], content: Any) -> dict[str, Any]:
    if about["kind"] == "figure":
        png = content.tobytes()
        # Figures are saved at 130 dots an inch, and a page has 96.
        width = round(int.from_bytes(png[16:20]) * 96 / 130)
        return {**about, "png": b64encode(png).decode(), "width": width, "extent": ""}
    table = content.drop(columns="simulated", errors="ignore")
    shown = table.iloc[:_ROWS, :_COLUMNS]
    extent = "Shown: {} of {} rows, {} of {} columns.".format(
        *(n for pair in zip(shown.shape, table.shape, strict=True) for n in pair)
    )
    cells = {name: _cells(shown[name]) for name in shown}

    def style(name: Any) -> str:
        wraps = any(len(cell) > _WORD for cell in cells[name])
        return "" if shown[name].dtype.kind in "iuf" else "text" if wraps else "word"

    return {
        **about,
        "columns": [(name, style(name)) for name in shown],
        "rows": list(zip(*cells.values(), strict=True)),
        "extent": extent if shown.shape != table.shape else "",
    }


def _cells(column: pd.Series) -> list[str]:
    whole = column.dtype.kind == "f" and (column.dropna() % 1 == 0).all()

    def text(value: Any) -> str:
        if not isinstance(value, float):
            return number(None) if pd.isna(value) else str(value)
        return f"{value:.2g}" if 0 < abs(value) < 0.001 else number(value, 0 if whole else 3)

    return [text(value) for value in column.tolist()]


def _slug(name: str) -> str:
    return "-".join(re.findall("[a-z0-9]+", name.lower()))[:60]
