"""Senders are simulated, but for the Muse's timestamps."""

import numpy as np
import pandas as pd
import pytest

from emoframe.online.clock import Clock

SFREQ = 250


def on_arrival(size, jitter=0.0, *, backdated=False, seconds=30):
    """Stamp each sample as it arrives, or count back from a packet's arrival; a row a packet."""
    due = np.arange(size - 1, seconds * SFREQ, size) / SFREQ
    arrival = np.maximum.accumulate(due + np.random.default_rng(0).uniform(0, jitter, len(due)))
    within = np.arange(1 - size, 1) * (1 / SFREQ if backdated else 1e-5)
    return 1e5 + arrival[:, np.newaxis] + within


def follow(chunks, sfreq=SFREQ):
    """Return each sample's number, and the jumps by their position in the whole stream."""
    clock, numbers, jumps = Clock(sfreq, None, 10), [], {}
    for samples, found in [*(clock.advance(len(chunk), chunk) for chunk in chunks), clock.flush()]:
        jumps |= {len(numbers) + at: jump for at, jump in found.items()}
        numbers += samples.tolist()
    return numbers, jumps


@pytest.mark.parametrize("size", [10, 25, 125, 250])
@pytest.mark.parametrize("jitter", [0, 0.005])
@pytest.mark.parametrize("backdated", [False, True])
def test_packets_are_no_gaps_but_a_lost_one_is(size, jitter, backdated):
    packets = on_arrival(size, jitter, backdated=backdated)
    assert follow(packets) == (list(range(packets.size)), {})
    stamps = np.delete(packets, 20, axis=0).ravel()
    for chunks in stamps.reshape(-1, size), np.array_split(stamps, len(stamps) // 7), [stamps]:
        jumps = follow(chunks)[1]
        assert jumps == {20 * size: pytest.approx(size / SFREQ, abs=0.015)}


def test_a_whole_packet_waits_for_nothing():
    clock = Clock(SFREQ, None, 10)
    assert {len(clock.advance(25, packet)[0]) for packet in on_arrival(25, 0.005)} == {25}


@pytest.mark.parametrize("backdated", [False, True])
@pytest.mark.parametrize(("size", "stall"), [(10, 0.1), (10, 3), (125, 0.4)])
def test_a_stall_whose_samples_all_come_is_no_gap(size, stall, backdated):
    packets = on_arrival(size, backdated=backdated)
    packets[20:] += (packets[20, -1] + stall - packets[20:, -1:]).clip(0)
    assert follow(packets) == (list(range(packets.size)), {})


def test_a_fast_headset_does_not_make_up_for_a_lost_sample():
    stamps = np.delete(np.arange(5000), 2000) / 1000 / 1.005
    assert follow(np.array_split(stamps, 100), 1000)[0] == np.delete(range(5000), 2000).tolist()


def test_a_delay_is_a_gap_if_the_signal_ends_or_the_clock_restarts_before_it_is_made_up():
    stamps = np.r_[0:500, 550:560] / SFREQ
    assert follow([stamps])[1] == pytest.approx({500: 0.2})
    assert list(follow([stamps, stamps - 100])[1]) == [500, 510, 1010]
    assert follow([on_arrival(50).ravel()[:1010]])[1] == {}


def test_a_muses_real_timestamps_show_a_lost_packet_and_little_else(real_data):
    file = real_data / "muse-n170/subject1/session1/data_2017-09-13-15.42.33.csv"
    packets = pd.read_csv(file, usecols=["timestamps"]).to_numpy().reshape(-1, 12)
    lost = np.arange(100, len(packets), 100)
    gaps = set(follow(np.delete(packets, lost, axis=0), 256)[1])
    assert len(gaps - set(12 * (lost - np.arange(len(lost))))) <= 1
    assert len(gaps) >= 0.8 * len(lost)


@pytest.mark.parametrize(("factor", "backlog", "found"), [(2, 0, 2 * SFREQ), (1, 10, None)])
def test_a_rate_above_the_declared_one_is_noticed(factor, backlog, found):
    clock = Clock(SFREQ, None, 10)
    for stamps in np.split(np.maximum(np.arange(50 * SFREQ) / SFREQ / factor, backlog), 50):
        clock.advance(len(stamps), stamps)
    assert clock.faster_rate == pytest.approx(found)
