import math
from random import Random

import numpy as np
import pytest

from adapters.reading import Quality
from adapters.trace import QUALITIES
from simulators.head import Head
from simulators.scenario import HeadSettings


def head(gas=0.0, **settings):
    ideal = {"t90": 0, "noise": 0, "resolution": 1e-6}
    return Head(1.0, HeadSettings(**ideal | settings), Random(1), 0.0, gas)


def show(sensor, now, gas, seconds=1.0):
    sensor.sample(now, seconds, gas)
    return sensor.value, QUALITIES[sensor.quality]


@pytest.mark.parametrize("step", [0.5, 10])
def test_it_shows_nine_tenths_of_a_step_after_t90(step):
    sensor = head(t90=30)
    for now in np.arange(step, 30.1, step):
        sensor.sample(now, step, 1.0)
    assert sensor.value == pytest.approx(0.9)


def test_noise_has_its_spread_and_values_are_clean_decimals():
    sensor = head(noise=0.05, resolution=0.01)
    values = [show(sensor, now, 0.5)[0] for now in range(4000)]
    assert np.std(values) == pytest.approx(0.05, rel=0.05)
    assert all(value == round(value, 2) for value in values)


def test_drift_grows_until_a_calibration():
    sensor = head(drift_per_day=0.1)
    assert show(sensor, 2 * 86400, 0.3)[0] == pytest.approx(0.5)
    sensor.impose("calibrate", 2 * 86400, 60)
    assert show(sensor, 2 * 86400 + 61, 0.3)[0] == pytest.approx(0.3, abs=1e-3)


def test_over_range_latches_at_full_scale():
    sensor = head()
    assert show(sensor, 1, 9.0) == show(sensor, 300, 0.2) == (2.5, Quality.OVER_RANGE)
    assert show(sensor, 301, 0.2) == (0.2, Quality.GOOD)


def test_a_stuck_head_looks_good_and_a_broken_one_has_no_value():
    sensor = head(0.3)
    sensor.impose("stuck", 0, 10)
    assert show(sensor, 9, 2.0) == (0.3, Quality.GOOD)
    sensor.impose("fault", 10, 10)
    value, quality = show(sensor, 11, 2.0)
    assert math.isnan(value) and quality is Quality.FAULT
    assert show(sensor, 20, 2.0) == (2.0, Quality.GOOD)


def test_a_warming_head_reads_high_says_so_and_trips_nothing():
    sensor = head(0.3)
    sensor.impose("warm_up", 0, 100)
    value, quality = show(sensor, 1, 0.3)
    assert value > 1 and quality is Quality.CALIBRATING and sensor.level == 0
    assert show(sensor, 100, 0.3) == (0.3, Quality.GOOD)
