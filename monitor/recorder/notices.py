"""The notifications that an alert's events give."""

import json

from monitor.alerts.alert import AlertChange, Event, Priority
from monitor.alerts.wording import describe, headline
from monitor.site import Site
from monitor.views import alert_json, iso


def notices(site: Site, change: AlertChange) -> list[tuple[str, bytes]]:
    """An outbox row for each target that wants this alert."""
    alert, rows = change.alert, []
    for target in () if change.silent else site.notify:
        if alert.priority.rank < Priority(target.min_priority).rank:
            continue
        language = target.language or site.site.language
        wording = describe(alert, language, site.zone, site.site.currency)
        needs_action = change.event in (Event.RAISED, Event.UNSHELVED)
        payload = alert_json(alert, site, language) | {
            "site": site.site.name,
            "event": change.event.value,
            "time": iso(change.time, site.zone),
            "title": headline(alert, change.event, wording, language),
            "body": f"{wording.happened}\n{wording.action}" if needs_action else wording.happened,
        }
        rows.append((f"notify:{target.name}", json.dumps(payload, allow_nan=False).encode()))
    return rows
