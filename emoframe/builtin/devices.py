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


@hookimpl
def emoframe_devices() -> list[Device]:
    """List the core's devices."""
    return [
        Device(name, tuple(channels.split()), sfreq, summary=summary)
        for name, (summary, sfreq, channels) in _HEADSETS.items()
    ]
