"""100 devices × 100 signals each second, beside modpoll and a bare pymodbus loop.

firedamp runs whole: 20 faces with 50 days of history, the journal, a store, alerts over MQTT and
an open dashboard. A shift ends a third of the way through. Alert latency runs from the reply on
the wire to a subscriber's receipt, less the reorder window.
"""

import json
import subprocess
import sys
import time
import urllib.request
from contextlib import closing
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np
from paho.mqtt.client import CallbackAPIVersion, Client

from benchmarks.modbus_devices import DEVICES, FACES, SIGNALS
from benchmarks.rig import (
    FIREDAMP,
    cpu_s,
    faces,
    peak_mb,
    peer_python,
    process,
    report,
    write_history,
)
from monitor.journal.reader import JournalReader
from monitor.site import load_site
from tests.servers import Mosquitto, VictoriaMetrics, free_port, listening, wait_for
from tests.sites import T0, write_site

SECONDS, PEER_SECONDS, WARM_UP_S = 120, 20, 5
BARE = """
import asyncio, sys, time
from pymodbus.client import AsyncModbusTcpClient
async def poll(unit, port):
    async with AsyncModbusTcpClient("127.0.0.1", port=port) as client:
        while True:
            await client.read_holding_registers(0, count=100, device_id=unit)
            await asyncio.sleep(1 - time.time() % 1)
async def main():
    await asyncio.gather(*(poll(n, int(port)) for n, port in enumerate(sys.argv[1:], 1)))
asyncio.run(main())
"""


def cores_used(started, seconds):
    before = cpu_s(started)
    time.sleep(seconds)
    assert started.poll() is None, f"{started.args[0]} ended"
    return (cpu_s(started) - before) / seconds


def site_file(folder, ports, broker, store, web_port):
    devices = []
    for n, port in enumerate(ports):
        names = [f"s{n}_{address}" for address in range(SIGNALS)]
        if n < FACES:
            names[:3] = f"ch4_{n}", f"run_{n}", f"trip_{n}"
        signals = [
            {"name": name, "table": "holding", "address": address}
            | ({} if name.startswith(("run", "trip")) else {"scale": 0.01})
            for address, name in enumerate(names)
        ]
        devices.append(
            {"name": f"d{n}", "url": f"tcp://127.0.0.1:{port}", "unit": n + 1, "signals": signals}
        )
    return write_site(
        folder,
        faces=faces(FACES, detection={"clear_hold": 1, "min_coverage": 0}),
        modbus=devices,
        influxdb={"url": store.url, "bucket": "bench"},
        notify=[{"name": "bench", "mqtt": broker.url}],
        web={"listen": f"127.0.0.1:{web_port}"},
    )


def run_firedamp(folder, devices, ports, broker, store):
    web_port, heard = free_port(), []
    path = site_file(folder, ports, broker, store, web_port)
    site = load_site(path)
    write_history(site, 50)
    subscriber = Client(CallbackAPIVersion.VERSION2)
    subscriber.on_message = lambda *arguments: heard.append((time.time(), arguments[2].payload))
    subscriber.connect("127.0.0.1", broker.port)
    subscriber.subscribe("firedamp/#", qos=1)
    subscriber.loop_start()
    clock = {"start": T0 - 50, "speed": 1, "anchor": time.time()}
    (folder / "clock").write_text(json.dumps(clock))
    base = f"http://127.0.0.1:{web_port}"
    with process(FIREDAMP, "run", "--config", path, "--clock", folder / "clock") as monitor:
        wait_for(lambda: listening(web_port), 40)
        with process(
            sys.executable,
            "-c",
            f"import urllib.request as r\nfor _ in r.urlopen('{base}/api/v1/events'): pass",
        ) as screen:
            time.sleep(WARM_UP_S)
            began = time.time()
            cores, ended = cores_used(monitor, SECONDS), time.time()
            assert screen.poll() is None, "the dashboard's stream ended"
        time.sleep(3)
        with urllib.request.urlopen(f"{base}/healthz") as reply:
            links = json.load(reply)["links"].values()
        memory = peak_mb(monitor)
    subscriber.loop_stop()
    with JournalReader(site.journal_path) as journal:
        assert journal.shifts("lw0", limit=1)[0].end == T0, "no shift ended"

    with closing(devices.stdout):
        devices.kill()
        crossings = [row for row in map(json.loads, devices.stdout) if began < row[1] < ended]
    raised = [(at, json.loads(payload)) for at, payload in heard]
    raised = [
        (at, n["face"])
        for at, n in raised
        if (n["kind"], n["event"]) == ("gas_over_trip", "raised")
    ]
    delays = [
        min(at for at, name in raised if name == face and at > wired)
        - wired
        - site.site.reorder_window
        for face, wired in crossings
    ]
    return cores, memory, sum(link["counters"]["missed_polls"] for link in links), delays


def modpoll(folder, ports, broker):
    """It talks to one address, so it reads the hundred units through the first port."""
    rows = []
    for n in range(DEVICES):
        rows += [f"device,d{n},{n + 1}", f"poll,holding_register,0,{SIGNALS},BE_BE"]
        rows += [f"ref,s{address},{address},uint16,r,,0.01" for address in range(SIGNALS)]
    (folder / "modpoll.csv").write_text("\n".join(rows))
    return (
        peer_python("modpoll==1.6.0").with_name("modpoll"),
        *("-f", folder / "modpoll.csv", "--daemon", "--rate", 1, "--interval", 0),
        *("--tcp", "127.0.0.1", "--tcp-port", ports[0], "--loglevel", "WARNING"),
        *("--mqtt-host", "127.0.0.1", "--mqtt-port", broker.port, "--mqtt-version", "5.0"),
    )


def peer_cost(command, broker=None):
    """Microseconds of processor time a value. With a broker, the values are counted there."""
    messages = []
    with process(*command) as peer:
        time.sleep(WARM_UP_S)
        if broker is None:
            return 1e6 * cores_used(peer, PEER_SECONDS) / (DEVICES * SIGNALS)
        counter = Client(CallbackAPIVersion.VERSION2)
        counter.on_message = lambda *arguments: messages.append(arguments[2].payload)
        counter.connect("127.0.0.1", broker.port)
        counter.subscribe("modpoll/+/data")
        counter.loop_start()
        cores = cores_used(peer, PEER_SECONDS)
        counter.loop_stop()
    return 1e6 * cores * PEER_SECONDS / sum(len(json.loads(message)) for message in messages)


def main():
    with (
        TemporaryDirectory() as scratch,
        Mosquitto(Path(scratch, "broker"), "allow_anonymous true\nset_tcp_nodelay true") as broker,
        VictoriaMetrics(Path(scratch, "store")) as store,
        process(
            sys.executable, "-m", "benchmarks.modbus_devices", stdout=subprocess.PIPE
        ) as devices,
    ):
        folder, ports = Path(scratch), json.loads(devices.stdout.readline())
        peer = peer_cost(modpoll(folder, ports, broker), broker)
        floor = peer_cost((sys.executable, "-c", BARE, *ports))
        cores, memory, missed, delays = run_firedamp(folder, devices, ports, broker, store)
    ours = 1e6 * cores / (DEVICES * SIGNALS)
    median, p99, worst = 1000 * np.quantile(delays, [0.5, 0.99, 1])
    report(
        f"Modbus, {DEVICES} devices × {SIGNALS} signals each second, for {SECONDS} s",
        [
            ("Missed polls", missed, "0", missed == 0),
            ("Cores", f"{cores:.2f}", "under 0.5", cores < 0.5),
            ("Peak memory", f"{memory:.0f} MB", "under 250", memory < 250),
            ("Processor time a value", f"{ours:.1f} µs", "", None),
            (f"against modpoll ({peer:.1f} µs)", f"{ours / peer:.2f} ×", "under 1", ours < peer),
            (f"against bare pymodbus ({floor:.1f} µs)", f"{ours / floor:.1f} ×", "", None),
            (f"Latency of {len(delays)} alerts, p99", f"{p99:.0f} ms", "under 250", p99 < 250),
            ("median and worst", f"{median:.0f} and {worst:.0f} ms", "", None),
        ],
    )


if __name__ == "__main__":
    main()
