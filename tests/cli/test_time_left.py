import pytest

from emoframe.cli import terminal
from emoframe.cli.time_left import TimeLeft


def test_the_estimate_comes_with_the_first_fold_and_follows_a_slower_pipeline():
    left = TimeLeft()
    assert left.update(0, 0, 64) is None
    for done in range(1, 33):
        assert left.update(done / 10, done, 64) == pytest.approx((64 - done) / 10)
    assert left.update(3.2 + 180, 33, 64) == pytest.approx(31 * 180)
    assert left.update(200, 0, 5) is None
    assert left.update(202, 1, 5) == 8


def test_a_log_gets_the_time_left_of_a_long_run_only(monkeypatch, capsys):
    for seconds_a_fold, expected in (1, ""), (180, "Fitting: 1 of 32, about 1.6 h left\n"):
        monkeypatch.setattr(terminal, "monotonic", iter([0, seconds_a_fold]).__next__)
        with terminal.progress_bar() as progress:
            progress("Fitting", 0, 32)
            progress("Fitting", 1, 32)
        assert capsys.readouterr().err.strip() == expected.strip()


def test_jobs_that_finish_together_do_not_multiply_the_estimate():
    left = TimeLeft(8)
    left.update(0, 0, 32)
    for done in range(1, 33):
        now = 60 * ((done + 7) // 8)
        assert left.update(now, done, 32) == pytest.approx(60 * (32 - done) / 8)
