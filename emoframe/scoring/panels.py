"""Which test epochs are compared with each other, and how much each of them weighs.

A *panel* is a set of test epochs that gets one value of the metric, and a score is a mean over
panels. In a tidy study each fold of each session is a panel. The rules here are for the others.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

_LEVELS = ("subject", "session", "fold")


@dataclass(frozen=True)
class Generalisation:
    """What an evaluation holds out, and so what a model may recognise in a test epoch.

    Attributes
    ----------
    unit : {"trial", "session", "subject", "dataset"}
    scope : sequence of str
        The levels that get models of their own, such as ``("dataset", "subject")``.
    """

    unit: str = "subject"
    scope: Sequence[str] = ()

    def is_known(self, level: str) -> bool:
        """Tell whether a model was trained on its test subjects, or on its test sessions."""
        return level in {"trial": _LEVELS[:2], "session": _LEVELS[:1]}.get(self.unit, ())


@dataclass(frozen=True)
class Panels:
    """The panels of one dataset's test epochs. Each attribute has a value for each epoch.

    Attributes
    ----------
    code : ndarray of int
        Its panel.
    share : ndarray
        That panel's share of the score; 0 if the epoch is not scored.
    mass : ndarray
        The epoch's share of its panel, in which subjects and their sessions weigh alike.
    balanced_mass : ndarray
        The same with the classes weighing alike, each a mean over the subjects who have it.
    """

    code: np.ndarray
    share: np.ndarray
    mass: np.ndarray
    balanced_mass: np.ndarray

    @classmethod
    def of(cls, y: np.ndarray, places: np.ndarray, generalisation: Generalisation) -> "Panels":
        """Divide epochs by subject, then session, then fold, as far as each part has every class.

        A subject or session that the model knows is set apart even if it lacks a class, since
        recognising it would otherwise pass for decoding. With a single class it then has nothing
        to compare, and is not scored.

        Parameters
        ----------
        y : ndarray of int, shape (n_epochs,)
        places : ndarray of int, shape (n_epochs, 3)
            Codes of the subject, the session and the fold.
        generalisation : Generalisation
        """
        panel = np.zeros(len(y), int)
        divided, scored = np.ones((2, len(y)), bool)
        path = []
        for level, place in zip(_LEVELS, places.T, strict=True):
            part = joint_codes(panel, place)
            in_panel, in_part = (classes_held(y, codes).sum(axis=1) for codes in (panel, part))
            lacks_a_class = in_part[part] < in_panel[panel]
            can_divide = np.bincount(panel, lacks_a_class)[panel] == 0
            if generalisation.is_known(level):
                is_mixed = in_part[part] > 1
                in_mixed_parts = totals(panel, y, is_mixed).astype(bool).sum(axis=1)
                loses_no_class = (in_mixed_parts == in_panel)[panel]
                # If sessions are all that sets a class apart, they are compared, as a confound.
                can_divide |= loses_no_class | (level == "subject" or level in generalisation.scope)
                scored &= is_mixed | ~(divided & can_divide)
            divided &= can_divide
            panel = joint_codes(panel, np.where(divided, part + 1, 0))
            path.append(panel)
        share = np.zeros(len(y))
        if scored.any():
            share[scored] = even_shares([codes[scored] for codes in path])
        subject, session = places.T[:2]
        epoch = np.arange(len(y))
        mass = even_shares([subject, session, epoch], within=panel)
        return cls(panel, share, mass, even_shares([y, subject, session, epoch], within=panel))

    @property
    def scored(self) -> np.ndarray:
        """Whether each epoch counts towards the score."""
        return self.share > 0

    def span(self, groups: np.ndarray) -> np.ndarray:
        """Tell for each epoch whether it is scored in a panel that holds several of ``groups``."""
        some = np.zeros(self.code.max() + 1, int)
        some[self.code] = groups
        return self.scored & (np.bincount(self.code, groups != some[self.code]) > 0)[self.code]


def joint_codes(*columns: np.ndarray) -> np.ndarray:
    """Number the distinct combinations of some columns of codes, from 0 and in sorted order."""
    codes = np.zeros(len(columns[0]), int)
    for column in columns:
        codes = _renumbered(codes * (column.max() + 1) + column)
    return codes


def _renumbered(codes: np.ndarray) -> np.ndarray:
    """Close the gaps between codes. Where they are few, counting is far quicker than sorting."""
    if codes.dtype.kind != "i" or codes.min() < 0 or codes.max() > 4 * len(codes):
        return np.unique(codes, return_inverse=True)[1]
    return (np.cumsum(np.bincount(codes) > 0) - 1)[codes]


def totals(rows: np.ndarray, columns: np.ndarray, weights: np.ndarray | None = None) -> np.ndarray:
    """Count pairs of codes, or sum their ``weights``, as ``(n_rows, n_columns)``."""
    shape = rows.max() + 1, columns.max() + 1
    return np.bincount(rows * shape[1] + columns, weights, shape[0] * shape[1]).reshape(shape)


def sums(groups: np.ndarray, values: np.ndarray) -> np.ndarray:
    """Sum the rows of ``(n, n_columns)`` by group, as ``(n_groups, n_columns)``."""
    return np.column_stack([np.bincount(groups, column) for column in values.T])


def classes_held(y: np.ndarray, units: np.ndarray) -> np.ndarray:
    """Tell which classes each unit holds, as ``(n_units, n_classes)`` of bool."""
    return totals(units, y) > 0


def even_shares(levels: Sequence[np.ndarray], within: np.ndarray | None = None) -> np.ndarray:
    """Divide 1 evenly among nested groups, level by level; return each row's last group's share."""
    parent = np.zeros(len(levels[0]), int) if within is None else within
    share = np.ones(len(parent))
    for level in levels:
        child = joint_codes(parent, level)
        parent_of = np.zeros(child.max() + 1, int)
        parent_of[child] = parent
        share /= np.bincount(parent_of)[parent]
        parent = child
    return share
