"""What an audit found: the content of ``audit.json``, and its summary in words."""

import hashlib
from collections.abc import Iterator, Mapping
from dataclasses import asdict, dataclass, field
from html import escape
from pathlib import Path
from typing import Any, TypedDict

import pandas as pd

from emoframe.engine.serialisation import to_json
from emoframe.engine.store import ResultStore
from emoframe.errors import EmoframeError
from emoframe.evaluations.results.results import Results
from emoframe.evaluations.run_info import parts_of
from emoframe.formatting import joined, p_value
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


class Leaks(TypedDict):
    """The shares of test epochs whose trial, subject or very samples are also trained on."""

    trials: float
    subjects: float
    samples: float


@dataclass
class Audit:
    """The content of ``audit.json``.

    Attributes
    ----------
    inflation : dict
        By pipeline, its ``honest`` score, and the ``shuffled`` one that it gets when windows are
        shuffled into folds; given the user's own split, also ``yours``. Any is None if it cannot
        be had.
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
    verdicts : dict
        By pipeline, the verdict on its honest score.
    leaks : Leaks or None
        What the user's own split leaks, if one was given.
    shuffled_unit : {"windows", "trials"}
        What was shuffled: trials, where each has a single epoch.
    """

    inflation: dict[str, dict[str, float | None]] = field(default_factory=dict)
    permutation: dict[str, PermutationTest] = field(default_factory=dict)
    findings: list[dict[str, Any]] = field(default_factory=list)
    refusal: str | None = None
    failures: list[dict[str, str]] = field(default_factory=list)
    simulated: bool = False
    run: str | None = None
    verdicts: dict[str, str] = field(default_factory=dict)
    leaks: Leaks | None = None
    shuffled_unit: str = "windows"

    def add(self, part: str, found: "Audit") -> None:
        """Take in the audit of one part of a study."""
        if not self.inflation or found.shuffled_unit == "windows":
            self.shuffled_unit = found.shuffled_unit
        self.inflation |= {key_of(part, name): row for name, row in found.inflation.items()}
        self.permutation |= {key_of(part, name): row for name, row in found.permutation.items()}
        self.verdicts |= {key_of(part, name): word for name, word in found.verdicts.items()}
        self.findings += [one for one in found.findings if one not in self.findings]
        self.failures += found.failures
        self.refusal = self.refusal or found.refusal
        self.simulated |= found.simulated

    def summary(self) -> str:
        """Say in plain words what the audit shows."""
        return "\n\n".join(self._paragraphs())

    def table(self) -> pd.DataFrame:
        """Return a row per pipeline: its scores, its verdict, and the permutations' p-value."""
        p_values = {
            n: test["p_value"] for n, test in self.permutation.items() if test["meaningful"]
        }
        table = pd.DataFrame.from_dict(self.inflation, orient="index", dtype=float)
        table = table.assign(verdict=self.verdicts, permutation_p=pd.Series(p_values, dtype=float))
        return table.rename_axis("pipeline").reset_index()

    def leak_sentence(self) -> str:
        """Say what the user's own split leaks, or ``""`` if none was given."""
        if (leaks := self.leaks) is None:
            return ""
        shares = {
            "share samples with a training epoch": leaks["samples"],
            "come from a trial that is trained on": leaks["trials"],
            "come from a person who is trained on": leaks["subjects"],
        }
        found = [f"{max(share, 0.01):.0%} {what}" for what, share in shares.items() if share]
        if not found:
            return "Your split leaks nothing: its test trials and its test people are all new."
        if len(found) == 1:
            return (
                f"Your split keeps trials whole. Of its test epochs, {found[0]}, so its score "
                "does not speak of new people."
            )
        return f"Your split leaks. Of its test epochs, {joined(found)}."

    def _repr_html_(self) -> str:
        """Show the table and the findings in a notebook."""
        table = self.table().to_html(index=False, float_format="{:.3f}".format, na_rep="")
        texts = [self.refusal, self.leak_sentence(), *(one["message"] for one in self.findings)]
        return table + "".join(f"<p>{escape(text)}</p>" for text in texts if text)

    def _paragraphs(self) -> Iterator[str]:
        if self.simulated:
            yield "The data is simulated."
        if self.refusal:
            yield f"There is no honest score. {self.refusal}"
        if self.leaks:
            yield self.leak_sentence()
        for name, row in self.inflation.items():
            scores = _inflated(row, self.verdicts.get(name), self.shuffled_unit)
            yield " ".join([f"{name}:", *scores, *_permuted(self.permutation.get(name))])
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


def _inflated(row: Mapping[str, float | None], verdict: str | None, unit: str) -> Iterator[str]:
    honest, shuffled = row["honest"], row["shuffled"]
    would = f"{unit if honest is None else unit.capitalize()} shuffled into folds would give"
    if honest is not None:
        yield f"it scores {honest:.3f}" + (f" ({verdict})." if verdict else ".")
    if shuffled is None:
        yield "there is no shuffled score." if honest is None else "There is no shuffled score."
    elif honest is None:
        yield f"{would} {shuffled:.3f}, which cannot be trusted."
    elif shuffled - honest >= NOTABLE:
        yield (
            f"{would} {shuffled:.3f}; the extra "
            f"{shuffled - honest:.3f} is lost when the folds are honest."
        )
    else:
        yield f"{would} {shuffled:.3f}, so that leak adds little."
    if (yours := row.get("yours")) is not None:
        yield f"Your split gives {yours:.3f}."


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
