"""Decide which channels to leave out of every recording, so that all have the same ones."""

from collections.abc import Iterable, Mapping, Sequence
from typing import Any, Protocol, TypedDict

from emoframe.errors import EmoframeError, listed

_NOT_SHARED = "channels that another recording lacks were left out"
_BAD_SOMEWHERE = "channels that are bad in any recording were left out"


class Channels(TypedDict):
    """A recording's EEG channels, and the bad ones among them."""

    names: list[str]
    bad: list[str]


class Cache(Protocol):
    """Keeps records from one run to the next."""

    def get(self, key: str) -> Any:
        """Return a record, or None."""

    def put(self, key: str, record: Mapping[str, Any]) -> None:
        """Store a record."""


def left_out(recordings: Iterable[tuple[str, Channels]], *, shared: bool) -> dict[str, str]:
    """Return why each channel is left out: it is bad somewhere or, if ``shared``, is missing."""
    seen: dict[str, None] = {}
    common: Sequence[str] = ()
    bad: set[str] = set()
    for name, own in recordings:
        before = common if seen else own["names"]
        common = [channel for channel in before if channel in own["names"]]
        if shared and not common:
            raise EmoframeError(
                f"`channels: shared` leaves no channel: {name} has {listed(own['names'])}, and "
                f"the recordings before it share {listed(before)}."
            )
        seen |= dict.fromkeys(own["names"])
        bad.update(own["bad"])
    reasons = {channel: _BAD_SOMEWHERE for channel in seen if channel in bad}
    if shared:
        reasons |= {channel: _NOT_SHARED for channel in seen if channel not in common}
    if common and set(common) <= set(reasons):
        raise EmoframeError(
            f"`bads: drop` leaves no channel: each of {listed(common)} is bad in some recording. "
            "Use `bads: interpolate`, or leave the worst recordings out."
        )
    return reasons
