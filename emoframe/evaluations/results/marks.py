"""What each mark and each verdict means, in words that can stand in a paper."""

import re
from collections.abc import Iterable
from string import ascii_lowercase

VERDICTS = {
    "above-chance": "better than guessing, with no other explanation that emoframe knows of",
    "confounded": "better than guessing, but a mark names another explanation",
    "not-above-chance": "not distinguishable from guessing",
    "untestable": "too few trials or subjects for any outcome to count",
}
_COULD = "could explain a score above chance"
# By the mark's text, since a stored run keeps nothing else of it.
_CONFOUNDS = {
    "label-follows-time": f"the classes follow the order in time, so drift or fatigue {_COULD}",
    "label-is-recording": f"the classes were recorded apart, so recognising the recording {_COULD}",
    "label-follows-stimulus": (
        f"the same stimuli were trained and tested on, so recognising the stimulus {_COULD}"
    ),
    "label-follows-duration": (
        f"the classes' trials differ in length, so the time into the trial {_COULD}"
    ),
    "label-follows-averaging|the number of trials averaged.*": (
        f"the classes' averages may be of unequal numbers of trials, so their noise {_COULD}"
    ),
    "label-follows-subject": f"people differ in their classes, so recognising the person {_COULD}",
    "duplicate-recording": f"a signal is listed twice, so recognising its copy {_COULD}",
    "weaker split.*": (
        f"parts of the same trials were trained and tested on, so recognising the trial {_COULD}"
    ),
    "the paradigm gives no (.+), so.*": (
        r"the paradigm does not give each epoch's \1, so training and test epochs may overlap"
    ),
    "epochs given as independent.*": (
        "some epochs that were given as independent share samples, and were kept in one fold"
    ),
    "(.+) makes a split that ignores trials": (
        r"the step \1 divides its training data without regard to trials, so its own tuning may "
        "be misled"
    ),
    "(.+) is tuned on epochs whose labels (.+) has seen": (
        r"the step \2 was not fitted anew in the inner folds of \1, so the score holds, but the "
        "settings may be poorly chosen"
    ),
    "failed for some.*": "fitting failed for some subjects or sessions, so no test was made",
    "an earlier release did not level.*": (
        "the folds' training sets differ in their mix of classes, which can push a score below "
        "chance"
    ),
    "tested on one class": "the test epochs have one class, so the score is that class's recall",
}
_FITTED_ON_TEST_DATA = {
    "calibrated on (.+) of the test subject's.*": (
        r"a step was fitted to \1 of each test subject's EEG, without its labels, so the score "
        "holds only where a new person's EEG is at hand beforehand"
    ),
    "bad channels found in.*": (
        "bad channels were found in whole recordings, test epochs included, without their labels"
    ),
    "(.+) fitted on whole unlabelled recordings": (
        r"the step \1 was fitted to whole recordings, test epochs included, without their labels"
    ),
}


def meaning(mark: str) -> str:
    """Explain a mark in a clause, or return ``""`` for one that a plugin has made up."""
    for pattern, clause in (_CONFOUNDS | _FITTED_ON_TEST_DATA).items():
        if match := re.fullmatch(pattern, mark):
            return match.expand(clause)
    return ""


def concerns_fitting(mark: str) -> bool:
    """Tell whether a mark says that a step saw test data."""
    return any(re.fullmatch(pattern, mark) for pattern in _FITTED_ON_TEST_DATA)


class Footnotes:
    """Letters for the marks of a table's rows. The page says once that data is simulated."""

    def __init__(self) -> None:
        self.letters: dict[str, str] = {}

    def refer(self, marks: Iterable[str]) -> str:
        """Return the letters of some marks, giving new ones the next that are free."""
        marks = [mark for mark in marks if mark not in ("", "simulated")]
        for mark in marks:
            repeats, letter = divmod(len(self.letters), len(ascii_lowercase))
            self.letters.setdefault(mark, ascii_lowercase[letter] * (repeats + 1))
        return ", ".join(sorted(self.letters[mark] for mark in marks))
