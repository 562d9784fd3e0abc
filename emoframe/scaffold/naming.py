"""Guess subjects, sessions and labels from the paths of a user's recordings."""

import re
from collections.abc import Sequence
from pathlib import PurePath

import pandas as pd

_START = r"(?<![a-z0-9])"
_SUBJECT = re.compile(
    rf"(?i){_START}(?:sub-([a-z0-9]+)|(?:subject|subj|sub|participant|user|vp|pp|p|s)[-_ ]?(\d+))"
)
_SESSION = re.compile(
    r"(?i)(?<![a-z])(?:ses-([a-z0-9]+)|(?:session|sess|ses|day|visit)[-_ ]?(\d+))"
)
_NO_LABEL = re.compile(
    r"(?i)(?<![a-z])(?:(?:run|trial|block|take|part|rec|recording|data)[-_ ]?\d+"
    r"|(?:task|raw|eeg|epo)(?![a-z]))|\d{4}-?\d\d-?\d\d(?:[-_ t.]*\d\d(?:[-_.:]?\d\d){1,2})?"
)
_CONDITION = re.compile(
    r"(?i)happy|sad|neutral|calm|relax(ed)?|rest|baseline|task|stress(ed)?|fear|angry|anger|joy"
    r"|disgust|positive|negative|(un)?pleasant|high|low|open|closed|left|right"
)
_WORD = re.compile(r"[^\W_]+")


def guess_columns(files: Sequence[PurePath]) -> pd.DataFrame:
    """Return a ``subject``, ``session`` and ``label`` for each relative path; ``""`` if unknown."""
    rests = [re.sub(r"(?i)(\.[a-z0-9]+)(\.gz|\.zip)?$", "", file.as_posix()) for file in files]
    sessions, rests = _take(_SESSION, rests) or ([""] * len(files), rests)
    subjects, rests = _take(_SUBJECT, rests) or _first_that_varies(rests)
    words = [_WORD.findall(_NO_LABEL.sub(" ", rest)) for rest in rests]
    table = pd.DataFrame({"subject": subjects, "session": sessions})
    return table.assign(label=_labels(words, subjects))


def _take(pattern: re.Pattern[str], texts: list[str]) -> tuple[list[str], list[str]] | None:
    """Take a value out of every text, if each has one."""
    matches = [match for text in texts if (match := pattern.search(text))]
    if len(matches) < len(texts):
        return None
    values = [match[1] or match[2] for match in matches]
    # Only repeats go with it: in P01/P01_S2 the S2 is something else.
    return values, [match.string.replace(match[0], " ") for match in matches]


def _first_that_varies(texts: list[str]) -> tuple[list[str], list[str]]:
    """Take for the subject the first folder or word that varies, unless it names a condition."""
    parts = [[*text.split("/")[:-1], *_WORD.findall(text.rpartition("/")[2])] for text in texts]
    for column in zip(*parts, strict=False):
        if len(set(column)) > 1 and not any(map(_CONDITION.fullmatch, column)):
            rests = [
                " ".join(part for part in own if part != name)
                for own, name in zip(parts, column, strict=True)
            ]
            return [name.strip() for name in column], rests
    return ["1"] * len(texts), texts


def _labels(words: list[list[str]], subjects: list[str]) -> list[str]:
    """Keep the words that tell recordings apart, if most subjects have the same ones."""
    common = set.intersection(*map(set, words))
    varying = [list(dict.fromkeys(word for word in own if word not in common)) for own in words]
    # In happy_1, happy_2 and sad_1 the numbers count the repeats.
    lettered = [[bare for word in own if (bare := word.rstrip("0123456789"))] for own in varying]
    for candidates in lettered, varying:
        labels = ["-".join(own) for own in candidates]
        shared = pd.Series(subjects).groupby(labels).nunique() * 2 > len(set(subjects))
        if all(labels) and len(shared) > 1 and shared.mean() >= 0.5:
            return labels
    return [""] * len(words)
