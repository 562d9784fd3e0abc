"""What cleaning changed, summed over a dataset's recordings."""

from typing import NamedTuple

from emoframe.errors import listed
from emoframe.evaluations.run_info import CleanedInfo, RunInfo


class Cleaning(NamedTuple):
    """One thing that was done, to how many channels or components, and where."""

    action: str
    n: int
    n_recordings: int
    where: str


def cleanings(info: RunInfo, dataset: str) -> list[Cleaning]:
    """Sum up a run's record. That of the first release has none."""
    by_action: dict[str, list[CleanedInfo]] = {}
    for row in info.get("cleaned", []):
        if row["dataset"] == dataset:
            by_action.setdefault(row["action"], []).append(row)
    found = []
    for action, rows in by_action.items():
        where = listed((f"{row['recording']} ({listed(row['which'], 6)})" for row in rows), 8)
        found.append(Cleaning(action, sum(row["n"] for row in rows), len(rows), where))
    return found
