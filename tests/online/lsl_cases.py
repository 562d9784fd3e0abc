"""Run by test_lsl.py, inside its network namespace."""

import gc
import json
import socket
import subprocess
import sys
import time
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest

from emoframe import EmoframeError, online
from emoframe.io import make_raw, mark_boundaries
from emoframe.online.lsl import Inlet, library, make_outlet
from emoframe_spuler2015.simulation import SimulatedErrors

if [name for _, name in socket.if_nameindex()] != ["lo"]:
    pytest.exit("These tests run only where loopback is the only interface.", 1)

STREAM = """
import sys
from emoframe.cli import app
assert not app(sys.argv[1:], standalone_mode=False)
assert "moabb" not in sys.modules
"""


@pytest.fixture(autouse=True)
def _free_ports():
    """Close earlier tests' inlets: liblsl has 32 ports, and a stream beyond them is not seen."""
    gc.collect()


@pytest.fixture
def pool():
    with ThreadPoolExecutor() as pool:
        yield pool


def until(condition):
    deadline = time.monotonic() + 60
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.02)


class Listener:
    def __init__(self, pool, model, name, **options):
        self.found, self.messages = [], []
        options = {"notify": self.messages.append, "patience": 60, "wait": 60} | options
        self.job = pool.submit(self._run, online.stream(model, name, **options))

    def _run(self, predictions):
        for prediction in predictions:
            self.found.append(prediction)

    def hears(self, text, times=1):
        def heard():
            return sum(text in message for message in self.messages) >= times

        until(lambda: heard() or (self.job.done() and (self.job.result() or True)))
        assert heard(), self.messages


def replay_and_hear(raw, name, published):
    """Replay a recording once the published stream is open, and return its inlet."""
    inlet = Inlet(published, 60)
    online.replay(raw, name, speed=20)
    return inlet


def send(outlet, data, first, last, start):
    outlet.push_chunk(data[:, first:last].T.copy(), start + np.arange(first, last) / 128)


def test_replay_and_stream_as_two_processes(model, recording, same, tmp_path):
    online.save_model(model, tmp_path / "a.model")
    recording(sfreq=250).save(file := tmp_path / "new_raw.fif")
    replay = [sys.executable, "-m", "emoframe", "replay", file, "--lsl", "it's", "--speed", "10"]
    stream = [sys.executable, "-c", STREAM, "stream", tmp_path / "a.model", "--lsl", "it's"]
    with subprocess.Popen(replay) as player:
        options = ["--json", "--wait", "120", "--patience", "5"]
        run = subprocess.run([*stream, *options], capture_output=True, text=True, timeout=240)
        if run.returncode:
            player.kill()
    assert (run.returncode, player.returncode) == (0, 0), run.stderr
    same(map(json.loads, run.stdout.splitlines()), online.predict(model, file))
    assert "81 predictions" in run.stderr


def test_epochs_at_markers_are_predicted_and_published(erp_model, recording, same, pool):
    raw = recording(kind="evoked")
    listener = Listener(pool, erp_model, "erp", publish="robot", duration=40)
    labels, scores = Inlet("robot", 60), Inlet("robot-scores", 60)
    online.replay(raw, "erp", speed=20)
    listener.job.result()
    same(listener.found, table := online.predict(erp_model, raw))
    assert [label for (label,) in labels.pull(1)[0]] == table["prediction"].tolist()
    assert scores.ch_names() == ["negative", "positive"]
    np.testing.assert_allclose(scores.pull(1)[0], table.filter(like="score_"), atol=1e-6)


def test_ratings_are_shown_and_published(study, recording, cli, pool, tmp_path):
    rated = {"name": "affect", "task": "regression", "causal": True}
    online.save_model(model := online.train(study("bandpower-ridge", rated)), tmp_path / "r.model")
    raw = recording().crop(0, 8, include_tmax=False)
    player = pool.submit(replay_and_hear, raw, "rated", "mood-scores")
    options = "--lsl", "rated", "--publish", "mood", "--duration", "8", "--wait", "60"
    run = cli("stream", tmp_path / "r.model", *options)
    assert "4 predictions" in run.output
    expected = online.predict(model, raw)[["prediction"]]
    np.testing.assert_allclose(player.result().pull(1)[0], expected, rtol=1e-5)


def test_a_detector_announces_and_publishes_each_alarm_once(cli, pool, tmp_path):
    data = {"n_subjects": 1, "minutes": 2, "sfreq": 100, "effect": 3, "channels": ["FCz", "Pz"]}
    study = {
        "dataset": {"name": "spuler2015-simulated", **data},
        "paradigm": {"name": "errp-async", "fmin": 0.5, "causal": True},
        "pipelines": ["spuler2015-detector"],
        "evaluation": "within-subject",
    }
    online.save_model(model := online.train(study), tmp_path / "d.model")
    raw = SimulatedErrors(**data).simulate(1).raw.crop(0, 20, include_tmax=False)
    player = pool.submit(replay_and_hear, raw, "game", "stop")
    options = "--lsl", "game", "--publish", "stop", "--duration", "20", "--wait", "60"
    run = cli("stream", tmp_path / "d.model", *options)
    table = online.predict(model, raw)
    assert [label for (label,) in player.result().pull(1)[0]] == table["prediction"].tolist()
    alarms = table["onset"][table["prediction"] != "none"]
    assert run.output.count(": alarm (") == len(alarms) > 1
    assert np.diff(alarms).min() >= 1 - 1e-9


def test_a_restarted_sender_brings_its_markers_back(erp_model, recording, pool):
    raw = recording(kind="evoked").crop(0, 2, include_tmax=False)
    listener = Listener(pool, erp_model, "twice", duration=4)
    for _ in range(2):
        online.replay(raw, "twice")
    listener.job.result()
    assert len(listener.found) == 2, listener.messages
    first, second = listener.found
    assert second.scores == pytest.approx(first.scores)


def test_a_replayed_break_and_a_repeat_are_gaps(model, recording, pool):
    raw = recording().crop(0, 4, include_tmax=False)
    mark_boundaries(raw, [2])
    listener = Listener(pool, model, "loop", duration=8)

    def stop(seconds):
        if listener.job.done():
            raise KeyboardInterrupt
        time.sleep(seconds)

    with pytest.MonkeyPatch.context() as patch:
        patch.setattr("emoframe.online.replaying.sleep", stop)
        with pytest.raises(KeyboardInterrupt):
            online.replay(raw, "loop", speed=20, loop=True)
    expected = [part * 257 / 128 + window / 2 for part in range(4) for window in range(3)]
    assert [one.onset for one in listener.found] == expected


def test_a_sender_may_stamp_samples_on_arrival(model, recording, same, pool):
    raw = recording().crop(0, 3, include_tmax=False)
    outlet = make_outlet("packets", "EEG", raw.ch_names, "float64", 128, units="V")
    listener = Listener(pool, model, "packets", duration=3)
    listener.hears("Listening")
    start = time.monotonic()
    for n, packet in enumerate(raw.get_data().T.reshape(-1, 16, 8), start=1):
        time.sleep(max(0, start + n * 16 / 128 - time.monotonic()))
        for sample in packet:
            outlet.push_sample(sample.copy())
    listener.job.result()
    same(listener.found, online.predict(model, raw))


def test_it_reports_and_survives_a_stall_lost_samples_nan_and_a_restart(
    model, recording, same, pool
):
    raw, start = recording(), library().local_clock()
    data = raw.get_data()[:, :5120] * 1e6
    data[1, 2000:2100] = np.nan
    outlet = make_outlet("rough", "EEG", raw.ch_names, "float64", 128)
    listener = Listener(pool, model, "rough", duration=(5120 - 10 - 300) / 128)
    listener.hears("Listening")
    send(outlet, data, 0, 700, start)
    until(lambda: len(listener.found) == 9)
    listener.hears("stalled")
    send(outlet, data, 700, 1000, start)
    listener.hears("is back")
    send(outlet, data, 1010, 3000, start)
    listener.hears("About 10 are missing")
    listener.hears("NaN or infinite). Channels: F4")
    until(lambda: listener.found[-1].onset > 22)
    del outlet
    outlet = make_outlet("rough", "EEG", raw.ch_names, "float64", 128)
    assert outlet.wait_for_consumers(60)
    send(outlet, data, 3300, 5120, start)
    listener.job.result()
    data[:, np.r_[1000:1010, 3000:3300]] = np.nan
    with pytest.warns(match="3 .gap"):
        same(listener.found, online.predict(model, make_raw(data, raw.ch_names, 128)))


@pytest.mark.parametrize(
    ("declared", "given", "works"),
    [
        ("volts", None, True),
        ("0", None, True),
        ("microvolts", None, False),
        ("microvolts", "V", True),
    ],
)
def test_units_are_converted_or_reported(model, recording, same, pool, declared, given, works):
    raw, name = recording().crop(0, 4, include_tmax=False), f"{declared}-{given}"
    outlet = make_outlet(name, "EEG", raw.ch_names, "float64", 128, units=declared)
    listener = Listener(pool, model, name, unit=given, duration=4)
    listener.hears("Listening")
    send(outlet, raw.get_data(), 0, 512, 1000)
    listener.job.result()
    if works:
        same(listener.found, online.predict(model, raw))
    else:
        assert not listener.found
        listener.hears("if its unit is V or mV, set `unit`")


def test_an_absent_or_unfit_stream_is_refused(model, erp_model, study, cli, tmp_path):
    lsl = library()
    outlets = [
        lsl.StreamOutlet(lsl.StreamInfo("bare", "EEG", 8, 128, "float32", "bare")),
        make_outlet("few", "EEG", ["F3", "F4"], "float32", 128),
        make_outlet("words", "Markers", ["marker"], "string"),
    ]
    for one, name, message in [
        (model, "bare", "8 channels, and names for 0"),
        (model, "few", r"lacks the channel\(s\) C3"),
        (model, "words", "not numbers at a regular rate"),
        (erp_model, "few", "No LSL stream named 'few-markers'"),
    ]:
        with pytest.raises(EmoframeError, match=message):
            next(online.stream(one, name, wait=2))
    online.save_model(model, tmp_path / "a.model")
    result = cli("stream", tmp_path / "a.model", "--lsl", "gone", "--wait", 1)
    assert result.exit_code == 2
    assert "No LSL stream named 'gone' appeared in 1 s. Streams in sight: 'bare'" in result.stderr
    online.save_model(online.train(study(paradigm={"causal": False})), tmp_path / "a.model")
    result = cli("stream", tmp_path / "a.model", "--lsl", "gone")
    assert (result.exit_code, "`causal: true`" in result.stderr) == (2, True)
    del outlets
