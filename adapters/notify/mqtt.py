"""Publish each notification's JSON at QoS 1, over a connection that is kept between alerts."""

import asyncio
import socket
from contextlib import suppress
from typing import Any
from urllib.parse import quote
from uuid import uuid4

from aiomqtt import MqttCodeError, MqttError, ProtocolVersion

from adapters.destination import Unavailable
from adapters.mqtt.connection import Broker
from adapters.notify.message import Message
from adapters.notify.settings import MqttTarget

TIMEOUT_S = 5.0
_KEEPALIVE_S = 15
_UNSUPPORTED_PROTOCOL = 132


def topic_level(text: str) -> str:
    """Percent-encode what MQTT would read as structure. Different names stay different."""
    return "".join(
        mark if mark.isprintable() and mark not in "/+#%" else quote(mark, "", errors="replace")
        for mark in text
    )


class MqttRoute:
    def __init__(self, target: MqttTarget, site: str) -> None:
        self._broker = Broker(target)
        self._topics = f"{target.prefix}/{topic_level(site)}/alerts"
        self._kept: _Connection | None = None

    async def deliver(self, message: Message) -> None:
        topic = f"{self._topics}/{topic_level(message.kind)}"
        if self._kept is not None:
            # A connection may have died while idle; that is no reason to make an alert wait.
            with suppress(MqttError):
                return await self._kept.publish(topic, message.payload)
            await self.close()
        try:
            self._kept = await self._connect()
            return await self._kept.publish(topic, message.payload)
        except MqttError as error:
            await self.close()
            raise Unavailable(str(error)) from None

    async def probe(self) -> str:
        try:
            connection = await self._connect()
        except MqttError as error:
            raise Unavailable(str(error)) from None
        await connection.close()
        return f"the broker accepts the connection; alerts go to {self._topics}/KIND"

    async def close(self) -> None:
        connection, self._kept = self._kept, None
        if connection is not None:
            await connection.close()

    async def _connect(self) -> "_Connection":
        """MQTT 5 first: only there does a broker admit that it has dropped a message."""
        try:
            return await _Connection(self._broker, ProtocolVersion.V5).open()
        except MqttError as error:
            refused = isinstance(error, MqttCodeError) and error.rc == _UNSUPPORTED_PROTOCOL
            # Some old brokers just hang up, which aiomqtt reports as a time-out.
            if not refused and str(error) != "Operation timed out":
                raise
        return await _Connection(self._broker, ProtocolVersion.V311).open()


class _Connection:
    """Reaches into aiomqtt, which ignores a refusal in PUBACK and leaks a failed socket."""

    def __init__(self, broker: Broker, protocol: ProtocolVersion) -> None:
        self._client = broker.client(
            identifier=f"firedamp{uuid4().hex[:15]}",
            protocol=protocol,
            timeout=TIMEOUT_S,
            keepalive=_KEEPALIVE_S,
            socket_options=[(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)],
        )
        self._refusal: str | None = None
        self._loop = asyncio.get_running_loop()
        self._client._client.on_publish = self._on_puback
        self._client._client.on_socket_register_write = self._on_data_to_write

    async def open(self) -> "_Connection":
        try:
            await self._client.__aenter__()
        except BaseException:
            await self._release()
            raise
        return self

    async def publish(self, topic: str, payload: bytes) -> None:
        # aiomqtt would wait out its time-out even after the connection has closed.
        publishing = asyncio.create_task(self._client.publish(topic, payload, qos=1))
        try:
            outcomes = (publishing, self._client._disconnected)
            await asyncio.wait(outcomes, return_when=asyncio.FIRST_COMPLETED)
            if not publishing.done():
                raise MqttError("the broker closed the connection")
            publishing.result()
        finally:
            publishing.cancel()
        if self._refusal is not None:
            raise Unavailable(f"the broker refuses messages on {topic}: {self._refusal}")

    async def close(self) -> None:
        try:
            with suppress(MqttError, OSError):
                await self._client.__aexit__(None, None, None)
        finally:
            await self._release()

    def _on_puback(self, client: Any, userdata: Any, mid: int, code: Any, properties: Any) -> None:
        self._refusal = str(code) if code.is_failure else None
        self._client._on_publish(client, userdata, mid, code, properties)

    def _on_data_to_write(self, client: Any, userdata: Any, channel: Any) -> None:
        def watch() -> None:
            # aiomqtt's own version fails with a traceback if the socket has closed meanwhile.
            if channel.fileno() >= 0:
                self._loop.add_writer(channel.fileno(), client.loop_write)

        self._loop.call_soon_threadsafe(watch)

    async def _release(self) -> None:
        self._client._client._sock_close()
        ended = self._client._disconnected
        if ended.done() and not ended.cancelled():
            ended.exception()  # or asyncio would log it as never retrieved
        await asyncio.sleep(0)  # lets aiomqtt's keep-alive task end
