"""Headsets."""

from emoframe.components import Device
from emoframe.hookspecs import hookimpl

_HEADSETS = {
    "emotiv-epoc": (
        "Emotiv EPOC, EPOC+ and EPOC X; also 256 Hz.",
        128.0,
        "AF3 F7 F3 FC5 T7 P7 O1 O2 P8 T8 FC6 F4 F8 AF4",
    ),
    "emotiv-insight": ("Emotiv Insight.", 128.0, "AF3 AF4 T7 T8 Pz"),
    "emotiv-flex": (
        "Emotiv EPOC Flex, in a common placement of its movable electrodes.",
        128.0,
        "Cz Fz Fp1 F7 F3 FC1 C3 FC5 FT9 T7 CP5 CP1 P3 P7 PO9 O1 "
        "Pz Oz O2 PO10 P8 P4 CP2 CP6 T8 FT10 FC6 C4 FC2 F4 F8 Fp2",
    ),
    "stat-x10": ("Stat X10, as listed for the B-Alert X10.", 256.0, "F3 Fz F4 C3 Cz C4 P3 POz P4"),
    "stat-x24": (
        "Stat X24, as listed for the B-Alert X24.",
        256.0,
        "Fp1 Fp2 F7 F3 Fz F4 F8 T7 C3 Cz C4 T8 P7 P3 Pz P4 P8 POz O1 O2",
    ),
    "helmate": ("Helmate, with dry electrodes.", 512.0, "Fp1 Fp2 Fz Cz C3 C4 O1 O2"),
    "muse": ("InteraXon Muse.", 256.0, "TP9 AF7 AF8 TP10"),
    "enobio-8": ("Neuroelectrics Enobio 8; the .info file names its electrodes.", 500.0, ""),
    "openbci-cyton": ("OpenBCI Cyton; you name its electrodes.", 250.0, ""),
}
# BrainFlow's boards with their rates and usual electrodes, copied from its descriptions so that
# listing them imports nothing. A test holds the two equal.
_BOARDS = {
    "synthetic": (250, "Fz C3 Cz C4 Pz PO7 Oz PO8 F5 F7 F3 F1 F2 F4 F6 F8"),
    "cyton ntl-wifi pieeg": (250, "Fp1 Fp2 C3 C4 P7 P8 O1 O2"),
    "ganglion ganglion-native": (200, ""),
    "cyton-daisy": (125, "Fp1 Fp2 C3 C4 P7 P8 O1 O2 F7 F8 F3 F4 T7 T8 P3 P4"),
    "galea callibri-eeg explore-4-chan explore-8-chan": (250, ""),
    "explore-plus-8-chan explore-plus-32-chan": (250, ""),
    "synchroni-trio-3-channels synchroni-octo-8-channels": (250, ""),
    "ob5000-8-channels synchroni-pento-8-channels synchroni-uno-1-channels": (250, ""),
    "ganglion-wifi": (1600, ""),
    "cyton-wifi cyton-daisy-wifi": (1000, ""),
    "brainbit brainbit-bled": (250, "T7 T8 O1 O2"),
    "unicorn": (250, "Fz C3 Cz C4 Pz PO7 Oz PO8"),
    "notion-1": (250, "CP6 F6 C4 CP4 CP3 F5 C3 CP5"),
    "notion-2": (250, "CP5 F5 C3 CP3 CP6 F6 C4 CP4"),
    "freeeeg32 ant-neuro-ee-430 ironbci-32": (512, ""),
    "muse-s-bled muse-2-bled muse-2 muse-s": (256, "TP9 AF7 AF8 TP10"),
    "muse-2016 muse-2016-bled muse-s-athena": (256, "TP9 AF7 AF8 TP10"),
    "crown": (256, "CP3 C3 F5 PO3 PO4 F6 C4 CP4"),
    "ant-neuro-ee-411 ant-neuro-ee-211 ant-neuro-ee-212 ant-neuro-ee-213": (2000, ""),
    "ant-neuro-ee-214 ant-neuro-ee-215": (2000, ""),
    "ant-neuro-ee-221 ant-neuro-ee-222 ant-neuro-ee-223 ant-neuro-ee-224": (16000, ""),
    "ant-neuro-ee-225": (16000, ""),
    "enophone": (250, "A2 A1 C4 C3"),
    "brainalive": (250, "F7 FT7 T7 CP5 Cz C6 FC6 F4"),
    "ant-neuro-ee-511": (4096, ""),
    "freeeeg128": (256, ""),
    "aavaa-v3": (50, ""),
    "neuropawn-knight neuropawn-knight-imu": (125, ""),
    "ob3000-24-channels biolistener": (500, ""),
}


@hookimpl
def emoframe_devices() -> list[Device]:
    """List the core's devices."""
    headsets = [
        Device(name, tuple(channels.split()), sfreq, summary=summary)
        for name, (summary, sfreq, channels) in _HEADSETS.items()
    ]
    boards = [
        Device(
            f"brainflow-{name}",
            tuple(channels.split()),
            float(sfreq),
            summary="A BrainFlow board.",
            yields=True,
        )
        for names, (sfreq, channels) in _BOARDS.items()
        for name in names.split()
    ]
    return headsets + boards
