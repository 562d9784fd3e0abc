"""Findings, warnings and failures that repeat, said once."""

import re
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from emoframe.errors import listed

_SENTENCE_ENDS = re.compile(r"(?<=\.) (?=[A-Z])")
# Warnings that differ in whom they name, and how to say several of them at once.
_REPEATED = {
    r"Pipeline (?P<who>.+?): (?P<what>.*)": "Pipelines {who}: {what}",
    r"Skipped: (?P<what>\S+) cannot run on (?P<who>.+?): (?P<why>.*)": (
        "Skipped: {what} cannot run on {who}: {why}"
    ),
    r"(?P<who>.+) has no epoch left\. (?P<what>.*)": "{who} have no epoch left. {what}",
    r"(?P<all>.*) This concerns (?P<what>\d+ of \d+ recordings: .*)": "{all} This concerns {what}",
}


@dataclass(frozen=True)
class FindingGroup:
    """All that one check found: what every message opens and closes with, and what differs.

    Attributes
    ----------
    cases : list of (str, str)
        Where, and the sentences that are said only there.
    """

    check: str
    confounds: bool
    opening: str
    cases: list[tuple[str, str]]
    closing: str
    files: list[str]


def group_findings(found: Iterable[tuple[str, Mapping[str, Any]]]) -> list[FindingGroup]:
    """Group findings by their check, confounds first. Each comes with the part that has it."""
    by_check: dict[str, list[tuple[str, Mapping[str, Any]]]] = {}
    for part, finding in found:
        by_check.setdefault(finding["check"], []).append((part, finding))
    groups = [_group(check, own) for check, own in by_check.items()]
    return sorted(groups, key=lambda group: not group.confounds)


def _group(check: str, found: Sequence[tuple[str, Mapping[str, Any]]]) -> FindingGroup:
    texts = [_SENTENCE_ENDS.split(finding["message"]) for _, finding in found]
    shared = [sentence for sentence in texts[0] if all(sentence in text for text in texts)]
    n_opening = next((n for n, one in enumerate(texts[0]) if one not in shared), len(shared))
    cases: dict[str, list[str]] = {}
    for (part, _), text in zip(found, texts, strict=True):
        own = " ".join(sentence for sentence in text if sentence not in shared)
        cases.setdefault(own, []).append(part)
    return FindingGroup(
        check=check,
        confounds=any(finding.get("confounds") for _, finding in found),
        opening=" ".join(shared[:n_opening]),
        cases=[
            (listed(dict.fromkeys(filter(None, parts)), 6), own)
            for own, parts in cases.items()
            if own
        ],
        closing=" ".join(shared[n_opening:]),
        files=list(dict.fromkeys(file for _, finding in found for file in finding["files"])),
    )


def group_warnings(warnings: Iterable[str]) -> list[str]:
    """Merge warnings that say one thing of several pipelines, subjects or recordings."""
    groups: dict[tuple[str, ...], list[re.Match[str]]] = {}
    for text in dict.fromkeys(warnings):
        matches = (
            re.fullmatch(pattern, text, re.DOTALL) for pattern in [*_REPEATED, "(?P<what>.*)"]
        )
        match = next(filter(None, matches))
        parts = match.groupdict()
        groups.setdefault((match.re.pattern, parts["what"], parts.get("why", "")), []).append(match)
    return [_merged(matches) for matches in groups.values()]


def _merged(matches: Sequence[re.Match[str]]) -> str:
    if len(matches) == 1:
        return matches[0].string
    parts = [match.groupdict() for match in matches]
    who = listed((part.get("who", "") for part in parts), 12)
    everything = " ".join(part.get("all", "") for part in parts)
    return _REPEATED[matches[0].re.pattern].format_map(parts[0] | {"who": who, "all": everything})


def group_failures(failures: Iterable[Mapping[str, str]]) -> list[dict[str, str]]:
    """Merge the failures on a dataset that have one message, keeping the first one's traceback."""
    groups: dict[tuple[str, str], list[Mapping[str, str]]] = {}
    for failure in failures:
        groups.setdefault((failure["dataset"], failure["message"]), []).append(failure)
    return [
        {**own[0], "pipeline": listed(dict.fromkeys(one["pipeline"] for one in own))}
        for own in groups.values()
    ]
