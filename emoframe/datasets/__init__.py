"""Recordings as MOABB datasets."""

from emoframe.datasets.base import Contents, EEGDataset, Recording
from emoframe.datasets.bids import BIDS
from emoframe.datasets.eegmat import EEGMat
from emoframe.datasets.foreign import recordings_of
from emoframe.datasets.recordings import Recordings
from emoframe.datasets.simulated import Simulated
from emoframe.datasets.sources import Head, band_noise, pink_noise

__all__ = [
    "BIDS",
    "Contents",
    "EEGDataset",
    "EEGMat",
    "Head",
    "Recording",
    "Recordings",
    "Simulated",
    "band_noise",
    "pink_noise",
    "recordings_of",
]
