"""The destination for one [[notify]] entry."""

from collections.abc import Sequence
from typing import Protocol

from adapters.destination import Rejection
from adapters.errors import InputError
from adapters.notify.message import Message, Undeliverable, parse_message
from adapters.notify.settings import NotifySettings


class Route(Protocol):
    async def deliver(self, message: Message) -> None:
        """Raises `Unavailable` to have it sent again, `Undeliverable` to have it set aside."""

    async def probe(self) -> str: ...

    async def close(self) -> None: ...


class Notifier:
    batch_size = 1

    def __init__(self, name: str, route: Route) -> None:
        self.name = f"notify:{name}"
        self._route = route

    async def send(self, payloads: Sequence[bytes]) -> list[Rejection]:
        rejections = []
        for payload in payloads:
            try:
                await self._route.deliver(parse_message(payload))
            except Undeliverable as refusal:
                rejections.append(Rejection(payload, str(refusal)))
        return rejections

    async def probe(self) -> str:
        """Say what could be checked without notifying anyone, or raise `Unavailable`."""
        return await self._route.probe()

    async def close(self) -> None:
        await self._route.close()


def notifier(settings: NotifySettings, site: str) -> Notifier:
    """Reads the secrets, and raises `InputError` for a bad one. Connects to nothing yet."""
    try:
        return Notifier(settings.name, _route(settings, site))
    except InputError as error:
        raise InputError(f"notify[{settings.name!r}]: {error}") from None


def _route(settings: NotifySettings, site: str) -> Route:
    if settings.mqtt is not None:
        from adapters.notify.mqtt import MqttRoute

        return MqttRoute(settings.mqtt, site)
    if settings.webhook is not None:
        from adapters.notify.webhook import WebhookRoute

        return WebhookRoute(settings.webhook)
    from adapters.notify.apprise import AppriseRoute

    assert settings.apprise is not None
    return AppriseRoute(settings.apprise)
