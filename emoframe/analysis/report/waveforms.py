"""The figure of the signal: the classes' means, their difference, and where on the scalp it is."""

from dataclasses import dataclass

import numpy as np

from emoframe.analysis.report import topomap
from emoframe.analysis.report.figures import COLOURS, round_ticks
from emoframe.analysis.report.quality import count_distorting
from emoframe.analysis.report.templating import render
from emoframe.analysis.scalp import on_the_head
from emoframe.engine.averages import MOST_WINDOWS
from emoframe.errors import listed
from emoframe.evaluations.results.signals import MINUS, Contrast, Curve, SignalSummary
from emoframe.evaluations.run_info import RunInfo
from emoframe.formatting import counted, shortened

_WIDTH, _HEIGHT, _ROW = 304, 240, 16
_LETTER, _LINE = 0.06, 0.095  # The size of a name's letter, in head radii.
_FEWEST_PLACED, _FEWEST_FOR_A_FIELD, _MOST_NAMED, _MOST_BARS = 3, 7, 32, 10


@dataclass(frozen=True)
class Waveforms:
    """The three panels, which the page can wrap; all of them as one file; and their caption."""

    title: str
    panels: list[str]
    file: str
    caption: str

    @classmethod
    def of(cls, summary: SignalSummary, info: RunInfo, title: str) -> "Waveforms":
        """Draw the contrast of a summary, given its part's record."""
        contrast = summary["contrast"]
        assert contrast is not None
        simulated = info["datasets"][summary["dataset"]]["simulated"]
        what = "Mean waveform" if contrast["is_waveform"] else "Mean spectrum"
        at = f"at {contrast['channel']}"
        panels = [
            _curves(contrast, contrast["classes"], f"{what} {at}", simulated),
            _curves(contrast, [contrast["difference"]], f"Difference {at}", simulated),
            _scalp(contrast, simulated),
        ]
        height = _HEIGHT + _ROW * len(contrast["classes"])
        sentences = [
            *_what(contrast, summary["rating"], info),
            *_spread(contrast),
            *_where(contrast),
        ]
        # In decibels, a recording's loudness cancels from the difference.
        if contrast["is_waveform"] and (n := count_distorting(summary["recordings"])):
            sentences.append(
                f"These means may be distorted by {counted(n, 'recording')} with a bad channel "
                "or a high amplitude: see “Each recording”."
            )
        caption = " ".join(sentences)
        file = render("waveforms.svg", panels=panels, caption=caption, width=_WIDTH, height=height)
        return cls(title, panels, file, caption)


def _unit(contrast: Contrast) -> str:
    if not contrast["is_waveform"]:
        return "dB"
    return "baseline SDs" if contrast["is_scaled"] else "µV"


def _curves(contrast: Contrast, curves: list[Curve], title: str, simulated: bool) -> str:
    points, is_difference = np.array(contrast["points"]), len(curves) == 1
    means, errors = np.array([[c["mean"], c["error"]] for c in curves], float).swapaxes(0, 1)
    errors = np.nan_to_num(errors)
    has_zero = is_difference or contrast["is_waveform"]
    ends = np.concatenate([means - errors, means + errors, [0.0] * has_zero], axis=None)
    low, high = np.nanmin(ends), np.nanmax(ends)
    margin = (high - low) / 20 or 1.0
    low, high = low - margin, high + margin

    def x(values: np.ndarray) -> np.ndarray:
        return (50 + 240 * (values - points[0]) / np.ptp(points)).round(1)

    def y(values: np.ndarray) -> np.ndarray:
        return (192 - 164 * (values - low) / (high - low)).round(1)

    def line(along: np.ndarray, values: np.ndarray) -> str:
        known = np.isfinite(values)
        return " ".join(map("{:g},{:g}".format, x(along[known]), y(values[known])))

    drawn = []
    colours = ["#1f2328"] if is_difference else COLOURS
    for curve, mean, error, colour in zip(curves, means, errors, colours, strict=False):
        band = f"{line(points, mean + error)} {line(points[::-1], (mean - error)[::-1])}"
        sides = curve["name"].split(MINUS)
        label = MINUS.join(shortened(side, 28 // len(sides) - 3) for side in sides)
        drawn.append(
            ({**curve, "label": label}, colour, line(points, mean), band if error.any() else "")
        )
    x_ticks, y_ticks = round_ticks(points[0], points[-1], 6), round_ticks(low, high, 6)
    reference = "baseline variance" if contrast["is_scaled"] else "µV²"
    return render(
        "curves.svg",
        title=title,
        width=_WIDTH,
        height=_HEIGHT + _ROW * len(curves),
        curves=drawn,
        x_ticks=zip(x_ticks.tolist(), x(x_ticks).tolist(), strict=True),
        y_ticks=zip(y_ticks.tolist(), y(y_ticks).tolist(), strict=True),
        x_label="time (s)" if contrast["is_waveform"] else "frequency (Hz)",
        y_label=_unit(contrast) if has_zero else f"power (dB, {reference}/Hz)",
        zero=y(np.array(0.0)) if has_zero else None,
        span=x(np.array(contrast["edges"])).tolist(),
        simulated=simulated,
    )


def _placed(contrast: Contrast) -> tuple[np.ndarray, np.ndarray]:
    """Return the channels' places, and which go on the map: none, if it would hide too much."""
    names = list(contrast["scalp"])
    places = on_the_head(names)
    shown = np.isfinite(places[:, 0]) & np.isfinite(list(contrast["scalp"].values()))
    has_map = shown.sum() >= _FEWEST_PLACED and shown[names.index(contrast["channel"])]
    return places, shown & has_map


def _named(places: dict[str, np.ndarray], contrast: Contrast) -> list[str]:
    """List the channels whose names fit on the map without touching, the picked one first."""
    named = [contrast["channel"]]
    for name in places if contrast["channel"] in places and len(places) <= _MOST_NAMED else ():
        gaps = np.abs([places[other] - places[name] for other in named])
        widths = _LETTER * (np.char.str_len(named) + len(name)) / 2
        if not ((gaps[:, 0] < widths) & (gaps[:, 1] < _LINE)).any():
            named.append(name)
    return named


def _scalp(contrast: Contrast, simulated: bool) -> str:
    names, values = np.array(list(contrast["scalp"])), np.array(list(contrast["scalp"].values()))
    places, shown = _placed(contrast)
    has_map = shown.any()
    if has_map:
        rows = np.flatnonzero(shown)
    else:
        rows = np.argsort(-np.abs(values))[: min(np.isfinite(values).sum(), _MOST_BARS)]
    limit = np.abs(values[rows]).max() or 1.0
    shares = values[rows] / limit
    has_field = has_map and len(rows) >= _FEWEST_FOR_A_FIELD
    channels = [
        {"name": name, "value": value, "share": share, "at": at}
        | {"colour": topomap.colour(share), "is_picked": name == contrast["channel"]}
        for name, value, share, at in zip(
            names[rows].tolist(), values[rows], shares.tolist(), places[rows].tolist(), strict=True
        )
    ]
    return render(
        "scalp.svg" if has_map else "channels.svg",
        contrast=contrast,
        width=_WIDTH,
        height=_HEIGHT + _ROW,
        channels=channels,
        field=topomap.field(places[rows], shares) if has_field else "",
        named=_named(dict(zip(names[rows].tolist(), places[rows], strict=True)), contrast),
        shades=[topomap.colour(share) for share in np.linspace(1, -1, 24)],
        limit=f"{float(f'{limit:.2g}'):g}",
        unit=_unit(contrast),
        simulated=simulated,
    )


def _what(contrast: Contrast, rating: str, info: RunInfo) -> list[str]:
    paradigm, shown, sentences = info["paradigm"], len(contrast["classes"]), []
    if paradigm.get("task") == "regression":
        sentences.append(
            f"High and low are the halves of each session's trials, by their {rating or 'rating'}."
        )
    if shown < contrast["n_classes"]:
        sentences.append(f"These are the commonest {shown} of {contrast['n_classes']} classes.")
    if not contrast["is_waveform"]:
        sentences.append(
            f"Spectra are means, in decibels, of up to {MOST_WINDOWS} epochs from all over each "
            "recording."
        )
    if len(paradigm.get("filters") or ()) > 1:
        which = "first band" if contrast["is_waveform"] else "highest band at each frequency"
        sentences.append(f"Of the filter bank, the {which} is drawn.")
    return sentences


def _spread(contrast: Contrast) -> list[str]:
    people = [curve["subjects"] for curve in contrast["classes"]]
    everyone = contrast["difference"]["subjects"]
    if max(*people, everyone) == 1:
        has_band = any(np.isfinite(curve["error"]).any() for curve in contrast["classes"])
        return [
            "The band around a line is one standard error on either side, counting trials."
        ] * has_band
    sentences = [
        "Each subject weighs alike, and the band around a line is one standard error over "
        "subjects on either side."
    ]
    if min(people) == 1:
        sentences.append("For a class of one subject, it counts trials.")
    if not contrast["is_paired"]:
        sentences.append(
            "The two classes come from different people, so their difference may be the people's."
        )
    elif len({*people, everyone}) > 1:
        sentences.append(
            "Some subjects lack a class, so the means are of different people; the difference is "
            f"taken within the {counted(everyone, 'subject')} who have both."
        )
    else:
        sentences.append("The difference is taken within subjects, so its band can be narrower.")
    return sentences


def _where(contrast: Contrast) -> list[str]:
    span = "latency" if contrast["is_waveform"] else "frequencies"
    pair = "pair of classes, " * (len(contrast["classes"]) > 2)
    sentences = [
        f"The {pair}channel and {span} (in yellow) were picked by looking at the data: "
        "they are where the difference is clearest. Noise has such a place too, so this is a "
        "description and not a test."
    ]
    names, shown = np.array(list(contrast["scalp"])), _placed(contrast)[1]
    if not shown.any():
        sentences.append("Positions for a map are lacking, so the largest differences are bars.")
    elif not shown.all():
        sentences.append(f"Flat, or with no known position: {listed(names[~shown], 6)}.")
    return sentences
