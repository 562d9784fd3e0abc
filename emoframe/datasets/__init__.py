"""Recordings as MOABB datasets."""

from emoframe.datasets.base import Contents, EEGDataset, Recording
from emoframe.datasets.bids import BIDS
from emoframe.datasets.eegmat import EEGMat
from emoframe.datasets.head_model import Head, band_noise, pink_noise
from emoframe.datasets.moabb_recordings import recordings_of
from emoframe.datasets.recordings import Recordings
from emoframe.datasets.simulated import Simulated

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
