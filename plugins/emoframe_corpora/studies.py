"""The usual protocols of each data set, with every trial kept on one side of a split.

All take ``path`` and ``subjects`` as their data set does, and cut windows of 2 s without overlap.
With ``stimuli="new"``, no clip that is tested was trained on, from any subject or session.
"""

from collections.abc import Sequence
from pathlib import Path
from typing import Any, Literal

from emoframe.components import Spec
from emoframe.study import Study
from emoframe_corpora.faced import FACED

Folder = str | Path | None
Subjects = Sequence[int] | None
Rated = Literal["valence", "arousal", "dominance", "quadrants"]
OneSession = Literal["within-subject", "cross-subject"]
Sessions = Literal["holdout", "within-session", "cross-session", "cross-subject"]
Stimuli = Literal["shared", "new"]

_BASELINES = ("dummy", "bandpower-lr", "tangent-lr")
_WINDOWS = {"name": "windows", "length": 2, "fmin": 1, "fmax": 45}
_AFFECT = _WINDOWS | {"name": "affect"}


def deap(
    path: Folder = None,
    *,
    subjects: Subjects = None,
    target: Literal[Rated, "liking"] = "valence",
    protocol: OneSession = "within-subject",
    stimuli: Stimuli = "shared",
    pipelines: Sequence[Spec] = _BASELINES,
    seed: int = 0,
) -> Study:
    """Tell ratings above 5 from the rest, in 5 folds of videos or leaving one subject out."""
    # The publisher has filtered it already.
    paradigm = {"name": "affect", "length": 2, "target": target}
    return _study("deap", path, subjects, paradigm, _by_rating(protocol), stimuli, pipelines, seed)


def dreamer(
    path: Folder = None,
    *,
    subjects: Subjects = None,
    target: Rated = "valence",
    protocol: OneSession = "within-subject",
    stimuli: Stimuli = "shared",
    pipelines: Sequence[Spec] = _BASELINES,
    seed: int = 0,
) -> Study:
    """Tell ratings above 3 from the rest, in the last 60 s of each clip."""
    paradigm = _AFFECT | {"target": target, "last": 60}
    return _study(
        "dreamer", path, subjects, paradigm, _by_rating(protocol), stimuli, pipelines, seed
    )


def amigos(
    path: Folder = None,
    *,
    subjects: Subjects = None,
    target: Literal[Rated, "liking"] = "valence",
    protocol: OneSession = "within-subject",
    stimuli: Stimuli = "shared",
    pipelines: Sequence[Spec] = _BASELINES,
    seed: int = 0,
) -> Study:
    """Tell ratings above 5 from the rest, in the 16 short videos."""
    paradigm, evaluation = _AFFECT | {"target": target}, _by_rating(protocol)
    return _study(
        "amigos", path, subjects, paradigm, evaluation, stimuli, pipelines, seed, videos="short"
    )


def seed(
    path: Folder = None,
    *,
    subjects: Subjects = None,
    sessions: Sequence[int] | None = None,
    protocol: Sessions = "holdout",
    stimuli: Stimuli = "shared",
    pipelines: Sequence[Spec] = _BASELINES,
    seed: int = 0,
) -> Study:
    """Decode three classes. ``holdout`` trains on a session's first 9 clips, tests the last 6."""
    evaluation = _by_session(protocol, held_out=6)
    return _study(
        "seed", path, subjects, _WINDOWS, evaluation, stimuli, pipelines, seed, sessions=sessions
    )


def seed_iv(
    path: Folder = None,
    *,
    subjects: Subjects = None,
    sessions: Sequence[int] | None = None,
    protocol: Sessions = "within-session",
    stimuli: Stimuli = "shared",
    pipelines: Sequence[Spec] = _BASELINES,
    seed: int = 0,
) -> Study:
    """Decode four classes. ``holdout`` tests a session's last 8 clips, which may lack a class."""
    evaluation = _by_session(protocol, held_out=8)
    return _study(
        "seed-iv", path, subjects, _WINDOWS, evaluation, stimuli, pipelines, seed, sessions=sessions
    )


def faced(
    path: Folder = None,
    *,
    subjects: Subjects = None,
    target: Literal["emotion", "valence"] = "emotion",
    protocol: OneSession = "cross-subject",
    stimuli: Stimuli = "shared",
    pipelines: Sequence[Spec] = _BASELINES,
    seed: int = 0,
) -> Study:
    """Decode nine emotions, or negative against positive, by default in 10 folds of subjects."""
    many = protocol == "cross-subject" and len(FACED(path, subjects=subjects).subject_list) > 10
    paradigm = _WINDOWS | ({"events": ["negative", "positive"]} if target == "valence" else {})
    evaluation = {"name": protocol, "folds": 10 if many else None}
    return _study(
        "faced", path, subjects, paradigm, evaluation, stimuli, pipelines, seed, target=target
    )


def gameemo(
    path: Folder = None,
    *,
    subjects: Subjects = None,
    stimuli: Stimuli = "shared",
    pipelines: Sequence[Spec] = _BASELINES,
    seed: int = 0,
) -> Study:
    """Tell the four games apart, leaving one subject out. A class is one game, so none is new."""
    return _study("gameemo", path, subjects, _WINDOWS, "cross-subject", stimuli, pipelines, seed)


def _by_rating(protocol: str) -> Spec:
    # Some people rate nearly every video on one side, and cannot be split; they are reported.
    return {"name": protocol, "unsupported": "skip"} if protocol == "within-subject" else protocol


def _by_session(protocol: str, held_out: int) -> Spec:
    if protocol == "holdout":
        return {"name": "within-session", "split": "chronological-holdout", "test_size": held_out}
    return {"name": protocol, "folds": 3} if protocol == "within-session" else protocol


def _study(
    name: str,
    path: Folder,
    subjects: Subjects,
    paradigm: Spec,
    evaluation: Spec,
    stimuli: Stimuli,
    pipelines: Sequence[Spec],
    seed: int,
    **options: Any,
) -> Study:
    if stimuli != "shared":
        evaluation = {"name": evaluation} if isinstance(evaluation, str) else evaluation
        evaluation = {**evaluation, "stimuli": stimuli}
    dataset = {"name": name, "path": path and str(path), "subjects": subjects, **options}
    return Study.from_mapping(
        {
            "dataset": {key: value for key, value in dataset.items() if value is not None},
            "paradigm": paradigm,
            "pipelines": list(pipelines),
            "evaluation": evaluation,
            "seed": seed,
        }
    )
