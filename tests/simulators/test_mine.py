import math
from collections import Counter

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from adapters.errors import InputError
from adapters.reading import Quality
from simulators.layout import SensorLayout
from simulators.scenario import Scenario, load_scenario
from tests.simulators.sites import SHIFT, START, face, mine, quiet

IDEAL_HEAD = {"t90": 0, "noise": 0, "resolution": 1e-6}


def record(simulated, seconds):
    """Each signal's values, after one step, two steps and so on."""
    blocks = list(simulated.traces(START + seconds))
    return {name: np.concatenate([block[name].values for block in blocks]) for name in blocks[0]}


def gas_per_shift(scenario, shifts, **options):
    simulated = mine(scenario, step=20, **options)
    simulated.advance_to(START + shifts * SHIFT)
    starts = [stoppage.start - START for stoppage in simulated.truth.stoppages if stoppage.is_gas]
    return np.bincount([int(start // SHIFT) for start in starts], minlength=shifts)[:shifts]


@settings(max_examples=10)
@given(st.lists(st.floats(0, SHIFT), max_size=6), st.integers(0, 99))
def test_a_seed_gives_one_run_however_it_is_driven(pauses, seed):
    scenario = load_scenario("gas-test")
    whole, pieces = mine(scenario, seed=seed, step=10), mine(scenario, seed=seed, step=10)
    record(whole, SHIFT)
    for pause in [*pauses, SHIFT]:
        pieces.advance_to(START + pause)
    assert pieces.truth == whole.truth
    assert pieces.readings() == whole.readings()


def test_another_seed_differs_and_another_face_changes_nothing():
    runs = mine(step=10), mine(step=10, seed=1), mine(faces=[face("south", "2"), face()], step=10)
    for run in runs:
        run.advance_to(START + SHIFT)
    alone, reseeded, beside = ([s for s in r.truth.stoppages if s.face == "north"] for r in runs)
    assert alone == beside != reseeded


@pytest.mark.parametrize("levels", [(0.8, 1.0, 0.8), (1.0, 2.0, 0.5), (0.4, 0.5, 0.3)])
def test_a_steady_face_stops_about_three_times_a_shift_whatever_its_levels(levels):
    simulated = mine(faces=[face("north", "", *levels)], step=20)
    simulated.advance_to(START + 60 * SHIFT)
    causes = Counter(stoppage.cause for stoppage in simulated.truth.stoppages)
    assert 2.3 < (causes["crew"] + causes["protection"]) / 60 < 3.7
    assert min(causes["crew"], causes["protection"]) > 45
    assert causes["other"] > causes["crew"] + causes["protection"]


def test_the_log_agrees_with_the_signals():
    simulated = mine(step=5, seed=3)
    shown = record(simulated, 10 * SHIFT)
    times = START + 5 * np.arange(1, len(shown["shearer"]) + 1)
    change = np.diff(shown["shearer"], prepend=1)
    log = simulated.truth.stoppages
    assert [s.start for s in log] == list(times[change < 0])
    assert [s.end for s in log if s.end] == list(times[change > 0])
    assert not (shown["trip"] * shown["shearer"]).any()
    for stoppage in (s for s in log if s.is_gas and s.end):
        during = (times >= stoppage.start) & (times < stoppage.end)
        assert shown["trip"][during].any() == (stoppage.cause == "protection")
        restarting = during & (times >= stoppage.start + stoppage.ventilation_s)
        assert shown["ch4"][restarting].max() < 0.8


def test_scenarios_change_the_rate_as_they_say():
    worsening = gas_per_shift(load_scenario("worsening"), 66)
    assert worsening[36:].mean() > 1.7 * worsening[:30].mean()
    improving = gas_per_shift(load_scenario("improving"), 63)
    assert improving[33:].mean() < 0.5 * improving[:30].mean()
    clustered = gas_per_shift(load_scenario("clustered"), 90)
    assert clustered.var() > 2 * clustered.mean()


def test_halving_the_air_doubles_the_gas_at_the_pace_of_a_mixed_volume():
    halved = {"at": 600, "do": "air", "to": 0.5}
    gas = record(mine(quiet({"do": "stop", "lasts": "1h"}, halved, head=IDEAL_HEAD)), 3000)["ch4"]
    assert gas[-1] == pytest.approx(2 * gas[590], rel=1e-4)
    # An air change takes 45 s, and 90 s on half the air.
    assert gas[598 + 90] == pytest.approx(gas[590] * (2 - 1 / math.e), rel=1e-3)


def test_gas_follows_cutting_and_a_falling_barometer():
    stop = {"at": "1h", "do": "stop", "lasts": "9h"}
    fall = {"at": "2h", "do": "barometer", "to": -20, "over": "4h"}
    gas = record(mine(quiet(stop, fall, head=IDEAL_HEAD), step=60), 6 * 3600)["ch4"]
    cutting, idle, low_pressure = gas[55], gas[115], gas[-1]
    assert cutting > 1.4 * idle
    assert low_pressure > 2 * idle


def test_the_relay_latches_until_the_gas_has_been_clear():
    simulated = mine(quiet({"at": 600, "do": "pocket", "size": 2}, head=IDEAL_HEAD))
    shown = record(simulated, 7200)
    tripped = np.flatnonzero(shown["trip"])
    assert tripped[0] == np.flatnonzero(shown["ch4"] >= 1.0)[0]
    assert tripped[-1] == np.flatnonzero(shown["ch4"] >= 0.8)[-1] + 89
    assert [s.cause for s in simulated.truth.stoppages] == ["protection"]


def test_a_failed_relay_leaves_the_machine_running_over_the_limit():
    simulated = mine(load_scenario("protection-failure"))
    shown = record(simulated, 3600)
    [stoppage] = [s for s in simulated.truth.stoppages if s.ran_on_s]
    assert 180 < stoppage.ran_on_s == (shown["trip"] * shown["shearer"]).sum() <= 240


@pytest.mark.parametrize(
    ("event", "reasons", "quality", "trips"),
    [
        ("calibrate", [], Quality.CALIBRATING, 0),
        ("trip_test", ["trip test"], Quality.CALIBRATING, 1),
        ("gas_test", ["gas test"], Quality.GOOD, 1),
    ],
)
def test_test_gas_is_never_logged_as_gassing(event, reasons, quality, trips):
    simulated = mine(quiet({"at": 600, "do": event, "lasts": 300}))
    simulated.advance_to(START + 880)
    shown = simulated.readings()
    assert shown["ch4"].value == pytest.approx(1.5, abs=0.05)
    assert (shown["ch4"].quality, shown["trip"].value) == (quality, trips)
    simulated.advance_to(START + 3600)
    assert [(s.cause, s.reason) for s in simulated.truth.stoppages] == [
        ("other", reason) for reason in reasons
    ]
    assert [test.kind for test in simulated.truth.calibrations] == [event]
    assert simulated.readings()["shearer"].value == 1


def test_a_face_stands_through_maintenance_and_its_current_passes_the_level():
    layout = face(production_above=40, protection=None, in_maintenance=lambda t: t >= START + 600)
    simulated = mine(quiet(), [layout])
    shown = record(simulated, 1200)
    assert "trip" not in shown
    assert shown["shearer"][:599].min() > 40 > shown["shearer"][599:].max()
    assert [(s.start, s.reason) for s in simulated.truth.stoppages] == [
        (START + 600, "maintenance")
    ]


def test_faces_may_share_a_sensor_and_a_relay_but_not_a_shearer():
    sensors = [SensorLayout("ch42", 0.8, 1.0, 0.8), SensorLayout("ch4", 0.8, 1.0, 0.8)]
    faces = [face(), face("south", "2", sensors=sensors, protection="trip")]
    simulated = mine(quiet({"at": 60, "do": "pocket", "size": 5, "face": "north"}), faces)
    simulated.advance_to(START + 300)
    assert {(s.face, s.cause) for s in simulated.truth.stoppages} == {
        ("north", "protection"),
        ("south", "protection"),
    }
    with pytest.raises(InputError, match="face 'south': cannot simulate 'shearer'"):
        mine(faces=[face(), face("south", "2", production="shearer")])


def test_each_face_has_its_own_scenario_and_other_signals_are_set():
    fan_off = {"at": 10, "every": 100, "do": "set", "signal": "fan", "to": 0, "lasts": 20}
    scenarios = {"south": quiet(fan_off, {"do": "stop", "lasts": 500}, signals={"fan": 1})}
    shown = record(mine(scenarios | {"north": quiet()}, [face(), face("south", "2")]), 200)
    assert list(np.flatnonzero(shown["fan"] == 0) + 1) == [*range(10, 30), *range(110, 130)]
    assert shown["shearer"].all() and not shown["shearer2"].any()


@pytest.mark.parametrize(
    ("scenario", "message"),
    [
        ({"nort": Scenario()}, "unknown face 'nort'; did you mean 'north'"),
        (quiet({"do": "stuck", "lasts": 1, "signal": "ch5"}), "sensor 'ch5'; did you mean 'ch4'"),
        (quiet(signals={"fun": 1}), "'fun'; did you mean 'fan'"),
    ],
)
def test_a_name_that_the_mine_lacks_is_refused(scenario, message):
    with pytest.raises(InputError, match=message):
        mine(scenario)
