"""``emoframe train``, ``predict``, ``stream`` and ``replay``."""

import json
import sys
from collections import Counter
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from emoframe.cli.options import Channels, Unit, check_output, reads_recordings, split_names
from emoframe.cli.run import Jobs, Settings, StudyArgument, parse_settings
from emoframe.cli.terminal import progress_bar
from emoframe.errors import EmoframeError, listed

if TYPE_CHECKING:
    from emoframe.online import Model, Prediction


def _option(metavar: str, text: str, *names: str) -> Any:
    return typer.Option(*names, metavar=metavar, help=text)


ModelFile = Annotated[Path, typer.Argument(metavar="MODEL", help="A file from `emoframe train`.")]
Recording = Annotated[Path, typer.Argument(metavar="FILE", help="A recording.")]
Name = Annotated[str, _option("NAME", "The name of the EEG stream.", "--lsl")]
Events = Annotated[
    list[str] | None, _option("MARKER", "Cut at this marker; repeatable.", "--event")
]
CalibrateOn = Annotated[
    list[Path] | None, _option("FILE", "Calibrate on this person's recording; repeatable.")
]


def train(
    study: StudyArgument,
    out: Annotated[Path, _option("MODEL", "The model file to write.")],
    pipeline: Annotated[str | None, _option("NAME", "Which of the study's pipelines.")] = None,
    subject: Annotated[list[str] | None, _option("ID", "Only this subject; repeatable.")] = None,
    jobs: Jobs = 1,
    settings: Settings = None,
) -> None:
    """Fit one pipeline on all of a study's data, and write a model file."""
    check_output(out, Path(study))
    with progress_bar(jobs) as progress:
        from emoframe import online

        params = parse_settings(settings)
        model = online.train(
            study, pipeline, subjects=subject, params=params, n_jobs=jobs, progress=progress
        )
        online.save_model(model, out)
    info, how = model.info, model.epoching
    counts = listed(f"{name} {count}" for name, count in info["n_epochs"].items())
    cut = f"every {how.step:g} s" if how.step else f"from {how.layout.tmin:g} s at each marker"
    print(f"Trained {model.name} on {info['n_subjects']} subject(s). Epochs: {counts}.")
    print(f"It takes {listed(model.ch_names + model.eog_names)}, {how.length:.3g} s {cut}.")
    if model._refractory:
        rest, seconds = model._refractory
        print(f"After an alarm it answers {rest!r} for {seconds:g} s.")
    for reason, count in info["dropped"].items():
        print(f"Left out: {count} ({reason})")
    if info["marks"]:
        print(f"Marks: {listed(info['marks'])}.")
    if obstacle := model.stream_obstacle():
        print(f"It works with `predict`, but not with `stream`. {obstacle}")
    print(f"The model is in {out}.")


@reads_recordings
def predict(
    model: ModelFile,
    file: Recording,
    out: Annotated[Path, _option("CSV", "The table to write.")],
    event: Events = None,
    calibration: Annotated[
        str | None, _option("SECONDS|all", "How much of the file calibrates.")
    ] = None,
    calibrate_on: CalibrateOn = None,
    **reading: Any,
) -> None:
    """Apply a model to a recording, and write a row per window or event."""
    check_output(out, model, file, *calibrate_on or ())
    from emoframe import online
    from emoframe.io import write_table

    loaded = _load(model, calibrate_on, event, reading)
    seconds = _calibration(calibration)
    table = online.predict(loaded, file, calibration=seconds, events=event, **reading)
    if loaded.calibrated and seconds is None and loaded.calibration is None:
        _say("Calibrated on this whole file. If it holds one state only, use --calibrate-on.")
    out.parent.mkdir(parents=True, exist_ok=True)
    write_table(table, out)
    print(f"{_tally(Counter(table['prediction']))} They are in {out}.")


def stream(
    model: ModelFile,
    name: Name,
    markers: Annotated[str | None, _option("NAME", "The marker stream's name.")] = None,
    event: Events = None,
    as_json: Annotated[bool, typer.Option("--json", help="Print a JSON object a line.")] = False,
    publish: Annotated[str | None, _option("NAME", "Offer the predictions over LSL.")] = None,
    calibration: Annotated[float | None, _option("SECONDS", "How long to calibrate.")] = None,
    calibrate_on: CalibrateOn = None,
    unit: Unit = None,
    ch_names: Channels = None,
    bad: Annotated[list[str] | None, _option("CHANNEL", "A bad channel; repeatable.")] = None,
    jitter: Annotated[
        float | None, _option("SECONDS", "A timestamp this much too late is a gap.")
    ] = None,
    wait: Annotated[float, _option("SECONDS", "How long to look for the stream.")] = 10.0,
    duration: Annotated[float | None, _option("SECONDS", "End after so much signal.")] = None,
    patience: Annotated[
        float | None, _option("SECONDS", "End if no sample comes for so long.")
    ] = None,
) -> None:
    """Run a model live on an LSL stream, until Ctrl-C."""
    from threadpoolctl import threadpool_limits

    from emoframe import online
    from emoframe.cli.display import Display

    loaded = _load(model, calibrate_on, event, {})
    counts = Counter[str | float]()
    # For one window at a time, waking more threads only adds delay.
    with suppress(KeyboardInterrupt), threadpool_limits(1), Display(plain=as_json) as display:
        for prediction in online.stream(
            loaded,
            name,
            markers=markers,
            publish=publish,
            ch_names=split_names(ch_names),
            unit=unit,
            wait=wait,
            duration=duration,
            patience=patience,
            notify=display.notify,
            calibration=calibration,
            events=event,
            bads=bad or (),
            jitter=jitter,
        ):
            answer = prediction.prediction
            # Rounded, so that hours of ratings make few entries.
            counts[answer if isinstance(answer, str) else float(f"{answer:.3g}")] += 1
            if loaded._refractory and answer != loaded._refractory[0]:
                # An alarm lasts one window, which the display would hardly show.
                _say(f"At {prediction.onset:.2f} s: alarm ({answer}).")
            (_print_json if as_json else display.show)(prediction)
    _say(_tally(counts))


@reads_recordings
def replay(
    file: Recording,
    name: Name,
    speed: Annotated[float, _option("TIMES", "How much faster than real time.")] = 1.0,
    loop: Annotated[bool, typer.Option("--loop", help="Start again at the end.")] = False,
    wait: Annotated[bool, typer.Option(help="Start only once something listens.")] = True,
    **reading: Any,
) -> None:
    """Play a recording as an LSL stream, with its markers as NAME-markers."""
    from emoframe import online

    with suppress(KeyboardInterrupt):
        online.replay(file, name, speed=speed, loop=loop, wait=wait, notify=_say, **reading)


def _load(
    path: Path, recordings: list[Path] | None, events: list[str] | None, reading: dict[str, Any]
) -> "Model":
    from emoframe import online

    model = online.load_model(path)
    if "simulated" in model.info.get("marks", ()):
        _say(f"{model.name} was trained on simulated data.")
    return online.calibrate(model, recordings, events=events, **reading) if recordings else model


def _calibration(text: str | None) -> Any:
    try:
        return text if text is None or text == "all" else float(text)
    except ValueError:
        raise EmoframeError(f"--calibration takes seconds or 'all'; got {text!r}.") from None


def _tally(counts: Counter[str | float]) -> str:
    if counts and isinstance(next(iter(counts)), float):
        return f"{counts.total()} predictions, from {min(counts):.3g} to {max(counts):.3g}."
    shares = listed(f"{name} {count}" for name, count in counts.most_common())
    return f"{counts.total()} predictions: {shares}." if counts else "No predictions."


def _print_json(prediction: "Prediction") -> None:
    fields = {key: value for key, value in vars(prediction).items() if value is not None}
    print(json.dumps(fields), flush=True)


def _say(message: str) -> None:
    print(message, file=sys.stderr, flush=True)


COMMANDS: dict[str, Callable[..., None]] = {
    "train": train,
    "predict": predict,
    "stream": stream,
    "replay": replay,
}
