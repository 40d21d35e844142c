"""Small mines and site files for the simulator's tests."""

from simulators.layout import FaceLayout, Layout, SensorLayout
from simulators.mine import Mine
from simulators.scenario import Scenario

START = 1_704_067_200.0  # 2024-01-01T00:00:00Z
SHIFT = 8 * 3600

HEADER = """
[site]
name = "Bench"
timezone = "UTC"
shifts = ["00:00", "08:00", "16:00"]
currency = "RUB"

[[faces]]
name = "north"
production = "shearer"
protection = "trip"
methane = [{ signal = "ch4", warn = 0.8, trip = 1.0, clear = 0.8 }]
cost = { output_t_per_h = 600, price_per_t = 5000, overhead_per_h = 400000 }
"""


def face(name="north", suffix="", warn=0.8, trip=1.0, clear=0.8, **options):
    sensors = [SensorLayout(f"ch4{suffix}", warn, trip, clear)]
    usual = {"sensors": sensors, "production": f"shearer{suffix}", "protection": f"trip{suffix}"}
    return FaceLayout(name, **usual | options)


def quiet(*events, **settings):
    """A scenario in which nothing happens but these events."""
    calm = {"seam": {"pockets_per_h": 0}, "crew": {"other_stops_per_h": 0}, "events": events}
    return Scenario.model_validate(calm | settings)


def mine(scenario=None, faces=None, other_signals=("fan",), **options):
    return Mine(Layout(faces or [face()], other_signals), scenario, start=START, **options)


def write_site(folder, links=""):
    path = folder / "site.toml"
    path.write_text(HEADER + links)
    return path


def modbus_device(url):
    return f"""
[[modbus]]
name = "station"
url = "{url}"
unit = 7
signals = [
  {{ name = "ch4", reference = 40001, scale = 0.01, status = {{ address = 2, calibrating = 1 }} }},
  {{ name = "shearer", reference = 40002 }},
  {{ name = "trip", table = "coil", address = 9 }},
]
"""


def mqtt_broker(url, keys=""):
    return f"""
[[mqtt]]
name = "surface"
url = "{url}"
{keys}
signals = [
  {{ name = "ch4", topic = "m/gas", field = "heads[1].v", time_field = "t", quality_field = "q" }},
  {{ name = "shearer", topic = "m/shearer" }},
  {{ name = "trip", topic = "m/trip" }},
]
"""
