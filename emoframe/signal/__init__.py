"""From a continuous recording to epochs. Nothing here imports MOABB, so live use can share it."""

from emoframe.signal.conditioning import Conditioning, Signal
from emoframe.signal.epochs import EpochSet
from emoframe.signal.filters import Butterworth, section_stream

__all__ = ["Butterworth", "Conditioning", "EpochSet", "Signal", "section_stream"]
