import pytest

from adapters.errors import InputError
from simulators.scenario import load_scenario, shipped_scenarios
from tests.simulators.sites import START, mine


@pytest.mark.parametrize("name", shipped_scenarios())
def test_every_shipped_scenario_runs(name):
    scenario = load_scenario(name)
    simulated = mine(scenario, step=20)
    simulated.advance_to(START + 2 * 86400)
    assert scenario.description
    assert any(stoppage.is_gas and stoppage.end for stoppage in simulated.truth.stoppages)


def test_a_mistyped_name_gets_the_nearest():
    with pytest.raises(InputError, match="did you mean 'fan-failure'"):
        load_scenario("fan_failure")


@pytest.mark.parametrize(
    ("event", "message"),
    [
        ('do = "emision"', r"events\[1\]: unknown event 'emision'; did you mean 'emission'"),
        ('do = "late_reply"', "late_reply needs lasts and delay"),
        ('do = "pocket", size = 1, to = 2', "pocket takes no to"),
        ('do = "air", to = 0', "to must be between 0.01 and 10"),
        ('do = "stop", lasts = "2h", every = "1h"', "lasts must be shorter than every"),
        ('do = "stop", lasts = "soon"', r"events\[1\].lasts: 'soon' is not a duration"),
    ],
)
def test_a_bad_event_is_named(tmp_path, event, message):
    path = tmp_path / "own.toml"
    path.write_text(f"events = [{{ {event} }}]")
    with pytest.raises(InputError, match=f"own.toml: .*{message}"):
        load_scenario(path)
