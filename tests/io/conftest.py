"""Writers of each format, from its documented layout. They share no code with the readers."""

import struct
from types import SimpleNamespace

import numpy as np
import pytest

EPOC = ["AF3", "F7", "F3", "FC5", "T7", "P7", "O1", "O2", "P8", "T8", "FC6", "F4", "F8", "AF4"]
MUSE = ["TP9", "AF7", "AF8", "TP10"]
EIGHT = ["Fp1", "Fp2", "F3", "F4", "C3", "C4", "O1", "O2"]


def noise(n_channels, n_times, seed=0):
    return np.random.default_rng(seed).normal(0, 20, (n_channels, n_times)).round(2)


# A text writer takes microvolts, each row's sample number, and {row: marker}; it returns rows.


def muse_lsl(data, at, marks):
    jitter = np.random.default_rng(1).normal(0, 0.004, at.max() // 12 + 1)[at // 12]
    times = (1.5e9 + at / 256 + jitter).round(3)
    rows = [[times[i], *x, 30.5, marks.get(i, 0)] for i, x in enumerate(data.T)]
    return [["timestamps", *MUSE, "Right AUX", "Marker0"], *rows]


def mind_monitor(data, at, marks):
    bands = [f"Delta_{name}" for name in MUSE]
    rows = [["TimeStamp", *bands, *(f"RAW_{name}" for name in MUSE), "Battery", "Elements"]]
    for i, x in enumerate(data.T):
        time = np.datetime64("2024-03-01T23:59:59") + np.timedelta64(at[i] * 1000 // 256, "ms")
        stamp = str(time).replace("T", " ")
        if i in marks:
            rows.append([stamp, *[""] * 9, f"/Marker/{marks[i]}"])
        rows.append([stamp, 0.3, 0.2, 0.1, 0.4, *x, 80.0])
    return rows


def emotiv_pro(data, at, marks):
    top = ["title:a", " headset type:EPOCX", " sampling rate:eeg_128;pow_8", f" samples:{len(at)}"]
    eeg = [f"EEG.{name}" for name in ("Counter", "Interpolated", *EPOC, "RawCq")]
    rows = [
        [1.7e9 + at[i] / 128, at[i] % 128, 0, *x, 0, marks.get(i, ""), "" if i % 16 else 4, ""]
        for i, x in enumerate(data.T)
    ]
    return [top, ["Timestamp", *eeg, "MarkerValueInt", "CQ.AF3", "POW.AF3.Theta"], *rows]


def emotiv_testbench(data, at, marks):
    labels = f" labels:COUNTER INTERPOLATED {' '.join(EPOC)} RAW_CQ GYROX GYROY MARKER"
    top = ["title:a", " recorded:01.02.14 10.00.00", " sampling:128", labels, " units:emotiv"]
    rows = [[at[i] % 129, 0, *x, 0, 1650, 1700, marks.get(i, 0)] for i, x in enumerate(data.T)]
    return [top, *rows]


def openbci(data, at, marks):
    top = ["%OpenBCI Raw EXG Data", "%Number of channels = 8", "%Sample Rate = 250 Hz"]
    eeg = [f"EXG Channel {i}" for i in range(8)]
    header = ["Sample Index", *eeg, "Accel Channel 0", "Timestamp", "Marker Channel"]
    rows = [
        [at[i] % 256, *x, 0.04, 1.6e9 + at[i] / 250, float(marks.get(i, 0))]
        for i, x in enumerate(data.T)
    ]
    return [*([line] for line in top), header, *rows]


def openbci_old(data, at, marks):
    top = ["%OpenBCI Raw EEG Data", "%", "%Sample Rate = 250.0 Hz", "%First Column = SampleIndex"]
    rows = [[at[i] % 256, *x, 0.04, 0.4, 0.2] for i, x in enumerate(data.T)]
    return [*([line] for line in top), *rows]


def enobio(data, at, marks):
    nanovolts = np.rint(data.T * 1000).astype(int)
    return [
        [*x, 1, 2, 9800, marks.get(i, 0), 1724760000000 + 2 * at[i]]
        for i, x in enumerate(nanovolts)
    ]


def plain(data, at, marks):
    rows = [[at[i] / 200, *x / 1000, marks.get(i, "")] for i, x in enumerate(data.T)]
    return [["time", "EEG FP1-REF", "t3", "Cz", "event"], *rows]


def _layout(rows, channels, rate, has_markers=True, **options):
    return SimpleNamespace(
        rows=rows, channels=channels, sfreq=rate, has_markers=has_markers, options=options
    )


LAYOUTS = {
    "muse-lsl CSV": _layout(muse_lsl, MUSE, 256),
    "Mind Monitor CSV": _layout(mind_monitor, MUSE, 256),
    "EmotivPRO CSV": _layout(emotiv_pro, EPOC, 128),
    "Emotiv TestBench CSV": _layout(emotiv_testbench, EPOC, 128),
    "OpenBCI text": _layout(openbci, [f"EEG{i + 1}" for i in range(8)], 250),
    "OpenBCI text, old": _layout(openbci_old, EIGHT, 250, False, ch_names=EIGHT),
    "Enobio .easy": _layout(enobio, EIGHT, 500, ch_names=EIGHT),
    "plain CSV": _layout(plain, ["Fp1", "T7", "Cz"], 200, sfreq=200, unit="mV"),
}


@pytest.fixture(params=LAYOUTS, scope="session")
def layout(request):
    return SimpleNamespace(name=request.param.split(",")[0], **vars(LAYOUTS[request.param]))


def save_rows(path, rows, separator=",", decimal=".", end="\n", encoding="utf-8", quote=""):
    def cell(value):
        text = value if isinstance(value, str) else str(value).replace(".", decimal)
        return f"{quote}{text}{quote}"

    path.write_bytes("".join(separator.join(map(cell, row)) + end for row in rows).encode(encoding))
    return path


def save_edf(path, signals, *, bdf=False, starts=None, notes=(), n_records=None):
    """``signals`` is {label: (unit, values of shape (n_records, n), physical limit)}."""
    top, size = (2**23 - 1, 3) if bdf else (2**15 - 1, 2)
    blocks = [
        np.rint(np.asarray(values) / limit * top)
        .astype("<i4")
        .view("u1")
        .reshape(len(values), -1, 4)
        for _, values, limit in signals.values()
    ]
    blocks = [block[..., :size].reshape(len(block), -1) for block in blocks]
    rows = [(label, unit, limit, np.shape(x)[1]) for label, (unit, x, limit) in signals.items()]
    count = len(blocks[0])
    if starts is not None:
        texts = [f"+{start}\x14\x14\0" for start in starts]
        texts[0] += "".join(f"+{onset}\x14{name}\x14\0" for onset, name in notes)
        joined = b"".join(text.encode("latin-1").ljust(60 * size, b"\0") for text in texts)
        blocks.append(np.frombuffer(joined, "u1").reshape(count, -1))
        rows.append(("EDF Annotations", "", 1, 60))
    kind = "" if starts is None else "EDF+C" if max(starts) < count else "EDF+D"
    fixed = ["\xffBIOSEMI" if bdf else "0", "X", "X", "01.01.20", "00.00.00", 256 * (len(rows) + 1)]
    fixed += [kind, n_records or count, 1, len(rows)]
    header = "".join(map(str.ljust, map(str, fixed), (8, 80, 80, 8, 8, 8, 44, 8, 8, 4)))
    fields = [(name, "", unit, -x, x, -top, top, "", n, "") for name, unit, x, n in rows]
    for column, width in zip(
        zip(*fields, strict=True), (16, 80, 8, 8, 8, 8, 8, 80, 8, 32), strict=True
    ):
        header += "".join(str(value).ljust(width) for value in column)
    path.write_bytes(header.encode("latin-1") + np.hstack(blocks).tobytes())
    return path


def save_xdf(path, *streams, footer=True):
    """A stream is (name, type, rate, [(label, type, unit)] or None, times, rows)."""

    def chunk(tag, content):
        return struct.pack("<BIH", 4, len(content) + 2, tag) + content

    out = b"XDF:" + chunk(1, b"<info><version>1.0</version></info>")
    for number, (name, kind, rate, channels, times, rows) in enumerate(streams, start=1):
        text, key = isinstance(rows[0][0], str), struct.pack("<I", number)
        described = "".join(
            "<channel><label>{}</label><type>{}</type><unit>{}</unit></channel>".format(*channel)
            for channel in channels or ()
        )
        info = (
            f"<info><name>{name}</name><type>{kind}</type><nominal_srate>{rate}</nominal_srate>"
            f"<channel_count>{len(rows[0])}</channel_count>"
            f"<channel_format>{'string' if text else 'double64'}</channel_format>"
            f"<desc><channels>{described}</channels></desc></info>"
        )
        samples = struct.pack("<BI", 4, len(rows))
        for time, row in zip(times, rows, strict=True):
            samples += struct.pack("<Bd", 8, time)
            samples += (
                bytes([1, len(row[0])]) + row[0].encode()
                if text
                else np.array(row, "<f8").tobytes()
            )
        out += chunk(2, key + info.encode()) + chunk(3, key + samples)
        if footer:
            out += chunk(6, key + f"<info><sample_count>{len(rows)}</sample_count></info>".encode())
    path.write_bytes(out)
    return path


@pytest.fixture(scope="session")
def write():
    return SimpleNamespace(
        noise=noise, rows=save_rows, edf=save_edf, xdf=save_xdf, layouts=LAYOUTS, EPOC=EPOC
    )
