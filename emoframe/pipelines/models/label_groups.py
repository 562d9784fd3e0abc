"""A tree of labels, apart from any classifier."""

from collections import Counter
from collections.abc import Collection, Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from numbers import Number
from typing import Any

from emoframe.errors import EmoframeError, listed


@dataclass(frozen=True)
class LabelGroup:
    """A label, or a group of labels that splits into smaller groups.

    Attributes
    ----------
    children : tuple of LabelGroup
        Empty for a label.
    given_name : str, optional
        The label, or the name that the hierarchy gives the group.
    """

    children: tuple["LabelGroup", ...] = ()
    given_name: str | None = None

    @classmethod
    def parse(cls, hierarchy: Any) -> "LabelGroup":
        """Read nested lists of labels, in which ``{name: [...]}`` is a list with a name."""
        root = cls._parse(hierarchy)
        if not root.children:
            raise EmoframeError(
                f"A hierarchy is nested lists of labels, such as [a, [b, c]]; got {hierarchy!r}."
            )
        names = [child.name for _, group in root.splits() for child in group.children]
        for found in root.labels, names:
            if twice := [name for name, count in Counter(found).items() if count > 1]:
                raise EmoframeError(f"The hierarchy names {listed(twice)} more than once.")
        return root

    @classmethod
    def _parse(cls, item: Any) -> "LabelGroup":
        if isinstance(item, str | Number):
            return cls(given_name=str(item))
        name, members = None, item
        if isinstance(item, Mapping) and len(item) == 1:
            ((name, members),) = item.items()
        if not isinstance(members, list | tuple) or len(members) < 2:
            raise EmoframeError(
                "Each part of a hierarchy is a label, a list of at least two parts, or such a list "
                f"under one name, as in {{face: [adult, infant]}}; got {item!r}."
            )
        return cls(tuple(map(cls._parse, members)), None if name is None else str(name))

    @classmethod
    def halves(cls, labels: Sequence[str]) -> "LabelGroup":
        """Halve labels in their order, again and again: three give ``[a, [b, c]]``."""
        if len(labels) == 1:
            return cls(given_name=labels[0])
        middle = len(labels) // 2
        return cls((cls.halves(labels[:middle]), cls.halves(labels[middle:])))

    @cached_property
    def labels(self) -> tuple[str, ...]:
        """Every label in the group."""
        return tuple(label for child in self.children for label in child.labels) or (self.name,)

    @property
    def name(self) -> str:
        """Its given name, or else its labels joined by ``+``."""
        return "+".join(self.labels) if self.given_name is None else self.given_name

    @property
    def question(self) -> str:
        """What its split decides, such as ``"adult vs infant"``."""
        return " vs ".join(child.name for child in self.children)

    @property
    def height(self) -> int:
        """The most splits between it and a label."""
        return max((child.height + 1 for child in self.children), default=0)

    def splits(self, depth: int = 1) -> Iterator[tuple[int, "LabelGroup"]]:
        """Yield each group that splits, parents first, with its depth; the root's is 1."""
        if self.children:
            yield depth, self
        for child in self.children:
            yield from child.splits(depth + 1)

    def level(self, depth: int) -> list["LabelGroup"]:
        """List the groups that ``depth`` splits leave."""
        if depth == 0 or not self.children:
            return [self]
        return [group for child in self.children for group in child.level(depth - 1)]

    def coarsen(self, depth: int) -> dict[str, str]:
        """Map each label to the name of its group after ``depth`` splits."""
        return {label: group.name for group in self.level(depth) for label in group.labels}

    def restrict(self, labels: Collection[str]) -> "LabelGroup":
        """Keep only ``labels``, and the splits that still have something to tell apart."""
        kept = [c.restrict(labels) for c in self.children if any(x in labels for x in c.labels)]
        return kept[0] if len(kept) == 1 else LabelGroup(tuple(kept), self.given_name)

    def nested(self) -> Any:
        """Write the group as :meth:`parse` reads it."""
        if not self.children:
            return self.name
        members = [child.nested() for child in self.children]
        return members if self.given_name is None else {self.given_name: members}
