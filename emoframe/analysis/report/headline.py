"""The report's headline: whether anything was found."""

from emoframe.analysis.report.comparison import Comparison
from emoframe.formatting import joined, metric_name, number, p_value
from emoframe.scoring.statistics import ALPHA


def verdict(comparison: Comparison) -> tuple[str, str]:
    """Return the headline, which says whether anything was found, and the evidence for it."""
    best, found = comparison.leader, comparison.leader.verdict
    others = [entry for entry in comparison.entries if entry.whole and entry is not best]
    n = len(best.predictions.epochs.scored_subjects)
    whom = f"over {n} subjects" if n > 1 else "for one subject"
    score = f"{metric_name(comparison.metric)} {number(best.score)} {whom}"
    has = f"{best.name} has {'the highest score, ' if others else ''}{score}"
    what = "ratings" if comparison.of_ratings else "classes"
    if not n:
        return (
            "This study has no honest score.",
            f"No subject was tested on two {what}, so recognising people would have been enough.",
        )
    if found.word == "untestable":
        return (
            "There are too few trials or subjects to tell a score from chance.",
            f"{has}, but with {found.n} {found.unit} no outcome would count.",
        )
    over = "" if found.unit == "subjects" else f" over {found.n:,} {found.unit}"
    chance = f"chance ({number(found.chance, 2)}; {p_value(found.p_value)}{over})"
    if found.word == "not-above-chance":
        nobody = "No pipeline is" if others else f"{best.name} is not"
        return f"{nobody} above chance.", f"{has}, which is not distinguishable from {chance}."
    if found.word == "confounded":
        return (
            "This result is confounded: the design could explain it.",
            f"{best.name} reached {score}. That is above {chance}, but so would be a model that "
            f"learnt nothing about the {what} ({joined(found.marks)}).",
        )
    is_highest = best is comparison.entries[0]
    first = f"{best.name} did best, with" if others and is_highest else f"{best.name} reached"
    second = f"It is distinguishable from {chance}"
    if others and is_highest:
        p = comparison.pairs[frozenset([best.name, others[0].name])]
        second += " and from" if p <= ALPHA else ", but not from"
        second += f" the runner-up, {others[0].name} ({others[0].score:.3f}; {p_value(p)})"
    if not comparison.counts_subjects:
        these = "this subject" if n == 1 else "these subjects"
        second += f"; a test over {found.unit} speaks only of {these}"
    return f"{first} {score}.", f"{second}."
