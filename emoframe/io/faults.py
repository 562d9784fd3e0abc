"""The kinds of thing that can be wrong with a recording."""

from enum import StrEnum
from typing import NamedTuple


class Fault(StrEnum):
    """A kind of fault, in a sentence that fits every recording that has it."""

    CUT_SHORT = "The file is cut short or damaged, and only its whole part was read."
    NOT_STOPPED = "The file's header states no length: the recording was not stopped in order."
    EMPTY_ROWS = "Empty rows among the samples were passed over."
    LEFT_OUT = "Columns or variables that are not known to be EEG were left out."
    OTHER_RATE = "The timestamps give another rate than the file states."
    NO_UNIT = "The file states no unit, so it was chosen by the size of the values. Give `unit`."
    OTHER_UNIT = "The signal was read in the given `unit`, although the file states another."
    NO_NAMES = "The electrodes are not named, so they have no position. `ch_names` can name them."
    USUAL_NAMES = "The electrodes were named as the board usually has them. `ch_names` names yours."
    INTERPOLATED = "The headset marked samples as interpolated or invalid. They are used."
    PROJECTOR = "The file has a projector that was never applied, and it is not applied here."
    SEVERAL_PEOPLE = "The file's epochs come from several subjects, but count as one subject's."
    MARKERS_OUTSIDE = "Markers that lie outside the signal were skipped."
    UNNAMED_MARKERS = "Markers have no name, because the file that lists them is missing."
    ANALOG_TRIGGER = "A trigger channel holds a signal or noise, not codes, and gives no markers."
    EMPTY = "Some channels hold only NaN."
    FLAT = "Some channels are flat."
    PADDED = "The last seconds hold no signal on any channel."
    STUCK = "Some channels are flat for a second or more at a time."
    CLIPPED = "Some channels are clipped."
    IMPLAUSIBLE = "Some amplitudes are implausible for EEG. Is the contact poor, or the unit wrong?"
    TOO_LARGE = (
        "The amplitudes are implausibly large for EEG, as when microvolts are saved as volts. "
        "Is the unit right?"
    )
    TOO_SMALL = (
        "The amplitudes are implausibly small for EEG, as when volts are read as microvolts. "
        "Is the unit right?"
    )
    GAPS = "Samples are missing (NaN). No epoch is cut from a gap."
    BREAKS = "The signal has breaks. No epoch is cut across one."
    BAD_STRETCHES = "Stretches are marked bad. No epoch is cut from them."
    BAD_CHANNELS = "The file marks some channels as bad."


class Finding(NamedTuple):
    """A fault of one recording, with its particulars."""

    fault: Fault
    text: str
