"""A run's summary as a LaTeX table."""

import re
import unicodedata
from collections.abc import Iterable, Iterator

import pandas as pd

from emoframe.evaluations.results.marks import VERDICTS, Footnotes, meaning
from emoframe.formatting import joined, metric_name, number, p_number

_HEAD = r"""% Use this with \input{summary}. It needs no package, and looks best with booktabs.
\providecommand{\toprule}{\hline}
\providecommand{\midrule}{\hline}
\providecommand{\bottomrule}{\hline}
"""
_TABLE = r"""
\begin{table}[htbp]
\caption{Scores, with 95\,\%% confidence intervals (CI) and verdicts.}
\medskip
\centering\footnotesize\setlength{\tabcolsep}{4pt}
\begin{tabular}{@{}p{0.27\linewidth}cccl@{}}
\toprule
Pipeline & Score [95\,\%% CI] & Chance & $p$ & Verdict \\
%s
\bottomrule
\end{tabular}
\par\smallskip
\parbox{0.9\linewidth}{\raggedright %s}
\end{table}
"""
_TESTS = "Each $p$ is of a test against chance, corrected for the pipelines that share a heading."
_HEADING = ("part", "dataset", "evaluation", "metric")
# A float cannot break across pages.
_LINES_ON_A_PAGE = 40
_NAME_WIDTH = 20

_SYMBOLS = {symbol: f"\\{symbol}" for symbol in "#$%&_{}"} | {
    "\\": r"\textbackslash{}",
    "~": r"\textasciitilde{}",
    "^": r"\textasciicircum{}",
    "<": r"\textless{}",
    ">": r"\textgreater{}",
    "|": r"\textbar{}",
    '"': "''",
    "`": r"\`{}",
}
_GREEK = re.compile(
    "GREEK (SMALL LETTER (?!OMICRON|FINAL)[A-Z]+|"
    "CAPITAL LETTER (GAMMA|DELTA|THETA|LAMDA|XI|PI|SIGMA|UPSILON|PHI|PSI|OMEGA))"
)
# What pdfLaTeX sets with no package, beside ASCII letters under these accents.
_KNOWN = "µ°±×ßæÆøØœŒłŁı–—‘’“”…"  # noqa: RUF001
_ACCENTED = re.compile("[A-Za-z][\u0300-\u0303\u0308\u030a\u030c\u0327]")


def summary_tex(summary: pd.DataFrame, failed: Iterable[str] = ()) -> str:
    """Write :meth:`Results.summary` as a table, or as several if it needs more than a page."""
    if summary.empty:
        return "% No pipeline finished.\n"
    notes = [_TESTS]
    if names := [escape(name) for name in dict.fromkeys(failed)]:
        notes.append(f"Fitting failed, in whole or in part, for {joined(names)}.")
    return _HEAD + "".join(_table(rows, notes) for rows in _pages(summary))


def escape(text: object) -> str:
    """Write text so that pdfLaTeX shows it, and runs none of it."""
    composed = unicodedata.normalize("NFC", " ".join(str(text).split()))
    return re.sub("-(?=-)", "-{}", "".join(map(_character, composed)))


def _character(character: str) -> str:
    if character in _SYMBOLS:
        return _SYMBOLS[character]
    if _GREEK.fullmatch(name := unicodedata.name(character, "")):
        letter = name.split()[-1].replace("LAMDA", "LAMBDA").lower()
        return f"$\\{letter if character.islower() else letter.capitalize()}$"
    is_accented = _ACCENTED.fullmatch(unicodedata.normalize("NFD", character))
    if " " <= character <= "~" or character in _KNOWN or is_accented:
        return character
    return f"[U+{ord(character):04X}]"


def _pages(summary: pd.DataFrame) -> Iterator[pd.DataFrame]:
    starts_a_block = ~summary.duplicated([key for key in _HEADING if key in summary])
    lines = 1 + summary["pipeline"].str.len() // _NAME_WIDTH + 3 * starts_a_block
    for _, rows in summary.groupby((lines.cumsum() - 1) // _LINES_ON_A_PAGE):
        yield rows


def _table(rows: pd.DataFrame, opening: list[str]) -> str:
    footnotes, lines, notes = Footnotes(), [], list(opening)
    for _, block in rows.groupby([key for key in _HEADING if key in rows], sort=False):
        lines += [r"\midrule", _heading(block)]
        lines += [_row(row, footnotes) for _, row in block.iterrows()]
    for word in ("confounded", "untestable"):
        if word in set(rows["verdict"]):
            notes.append(f"{word.capitalize()}: {VERDICTS[word]}.")
    for mark, letter in footnotes.letters.items():
        text = meaning(mark) or mark
        notes.append(f"\\textsuperscript{{{letter}}}{escape(text[0].upper() + text[1:])}.")
    return _TABLE % ("\n".join(lines), "\n".join(notes))


def _heading(block: pd.DataFrame) -> str:
    first = block.iloc[0]
    where = dict.fromkeys(filter(None, [first.get("part"), first["dataset"], first["evaluation"]]))
    units = " or ".join(block["tested_over"][block["verdict"] != "untestable"].unique())
    tested = f", tested over {units}" if units else ""
    text = f"{', '.join(where)}: {metric_name(first['metric'])}{tested}."
    if block["marks"].map(lambda cell: "simulated" in cell.split("; ")).any():
        text += " Simulated data."
    cell = f"\\raggedright\\itshape {escape(text)}"
    return f"\\multicolumn{{5}}{{@{{}}p{{0.9\\linewidth}}@{{}}}}{{{cell}}} \\\\"


def _row(row: pd.Series, footnotes: Footnotes) -> str:
    # A name seldom has spaces, so it may break where its words are joined, or if one is too long.
    name = re.sub(r"(\\_|/|[^\W_]{16}(?=[^\W_]{3}))", r"\1\\allowbreak{}", escape(row["pipeline"]))
    score, low, high, chance = (
        number(row[key]).replace("-", "$-$") for key in ("score", "low", "high", "chance")
    )
    letters = footnotes.refer(row["marks"].split("; "))
    marks = f"\\textsuperscript{{{letters}}}" if letters else ""
    cells = (
        f"\\raggedright{{}}{name}",
        f"{score} [{low}, {high}]",
        chance,
        p_number(row["p_value"]).replace("< ", "$<$"),
        row["verdict"].replace("-", " ") + marks,
    )
    return " & ".join(cells) + r" \\"
