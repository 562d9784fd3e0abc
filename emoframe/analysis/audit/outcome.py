"""What an audit found: the content of ``audit.json``, and its summary in words."""

import hashlib
from collections.abc import Iterator, Mapping
from dataclasses import asdict, dataclass, field
from pathlib import Path
from typing import Any, TypedDict

from emoframe.analysis.formatting import p_value
from emoframe.engine.serialisation import to_json
from emoframe.engine.store import ResultStore
from emoframe.errors import EmoframeError
from emoframe.evaluations.results.results import Results
from emoframe.evaluations.run_info import parts_of
from emoframe.io.write import replacing
from emoframe.scoring.statistics import ALPHA

FORMAT_VERSION = 1
# A gap below this is within what another seed would change.
NOTABLE = 0.05


class PermutationTest(TypedDict):
    """One pipeline's test. ``n_distinct`` counts the labellings that exist, if under a billion."""

    p_value: float
    score: float | None
    n_permutations: int
    null_mean: float | None
    null_95: float | None
    n_distinct: int | None
    meaningful: bool
    note: str


@dataclass
class Audit:
    """The content of ``audit.json``.

    Attributes
    ----------
    inflation : dict
        By pipeline, its ``honest`` score, and the ``shuffled`` one that it gets when windows are
        shuffled into folds. Either is None if it cannot be had.
    permutation : dict
        By pipeline, a :class:`PermutationTest`.
    findings : list of dict
        Each has ``check``, ``message``, ``files``, ``dataset``, ``alone`` and ``confounds``.
    refusal : str or None
        Why the study's own evaluation cannot run, if it cannot.
    failures : list of dict
        The ``pipeline``, ``dataset`` and ``message`` of each that failed.
    simulated : bool
    run : str or None
        A digest of the results that were audited.
    """

    inflation: dict[str, dict[str, float | None]] = field(default_factory=dict)
    permutation: dict[str, PermutationTest] = field(default_factory=dict)
    findings: list[dict[str, Any]] = field(default_factory=list)
    refusal: str | None = None
    failures: list[dict[str, str]] = field(default_factory=list)
    simulated: bool = False
    run: str | None = None

    def add(self, part: str, found: "Audit") -> None:
        """Take in the audit of one part of a study."""
        self.inflation |= {key_of(part, name): row for name, row in found.inflation.items()}
        self.permutation |= {key_of(part, name): row for name, row in found.permutation.items()}
        self.findings += [one for one in found.findings if one not in self.findings]
        self.failures += found.failures
        self.refusal = self.refusal or found.refusal
        self.simulated |= found.simulated

    def summary(self) -> str:
        """Say in plain words what the audit shows."""
        return "\n\n".join(self._paragraphs())

    def _paragraphs(self) -> Iterator[str]:
        if self.simulated:
            yield "The data is simulated."
        if self.refusal:
            yield f"There is no honest score. {self.refusal}"
        for name, row in self.inflation.items():
            yield " ".join([f"{name}:", *_inflated(row), *_permuted(self.permutation.get(name))])
        for finding in self.findings:
            yield f"[{finding['check']}] {finding['message']}"
        if not self.findings:
            yield "The checks of recordings, labels and channels found nothing."

    def save(self, folder: Path, store: ResultStore) -> None:
        """Write ``audit.json``, and keep a copy in the folder's store."""
        content = {"format_version": FORMAT_VERSION} | asdict(self)
        store.put({"audit": content})
        with replacing(folder / "audit.json") as draft:
            draft.write_text(to_json(content, indent=2) + "\n", encoding="utf-8")

    @classmethod
    def stored(cls, store: ResultStore) -> "Audit | None":
        """Return the last audit that finished in a store."""
        if (content := store.get("audit")) is None:
            return None
        if (found := content.pop("format_version")) > FORMAT_VERSION:
            raise EmoframeError(
                f"The audit in {store.path} has format {found}, and this emoframe reads up to "
                f"{FORMAT_VERSION}. Upgrade emoframe, or use another folder."
            )
        return cls(**content)


def key_of(part: str, pipeline: str) -> str:
    """Return what the audit calls a pipeline in a part of a study."""
    return f"{part}: {pipeline}" if part else pipeline


def run_digest(results: Results) -> str:
    """Digest a run's data, method and scores, but not its paths, timings or versions."""
    info = results.info
    method = [
        [part["evaluation"], part["paradigm"], part["pipelines"], part["datasets"]]
        for part in parts_of(info).values()
    ]
    scores = [f"{score:.6f}" for score in results.scores.get("score", ())]
    text = to_json([method, sorted(info["inputs"].values()), scores])
    return hashlib.sha256(text.encode("utf-8", "surrogatepass")).hexdigest()[:32]


def _inflated(row: Mapping[str, float | None]) -> Iterator[str]:
    honest, shuffled = row["honest"], row["shuffled"]
    if honest is not None:
        yield f"it scores {honest:.3f}."
    if shuffled is None:
        yield "there is no shuffled score." if honest is None else "There is no shuffled score."
    elif honest is None:
        yield f"windows shuffled into folds would give {shuffled:.3f}, which cannot be trusted."
    elif shuffled - honest >= NOTABLE:
        yield (
            f"Windows shuffled into folds would give {shuffled:.3f}; the extra "
            f"{shuffled - honest:.3f} is lost when the folds are honest."
        )
    else:
        yield f"Windows shuffled into folds would give {shuffled:.3f}, so that leak adds little."


def _permuted(test: PermutationTest | None) -> Iterator[str]:
    if test is None:
        return
    if test["meaningful"]:
        verdict = "is" if test["p_value"] <= ALPHA else "is not"
        yield (
            f"The honest score {verdict} distinguishable from those of permuted labels "
            f"({p_value(test['p_value'])}, {test['n_permutations']} permutations)."
        )
    if test["note"]:
        yield test["note"]
