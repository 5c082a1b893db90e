import time

import numpy as np
import pytest

from towlab.daq.recorder.clock_fit import ClockFit
from towlab.instruments.driver import Block, Clock

from support.bench import Bench

OTHER = """
[instruments.other]
driver = "gsv8"
port = "sim"
[channels.twin]
source = "other.1"
unit = "s"
"""


def arrivals(fit, true_rate, seconds):
    rng = np.random.default_rng(1)
    for index in range(49, int(seconds * true_rate), 50):
        fit.add(index, index / true_rate + 0.001 + rng.exponential(0.01))


def test_clocks_100_ppm_apart_line_up_after_an_hour(tmp_path):
    """Each instrument records the true time of its samples, so their difference is the error."""
    rng = np.random.default_rng(0)
    with Bench(tmp_path, OTHER + "[run]\nkeep_idle = 'all'") as bench:
        for step in range(3600 * 2):
            for name, error, width in (("dyno", 50e-6, 2), ("other", -50e-6, 1)):
                true = (step * 50 + np.arange(50)) / (100 * (1 + error))
                arrival = true[-1] + 0.001 + rng.exponential(0.02) + 0.4 * (step % 97 == 0)
                bench.timelines[name].add(Block(np.tile(true[:, None], width)), arrival)
            if step % 40 == 39:
                bench.commit()
        channels = bench.writer.live_channels(1)
        for start in (0, 3500):  # the hour read whole, and its end alone
            one, other = (channels.read(name, start, 3590) for name in ("speed", "twin"))
            assert np.nanmax(np.abs(one.values - other.at(one.time))[1:-1]) < 0.005
            assert np.abs(one.values - one.time).max() < 0.005
        assert bench.writer.alarms() == []


def test_a_short_record_keeps_the_reported_rate():
    fit = ClockFit(1000)
    arrivals(fit, 1000, 10)
    assert fit.period == 0.001
    assert fit.origin == pytest.approx(0, abs=0.003)


@pytest.mark.parametrize("true_rate", [500, 900, 995, 1100])
def test_a_wrong_rate_is_measured_and_is_no_slip(true_rate):
    fit = ClockFit(1000)
    arrivals(fit, true_rate, 40)
    assert 1 / fit.period == pytest.approx(true_rate, rel=2e-4)
    assert fit.slip == 0


def test_samples_lost_without_a_mark_become_a_gap_and_later_ones_keep_their_time(tmp_path):
    with Bench(tmp_path) as bench:
        bench.send("start")
        bench.play(6)
        bench.count += 30
        bench.play(6)
        trace = bench.trace(1)
        assert "went missing" in bench.writer.alarms()[0].message
    (gap,) = trace.gaps
    assert gap.stop - gap.start == pytest.approx(0.3)
    assert 6 < gap.start < 9
    assert trace.between(10, 12).values == pytest.approx(50 * trace.between(10, 12).time)


def test_the_wall_clock_moves_nothing(tmp_path, monkeypatch):
    clock = Clock()
    with Bench(tmp_path) as bench:
        bench.send("start")
        bench.play(1)
        monkeypatch.setattr(time, "time", lambda: 0.0)
        monkeypatch.setattr("towlab.daq.store.writer.timestamp", lambda *_: "1970-01-01T00:00:00")
        bench.play(1)
        bench.send("stop")
        assert bench.trace(1).values == pytest.approx(50 * np.arange(200) / 100)
        assert bench.writer.run(1).duration == pytest.approx(2)
    assert clock.now() > 0
