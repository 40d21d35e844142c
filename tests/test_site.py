from pathlib import Path

import pytest

from adapters.errors import InputError
from adapters.settings import parse_duration
from monitor.site import load_site
from tests.alerts.test_rules import device
from tests.sites import sensor, write_site


def test_the_agreed_examples_load(shared):
    live = load_site(shared / "examples/live.toml")
    assert live.on_change == {"trip"}
    assert live.site.data_dir == shared / "examples/data"
    assert load_site(shared / "examples/recording.toml").site.stale_after == 90


@pytest.mark.parametrize("path", sorted((Path(__file__).parents[1] / "config").glob("*.toml")))
def test_the_shipped_site_files_load(path):
    assert load_site(path).faces


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (
            {"face": {"protektion": "x"}},
            "faces['lw']: unknown key 'protektion'; did you mean 'protection'?",
        ),
        (
            {"modbus": [device("plc", "ch_4", "run", "trip")]},
            "unknown signal 'ch4'; did you mean 'ch_4'?",
        ),
        ({"modbus": [device("plc", "ch4", "run", "trip") | {"interval": "1m"}]}, "go stale"),
        ({"mine": {"timezone": "Europe/Warszawa"}}, "did you mean 'Europe/Warsaw'?"),
        ({"mine": {"shifts": ["08:00", "25:00"]}}, "site.shifts[2]: '25:00' is not a local time"),
        ({"mine": {"shifts": ["8:00", "08:00"]}}, "appears 2 times"),
        ({"mine": {"maintenance_shifts": ["09:00"]}}, "no shift starts at 09:00"),
        ({"mine": {"stale_after": "soon"}}, "site.stale_after: 'soon' is not a duration"),
        ({"face": {"methane": [sensor(warn=1.5)]}}, "methane['ch4']: warn (1.5) is above trip (1)"),
        ({"face": {"methane": [sensor(trip=True)]}}, "methane['ch4'].trip"),
        ({"face": {"methane": [{"signal": "ch4"}]}}, "methane['ch4'].warn: required"),
        ({"face": {"methane": []}}, "at least one methane sensor"),
        ({"face": {"protection": "run"}}, "the signal 'run' appears 2 times"),
    ],
)
def test_a_mistake_is_named(tmp_path, change, message):
    with pytest.raises(InputError) as refusal:
        load_site(write_site(tmp_path, **change))
    assert str(refusal.value).startswith(f"{tmp_path}/site.toml: ")
    assert message in str(refusal.value)


def test_an_inline_secret_is_refused_without_being_shown(tmp_path):
    influx = {"url": "http://127.0.0.1:8086", "bucket": "b", "token": "hunter2"}
    with pytest.raises(InputError, match="keep secrets out") as refusal:
        load_site(write_site(tmp_path, influxdb=influx))
    assert "hunter2" not in str(refusal.value)


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
def test_a_file_saved_by_notepad_loads(tmp_path, encoding):
    path = write_site(tmp_path, {"name": "Лава 5"})
    path.write_text(path.read_text("utf-8"), encoding, newline="\r\n")
    assert load_site(path).faces[0].name == "Лава 5"


@pytest.mark.parametrize(
    ("text", "seconds"), [("500ms", 0.5), ("1h30m", 5400), ("2 min", 120), ("90d", 7776000), (7, 7)]
)
def test_durations(text, seconds):
    assert parse_duration(text) == seconds
