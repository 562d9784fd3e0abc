"""Gather what the report's page shows."""

import json
import re
from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from itertools import combinations
from typing import Any

import numpy as np

from emoframe.analysis.audit.outcome import NOTABLE, Audit, key_of
from emoframe.analysis.report.cleaning import Cleaning, cleanings
from emoframe.analysis.report.comparison import (
    Comparison,
    PipelineScores,
    SubjectScore,
    comparisons,
)
from emoframe.analysis.report.exhibits import MOST_ROWS, exhibit
from emoframe.analysis.report.figures import Figures
from emoframe.analysis.report.grouping import group_failures, group_findings, group_warnings
from emoframe.analysis.report.headline import verdict
from emoframe.analysis.report.methods import methods
from emoframe.analysis.report.paths import path_shortener
from emoframe.analysis.report.quality import Recordings
from emoframe.analysis.report.templating import render
from emoframe.analysis.report.waveforms import Waveforms
from emoframe.engine.serialisation import to_json
from emoframe.errors import listed
from emoframe.evaluations.results.results import Results
from emoframe.evaluations.results.signals import SignalSummary
from emoframe.evaluations.run_info import RunInfo, parts_of
from emoframe.formatting import counted, joined, metric_name, number, p_value
from emoframe.scoring.statistics import ALPHA
from emoframe.scoring.targets import target_of

_MOST_SIGNALS = 8

_LEFT_OUT = re.compile(r"Left out: (.+?)\. ")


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
            if len(rows) == MOST_ROWS:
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

    def findings(self) -> Iterator[tuple[str, dict[str, Any]]]:
        """Yield the title with each of the design's findings, which now says whom it spares."""
        found = self.comparison
        measure = metric_name(target_of(found.metric).against_confounds(found.metric))
        for finding in found.findings:
            message = finding.message
            if spared := [f"{name} ({number(score)})" for name, score in finding.beyond.items()]:
                message += (
                    f" It does not explain {joined(spared)}: that is the {measure} among epochs "
                    "that it cannot tell apart, and is still above chance."
                )
            yield self.title, vars(finding) | {"message": message}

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
    shorten = path_shortener(info)
    info = shorten(info)
    audit = audit and Audit(**shorten(vars(audit)))
    sections = _sections(replace(results, info=info)) if results else []
    signals = shorten(results.signals) if results else []
    waveforms, recordings = _waveforms(signals, info), _recordings(signals, info)
    parts = parts_of(info).values()
    datasets = {code: data for part in parts for code, data in part.get("datasets", {}).items()}
    failures = info["failures"] if results else audit.failures if audit else []
    versions = dict(info.get("versions", {}))
    versions |= versions.pop("plugins", {})
    judged = {finding.message for one in sections for finding in one.comparison.findings}
    warnings = group_warnings(text for text in info.get("warnings", []) if text not in judged)
    audited = [one for one in audit.findings if one["message"] not in judged] if audit else []
    page = render(
        "report.html",
        title=_title(info, list(datasets)),
        info=info,
        sections=sections,
        audit=audit,
        alerts=list(_alerts(sections, audit, audited, failures, warnings)),
        design=group_findings(found for one in sections for found in one.findings()),
        audited=group_findings(("", finding) for finding in audited),
        waveforms=waveforms[:_MOST_SIGNALS],
        n_waveforms=len(waveforms),
        recordings=recordings,
        simulated=any(d["simulated"] for d in datasets.values()) or (audit and audit.simulated),
        exhibits=[exhibit(about, contents[about["file"]]) for about in info.get("exhibits", [])],
        failures=group_failures(failures),
        warnings=warnings,
        versions=[f"{name} {version}" for name, version in versions.items() if version],
        study=to_json(info["study"], indent=2) if "study" in info else "",
    )
    files = {
        f"figures/{name}{f'-{position}' * (position > 1)}.svg": svg
        for name, drawings in {
            "waveforms": [one.file for one in waveforms],
            "recordings": [one.figure for one in recordings],
        }.items()
        for position, svg in enumerate(drawings, start=1)
    }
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


def _waveforms(signals: Sequence[SignalSummary], info: RunInfo) -> list[Waveforms]:
    drawn = [one for one in signals if one["contrast"]]
    several = {key: len({one.get(key) for one in drawn}) > 1 for key in ("part", "dataset")}
    return [
        Waveforms.of(
            one,
            parts_of(info)[one["part"]],
            ", ".join(str(one.get(key)) for key in several if several[key]),
        )
        for one in drawn
    ]


def _recordings(signals: Sequence[SignalSummary], info: RunInfo) -> list[Recordings]:
    """Draw each dataset's recordings once, as the first part that has them saw them."""
    firsts: dict[str, SignalSummary] = {}
    for one in signals:
        firsts.setdefault(one["dataset"], one)
    return [
        Recordings.of(
            one,
            parts_of(info)[one["part"]]["datasets"][code]["simulated"],
            code if len(firsts) > 1 else "",
        )
        for code, one in firsts.items()
    ]


def _title(info: RunInfo, datasets: Sequence[str]) -> str:
    if "parts" in info:
        about = [info.get("study", {}).get("name"), listed(datasets, 3)]
    else:
        about = [listed(datasets, 3), info.get("evaluation", {}).get("name")]
    return " · ".join(filter(None, about)) or "audit"


def _alerts(
    sections: Sequence[Section],
    audit: Audit | None,
    audited: Sequence[Mapping[str, Any]],
    failures: Sequence[Mapping[str, str]],
    warnings: Sequence[str],
) -> Iterator[tuple[str, str]]:
    """Yield what a reader must know before quoting the verdict, each with its anchor."""
    if audit and sections:
        first = sections[0].comparison
        key = key_of(first.part, first.leader.name)
        honest, shuffled = (audit.inflation.get(key, {}).get(k) for k in ("honest", "shuffled"))
        if honest is not None and shuffled is not None and shuffled - honest >= NOTABLE:
            yield (
                "audit",
                f"Shuffled {audit.shuffled_unit} would have inflated it to {shuffled:.3f}.",
            )
        if (test := audit.permutation.get(key)) and test["meaningful"] and test["p_value"] > ALPHA:
            yield "audit", f"Permuted labels often do as well ({p_value(test['p_value'])})."
    for finding in sections[0].comparison.findings if sections else ():
        if finding.alone and finding.check in sections[0].comparison.leader.marks:
            alone = f"a balanced accuracy of {finding.alone['balanced_accuracy']:.2f}"
            yield "design", f"With no EEG, {finding.check} alone gives {alone}."
    if checks := dict.fromkeys(finding["check"] for finding in audited):
        yield "audit", f"The audit found {joined(checks)}."
    if names := dict.fromkeys(failure["pipeline"] for failure in failures):
        yield "problems", f"{listed(names, 4)} failed."
    if left_out := [found[1] for text in warnings if (found := _LEFT_OUT.match(text))]:
        yield "problems", f"The study had to leave out or replace {listed(left_out, 4)}."
    if warnings:
        yield "problems", f"The run gave {counted(len(warnings), 'warning')}."


def _slug(name: str) -> str:
    return "-".join(re.findall("[a-z0-9]+", name.lower()))[:60]
