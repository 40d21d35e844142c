"""Real servers on loopback, started and stopped by the tests."""

import asyncio
import json
import os
import shutil
import socket
import subprocess
import time
import urllib.parse
import urllib.request

import pytest


def program(name):
    path = shutil.which(name, path=os.environ["PATH"] + os.pathsep + "/usr/sbin")
    if path is None:
        pytest.skip(f"{name} is not installed")
    return path


def free_port():
    with socket.socket() as probe:
        probe.bind(("127.0.0.1", 0))
        return probe.getsockname()[1]


def wait_for(condition, timeout=30.0):
    """Return the condition's first true value."""
    deadline = time.monotonic() + timeout
    while not (result := condition()):
        assert time.monotonic() < deadline, "the condition never held"
        time.sleep(0.02)
    return result


async def until(condition, timeout=30.0):
    """`wait_for` that lets the event loop run."""
    deadline = time.monotonic() + timeout
    while not (result := condition()):
        assert time.monotonic() < deadline, "the condition never held"
        await asyncio.sleep(0.005)
    return result


def listening(port):
    with socket.socket() as probe:
        return probe.connect_ex(("127.0.0.1", port)) == 0


class Server:
    """A context manager; `stop` and `start` restart it on the same port and data."""

    def __init__(self, folder):
        self.folder = folder
        folder.mkdir(parents=True, exist_ok=True)
        self.port = free_port()
        self.process = None

    def start(self):
        command = self.command()
        with (self.folder / "server.log").open("ab") as log:
            self.process = subprocess.Popen(command, stdout=log, stderr=log)
        wait_for(lambda: listening(self.port) or self.process.poll() is not None)
        assert self.process.poll() is None, (self.folder / "server.log").read_text()
        return self

    def stop(self):
        if self.process is not None:
            self.process.terminate()
            try:
                self.process.wait(10)
            except subprocess.TimeoutExpired:
                self.process.kill()
                self.process.wait()
            self.process = None

    def __enter__(self):
        return self.start()

    def __exit__(self, *_):
        self.stop()


class Mosquitto(Server):
    def __init__(self, folder, extra="allow_anonymous true"):
        super().__init__(folder)
        self.extra = extra
        self.url = f"mqtt://127.0.0.1:{self.port}"

    def command(self):
        # As root, mosquitto would drop to a user that cannot read the test's folder.
        user = "user root" if os.geteuid() == 0 else ""
        config = self.folder / "mosquitto.conf"
        config.write_text(f"{user}\nlistener {self.port} 127.0.0.1\n{self.extra}\n")
        return [program("mosquitto"), "-c", config]

    async def saw_leave(self, client_id):
        """Until the broker has read all that a client sent before it closed its connection."""

        def has_left():
            log = (self.folder / "server.log").read_text()
            since_connecting = log.rpartition(f" as {client_id} (")[2]
            return f"Client {client_id} " in since_connecting

        await until(has_left)


class InfluxDB(Server):
    """InfluxDB 1.x."""

    def __init__(self, folder, http=""):
        super().__init__(folder)
        self.http = http
        self.url = f"http://127.0.0.1:{self.port}"

    def command(self):
        config = self.folder / "influxdb.conf"
        config.write_text(
            f"reporting-disabled = true\nreporting-enabled = false\n"
            f'bind-address = "127.0.0.1:{free_port()}"\n'
            f'[meta]\ndir = "{self.folder}/meta"\n'
            f'[data]\ndir = "{self.folder}/data"\nwal-dir = "{self.folder}/wal"\n'
            f"[monitor]\nstore-enabled = false\n"
            f'[http]\nbind-address = "127.0.0.1:{self.port}"\nlog-enabled = false\n{self.http}\n'
        )
        return [program("influxd"), "-config", config]

    def query(self, text, database="firedamp"):
        """Rows as dictionaries, with times in seconds; none if the database is not there yet."""
        form = urllib.parse.urlencode({"q": text, "db": database, "epoch": "ms"}).encode()
        with urllib.request.urlopen(f"{self.url}/query", form, timeout=30) as reply:
            result = json.load(reply)["results"][0]
        assert "database not found" in result.get("error", "database not found"), result
        rows = [
            dict(zip(series["columns"], values, strict=True)) | series.get("tags", {})
            for series in result.get("series", [])
            for values in series.get("values", [])
        ]
        return [row | {"time": row["time"] / 1000} if "time" in row else row for row in rows]


class VictoriaMetrics(Server):
    """Accepts InfluxDB's v2 write API."""

    def __init__(self, folder):
        super().__init__(folder)
        self.url = f"http://127.0.0.1:{self.port}"

    def command(self):
        return [
            program("victoria-metrics"),
            f"-httpListenAddr=127.0.0.1:{self.port}",
            f"-storageDataPath={self.folder}/data",
            "-retentionPeriod=100y",
        ]
