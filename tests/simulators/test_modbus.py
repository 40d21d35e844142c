"""The Modbus side, read by mbpoll and by bare sockets."""

import os
import re
import socket
import struct
import subprocess
import time
from collections import Counter

import pytest

from adapters.errors import InputError
from adapters.modbus.settings import ModbusSettings
from adapters.reading import Quality, Reading
from monitor.cli.bench_site import open_bench
from simulators.bus.device import Device
from tests.servers import free_port, listening, program
from tests.simulators.sites import modbus_device, quiet, write_site

POCKET = {"at": 60, "do": "pocket", "size": 1.5}
READ_TWO = bytes.fromhex("0001 0000 0006 07 03 0000 0002")


def mbpoll(*arguments):
    command = [program("mbpoll"), "-1", "-0", "-o", "10", "-a", "7", *map(str, arguments)]
    output = subprocess.run(command, capture_output=True, text=True, check=True).stdout
    return [float(value) for value in re.findall(r"^\[\d+\]:\s+(\S+)", output, re.MULTILINE)]


@pytest.mark.parametrize("transport", ["tcp", "rtu"])
def test_mbpoll_reads_what_the_simulator_says_it_serves(tmp_path, transport):
    port, tty = free_port(), tmp_path / "tty"
    url, line = {
        "tcp": (f"tcp://127.0.0.1:{port}", ["-p", port, "127.0.0.1"]),
        "rtu": (f"rtu://{tty}", ["-m", "rtu", "-b", 9600, "-P", "none", tty]),
    }[transport]
    with open_bench(write_site(tmp_path, modbus_device(url)), quiet(POCKET)) as bench:
        for leap, cutting in ("30s", 1), ("3m", 0):
            bench.advance(leap)
            gas = round(bench.readings()["ch4"].value * 100)
            assert mbpoll("-t", 4, "-r", 0, "-c", 3, *line) == [gas, cutting, 0]
            assert mbpoll("-t", 0, "-r", 9, *line) == [1 - cutting]
        assert gas > 100
    assert not listening(port) and not tty.is_symlink()


def test_mbpoll_reads_floats_in_both_word_orders(tmp_path):
    port = free_port()
    links = f"""
    [[modbus]]
    name = "station"
    url = "tcp://localhost:{port}"
    unit = 7
    signals = [
      {{ name = "ch4", reference = 30001, type = "float32" }},
      {{ name = "air", reference = 30003, type = "float32", word_order = "little" }},
      {{ name = "shearer", reference = 30005, bit = 3 }},
      {{ name = "trip", reference = 30005, bit = 0, invert = true }},
    ]
    """
    with open_bench(write_site(tmp_path, links), quiet(signals={"air": 2.75})) as bench:
        line = ["-p", port, "127.0.0.1"]
        assert mbpoll("-t", "3:float", "-B", "-r", 0, *line) == [bench.readings()["ch4"].value]
        assert mbpoll("-t", "3:float", "-r", 2, *line) == [2.75]
        assert mbpoll("-t", "3", "-r", 4, *line) == [0b1001]


def exchange(port, request, timeout=20):
    with socket.create_connection(("127.0.0.1", port), timeout) as client:
        client.sendall(request)
        try:
            return client.recv(300)
        except ConnectionResetError:
            return b""


def test_rtu_over_tcp_frames_carry_a_crc(tmp_path):
    port = free_port()
    links = modbus_device(f"rtu+tcp://127.0.0.1:{port}").replace("unit = 7", "unit = 1")
    with open_bench(write_site(tmp_path, links), quiet()):
        reply = exchange(port, bytes.fromhex("01 03 0001 0001 d5ca"))
    assert reply == bytes.fromhex("01 03 02 0001 7984")


@pytest.mark.parametrize(
    ("request_", "reply"),
    [
        ("07 03 0002 0002", "07 83 02"),
        ("07 04 0000 0001", "07 84 02"),
        ("07 03 0000 0000", "07 83 03"),
        ("07 06 0000 0001", "07 86 01"),
        ("08 03 0000 0001", "08 83 0b"),
    ],
)
def test_what_a_device_cannot_do_gets_its_exception(tmp_path, request_, reply):
    port = free_port()
    with open_bench(write_site(tmp_path, modbus_device(f"tcp://127.0.0.1:{port}"))):
        assert exchange(port, READ_TWO[:6] + bytes.fromhex(request_))[6:] == bytes.fromhex(reply)


def test_network_faults_come_and_go(tmp_path):
    port = free_port()
    faults = [
        {"do": "short_reply"},
        {"do": "exception", "code": 6},
        {"do": "drop"},
        {"do": "silence", "link": "station"},
        {"do": "late_reply", "delay": 0.2},
    ]
    scenario = quiet(*(fault | {"at": 10 * n, "lasts": 10} for n, fault in enumerate(faults)))
    with open_bench(write_site(tmp_path, modbus_device(f"tcp://127.0.0.1:{port}")), scenario) as b:
        assert exchange(port, READ_TWO)[7:-2] == b"\x03\x02"
        b.advance(10)
        assert exchange(port, READ_TWO)[7:] == b"\x83\x06"
        b.advance(10)
        assert exchange(port, READ_TWO) == b""
        b.advance(10)
        with pytest.raises(TimeoutError):
            exchange(port, READ_TWO, timeout=0.3)
        b.advance(10)
        asked = time.monotonic()
        assert exchange(port, READ_TWO)[7:9] == b"\x03\x04"
        assert time.monotonic() - asked >= 0.19
        b.advance(10)
        assert exchange(port, READ_TWO)[7:9] == b"\x03\x04"


def device(**keys):
    signal = {"name": "ch4", "reference": 40001} | keys
    return Device([ModbusSettings(name="d", url="tcp://127.0.0.1", signals=[signal])], Counter())


def registers(served, count, value, quality=Quality.GOOD, condition="", now=0):
    served.update(now, {"ch4": Reading("ch4", now, value, quality)}, {"ch4": condition})
    reply = served.answer(struct.pack(">BHH", 3, 0, count), {})
    return list(struct.unpack(f">{count}H", reply[2:]))


LOOP = {"scale": 0.001, "loop_range": (0, 2.5)}
STATUS = {"address": 1, "fault": 0, "calibrating": 1, "warm_up": 2, "over_range": 3, "inverted": 0}
FLAGGED = {"scale": 0.01, "status": STATUS}


@pytest.mark.parametrize(
    ("keys", "shown", "expected"),
    [
        (LOOP, (1.25,), [12000]),
        (LOOP, (None, Quality.FAULT), [0]),
        (LOOP, (2.5, Quality.OVER_RANGE), [20500]),
        (LOOP, (4.0,), [20500]),
        ({"sentinels": {"calibrating": [9998]}}, (1.5, Quality.CALIBRATING), [9998]),
        ({"type": "int16", "sentinels": [0x7FFF]}, (None, Quality.FAULT), [0x7FFF]),
        ({"scale": 0.01, "full_scale": 5}, (2.5, Quality.OVER_RANGE), [500]),
        ({}, (None, Quality.FAULT), [0xFFFF]),
        ({"type": "float32"}, (None, Quality.FAULT), [0x7FC0, 0]),
        (FLAGGED, (0.57,), [57, 0b0001]),
        (FLAGGED, (None, Quality.FAULT), [0, 0b0000]),
        (FLAGGED, (1.5, Quality.CALIBRATING, "calibrate"), [150, 0b0011]),
        (FLAGGED, (1.5, Quality.CALIBRATING, "warm_up"), [150, 0b0101]),
        (FLAGGED, (2.5, Quality.OVER_RANGE), [250, 0b1001]),
    ],
)
def test_a_head_tells_its_state_by_the_means_the_site_file_gives_it(keys, shown, expected):
    assert registers(device(**keys), len(expected), *shown) == expected


def test_the_heartbeat_beats_until_the_head_sticks():
    served = device(status={"address": 1, "heartbeat": 4})
    assert [registers(served, 2, 0, now=now)[1] for now in (0, 5, 10)] == [16, 0, 16]
    assert {registers(served, 2, 0, condition="stuck", now=now)[1] for now in (15, 20)} == {16}


def test_a_serial_path_that_is_taken_is_left_alone(tmp_path):
    taken = tmp_path / "tty"
    taken.write_text("real")
    site = write_site(tmp_path, modbus_device(f"rtu://{taken}"))
    with pytest.raises(InputError, match="cannot put a simulated serial port"), open_bench(site):
        pass
    assert taken.read_text() == "real"


def test_the_link_that_a_killed_run_left_is_replaced(tmp_path):
    tty = tmp_path / "tty"
    tty.symlink_to("/dev/pts/999999")
    with open_bench(write_site(tmp_path, modbus_device(f"rtu://{tty}"))):
        assert tty.is_char_device() and os.readlink(tty) != "/dev/pts/999999"


def test_a_port_that_is_taken_is_named(tmp_path):
    with socket.create_server(("127.0.0.1", 0)) as taken:
        port = taken.getsockname()[1]
        site = write_site(tmp_path, modbus_device(f"tcp://127.0.0.1:{port}"))
        with pytest.raises(InputError, match=f"127.0.0.1:{port}: Address"), open_bench(site):
            pass
