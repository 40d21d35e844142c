"""For supervisors: /healthz, and /metrics for Prometheus."""

from collections import Counter
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from fastapi import APIRouter, Request
from prometheus_client import generate_latest
from prometheus_client.core import CounterMetricFamily, GaugeMetricFamily, Metric
from prometheus_client.registry import Collector
from starlette.exceptions import HTTPException
from starlette.responses import JSONResponse, PlainTextResponse, Response

from adapters.reading import Quality
from monitor.alerts.alert import Priority
from monitor.engine.status import Activity
from monitor.service.monitor import Status
from monitor.web.backend import Served

router = APIRouter(tags=["health"])


@router.get("/healthz")
async def healthz(request: Request, backend: Served) -> Response:
    """503 when nothing can be recorded. Someone who must log in first is given only `status`."""
    health = backend.monitor.health()
    shown = health if request.state.visitor.may_view else {"status": health["status"]}
    return JSONResponse(shown, 503 if health["status"] == "failing" else 200)


@router.get("/metrics", response_class=PlainTextResponse)
async def metrics(backend: Served) -> Response:
    """A value that is unknown or not good has no sample."""
    try:
        status = (await backend.snapshot()).status
    except HTTPException:
        status = None
    collector = _Metrics(backend.site.site.name, backend.monitor.health(), status)
    text = await backend.in_thread(lambda: generate_latest(collector))
    return Response(text, media_type="text/plain; version=0.0.4; charset=utf-8")


@dataclass
class _Metrics(Collector):
    site: str
    health: Mapping[str, Any]
    status: Status | None

    def collect(self) -> Iterator[Metric]:
        yield from self._of_monitor()
        if self.status is not None:
            yield from self._of_mine(self.status)

    def _family(self, name: str, about: str, labels: str, rows: Iterable[Sequence[Any]]) -> Metric:
        """A row is the labels' values, and then the sample's."""
        kind = CounterMetricFamily if name.endswith("_total") else GaugeMetricFamily
        family = kind(f"firedamp_{name}", about, labels=["site", *labels.split()])
        for *names, value in rows:
            if value is not None:
                family.add_metric([self.site, *map(str, names)], float(value))
        return family

    def _of_monitor(self) -> Iterator[Metric]:
        family, health = self._family, self.health
        links, outputs = health["links"].items(), health["outputs"].items()
        states = ((s, s == health["status"]) for s in ("ok", "degraded", "failing"))
        yield family("health", "1 for the monitor's present state.", "state", states)
        yield family("events_total", "Counted by the engine.", "event", health["counters"].items())
        restarts = ((name, task["restarts"]) for name, task in health["tasks"].items())
        yield family("task_restarts_total", "Restarts after a failure.", "task", restarts)
        up = ((name, link["up"]) for name, link in links)
        yield family("link_up", "1 while a device or broker answers.", "link", up)
        waiting = ((name, output["waiting"]) for name, output in outputs)
        yield family("output_waiting", "Items not yet delivered.", "output", waiting)
        for kind, parts in ("link", links), ("output", outputs):
            counts = ((name, *count) for name, part in parts for count in part["counters"].items())
            yield family(f"{kind}_events_total", f"Counted by a {kind}.", f"{kind} event", counts)

    def _of_mine(self, status: Status) -> Iterator[Metric]:
        family, faces = self._family, status.faces
        sensors = [(face.name, sensor) for face in faces for sensor in face.sensors]
        values = ((face, s.signal, s.value) for face, s in sensors)
        yield family("methane_percent", "Good readings only.", "face signal", values)
        limits = (
            (face, s.signal, level, getattr(s, level))
            for face, s in sensors
            for level in ("warn", "trip", "clear")
        )
        yield family("methane_limit_percent", "A sensor's levels.", "face signal level", limits)
        qualities = ((face, s.signal, q, q is s.quality) for face, s in sensors for q in Quality)
        yield family("sensor_quality", "1 for its present one.", "face signal quality", qualities)
        activities = ((face.name, a, a is face.activity) for face in faces for a in Activity)
        yield family("face_activity", "1 for its present one.", "face activity", activities)
        for name, about in (
            ("gas_stoppages", "Gas stoppages so far in this shift."),
            ("loss", "Loss so far in this shift, in the mine's currency."),
        ):
            yield family(
                f"shift_{name}", about, "face", ((f.name, getattr(f, name)) for f in faces)
            )
        for name, about in (
            ("k", "Weibull process shape; above 1, stoppages are getting more frequent."),
            ("k_low", "Lower end of the 95 % interval of k."),
            ("k_high", "Upper end of the 95 % interval of k."),
            ("expected_loss", "Per working shift, in the mine's currency."),
        ):
            yield family(
                name, about, "face", ((f.name, getattr(f.assessment, name)) for f in faces)
            )
        active = Counter(alert.priority for alert in status.alerts)
        yield family("alerts", "Active alerts.", "priority", ((p, active[p]) for p in Priority))
