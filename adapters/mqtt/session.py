"""One connection to a broker, with messages acknowledged only when the caller says so.

aiomqtt acknowledges on receipt and hides the DUP flag, so this module reaches through it to paho
and takes over the receiving of messages. The rest of the input sees neither library.
"""

import asyncio
import socket
import ssl
from collections import Counter, deque
from collections.abc import AsyncIterator, Callable, Sequence
from contextlib import asynccontextmanager, suppress
from typing import Any

import aiomqtt
from aiomqtt.exceptions import MqttConnectError
from paho.mqtt.client import PUBACK
from paho.mqtt.enums import MQTTErrorCode
from paho.mqtt.packettypes import PacketTypes
from paho.mqtt.properties import Properties

from adapters.mqtt.connection import Broker
from adapters.mqtt.message import Message, parse_publish
from adapters.mqtt.settings import MqttSettings

RECEIVE_MAXIMUM = 1000
SESSION_EXPIRY_S = 7 * 86400
# Acknowledgements bound what QoS 1 can pile up here. This bounds QoS 0.
INBOX_BYTES = 32 * 2**20
_MESSAGE_OVERHEAD_BYTES = 512
_PING_AFTER_S = 2.0
# Long, so that a busy moment here does not make the broker hang up; our own pings find dead links.
_KEEPALIVE_S = 30
_TOPICS_PER_SUBSCRIBE = 100
_MESSAGES_PER_READ = 200
_VERSIONS = {"5": aiomqtt.ProtocolVersion.V5, "3.1.1": aiomqtt.ProtocolVersion.V311}
_BAD_CREDENTIALS = (134, 135)


class LinkLost(Exception):
    """The connection failed or ended. The text holds no secret."""


class _HandshakeFailed(LinkLost):
    """The broker is there, and another protocol version may suit it."""


class Session:
    def __init__(
        self,
        client: aiomqtt.Client,
        protocol: str,
        now: Callable[[], float],
        counters: Counter[str],
    ) -> None:
        self.protocol = protocol
        self.inbox: deque[Message] = deque()
        # How many messages came ahead of the first subscription's confirmation.
        self.early_messages: int | None = None
        self._client = client
        self._paho = paho = client._client
        self._now = now
        self._counters = counters
        self._loop = asyncio.get_running_loop()
        self._news: asyncio.Future[None] | None = None
        self._inbox_bytes = self._unacknowledged = self._pongs = self._received = 0
        self._acks = bytearray()
        self._last_heard = self._loop.time()
        self._granted: dict[int, list[Any]] = {}
        self._lost = ""
        paho.disable_logger()
        paho.on_subscribe = self._on_subscribe
        paho.on_disconnect = self._on_disconnect
        paho._handle_publish = self._on_publish  # type: ignore[method-assign]
        paho._handle_pingresp = self._counting(paho._handle_pingresp)  # type: ignore[method-assign, assignment]

    async def subscribe(self, topics: Sequence[str]) -> list[str]:
        """Subscribe at QoS 1, and return the topics that the broker refused."""
        refused = []
        for start in range(0, len(topics), _TOPICS_PER_SUBSCRIBE):
            batch = topics[start : start + _TOPICS_PER_SUBSCRIBE]
            self._granted.clear()
            _, packet_id = self._paho.subscribe([(topic, 1) for topic in batch])
            await self._await_reply(lambda: bool(self._granted))
            codes = zip(batch, self._granted.get(packet_id or 0, ()), strict=False)
            refused += [topic for topic, code in codes if code.is_failure]
        return refused

    async def ping(self) -> None:
        """One round trip: whatever the broker sent before is then in the inbox."""
        pongs = self._pongs
        self._send_acknowledgements()
        self._paho._send_pingreq()
        await self._await_reply(lambda: self._pongs > pongs)

    async def wait_for_messages(self) -> None:
        await self._watch(lambda: bool(self.inbox))

    async def wait_until_acknowledged(self) -> None:
        """Until every message taken from the inbox is acknowledged."""
        await self._watch(lambda: not self._unacknowledged)

    def take(self) -> Message:
        message = self.inbox.popleft()
        self._inbox_bytes -= len(message.payload) + _MESSAGE_OVERHEAD_BYTES
        self._unacknowledged += bool(message.packet_id)
        return message

    def acknowledge(self, packet_id: int) -> None:
        """Does nothing once this connection has ended: the broker then sends the message again."""
        if not self._lost:
            if not self._acks:
                self._loop.call_soon(self._send_acknowledgements)
            self._acks += bytes((PUBACK, 2)) + packet_id.to_bytes(2)
            self._unacknowledged -= 1
            if not self._unacknowledged:
                self._wake()

    async def _watch(self, done: Callable[[], bool]) -> None:
        while not await self._wait(done, _PING_AFTER_S):
            await self.ping()

    async def _await_reply(self, done: Callable[[], bool]) -> None:
        timeout_s = self._client.timeout
        while not await self._wait(done, timeout_s):
            # The reply may only be waiting behind many messages.
            if self._loop.time() - self._last_heard >= timeout_s:
                raise LinkLost(f"the broker has not answered for {timeout_s:g} s")

    async def _wait(self, done: Callable[[], bool], timeout_s: float) -> bool:
        deadline = self._loop.time() + timeout_s
        while not done():
            if self._lost:
                raise LinkLost(self._lost)
            if self._loop.time() >= deadline:
                return False
            self._news = self._loop.create_future()
            timer = self._loop.call_at(deadline, self._wake)
            try:
                await self._news
            finally:
                timer.cancel()
        return True

    def _wake(self) -> None:
        if self._news is not None and not self._news.done():
            self._news.set_result(None)

    def _read(self) -> None:
        self._last_heard = self._loop.time()
        try:
            for _ in range(_MESSAGES_PER_READ):
                before = self._received
                self._paho.loop_read()
                if self._received == before:
                    break
            # TLS may hold decrypted bytes that the socket no longer announces.
            if isinstance(sock := self._paho.socket(), ssl.SSLSocket) and sock.pending():
                self._loop.call_soon(self._read)
        except Exception as error:  # paho raises many kinds on a malformed packet
            self._lost = self._lost or f"the broker sent a malformed packet ({error!r})"
            self._close()
        self._wake()

    def _on_publish(self) -> MQTTErrorCode:
        packet = self._paho._in_packet
        message = parse_publish(packet["command"], packet["packet"], self.protocol, self._now())
        self._received += 1
        if not message.packet_id and self._inbox_bytes >= INBOX_BYTES:
            self._counters["overflowed_messages"] += 1
            if self.inbox[0].packet_id:
                return MQTTErrorCode.MQTT_ERR_SUCCESS
            self.take()
        self.inbox.append(message)
        self._inbox_bytes += len(message.payload) + _MESSAGE_OVERHEAD_BYTES
        return MQTTErrorCode.MQTT_ERR_SUCCESS

    def _send_acknowledgements(self) -> None:
        """All of one commit's in one write."""
        if self._acks:
            packets, self._acks = self._acks, bytearray()
            self._paho._packet_queue(PUBACK, packets, 0, 1)

    def _on_subscribe(self, _client: object, _data: object, mid: int, codes: Any, _: Any) -> None:
        if self.early_messages is None:
            self.early_messages = len(self.inbox)
        self._granted[mid] = codes

    def _counting(self, handle_pong: Callable[[], int]) -> Callable[[], int]:
        def handle() -> int:
            self._pongs += 1
            return handle_pong()

        return handle

    def _on_disconnect(self, _client: object, _data: object, flags: Any, code: Any, _: Any) -> None:
        told = flags.is_disconnect_packet_from_server
        self._lost = self._lost or (
            f"the broker ended the connection: {code}" if told else "the connection was lost"
        )
        # aiomqtt would sit out its time-out when a broker hangs up on the handshake.
        if not self._client._connected.done():
            self._client._connected.set_exception(aiomqtt.MqttError("the broker hung up"))
        self._wake()

    async def _open(self) -> None:
        opening = asyncio.ensure_future(self._client.__aenter__())
        try:
            # The connecting thread cannot be stopped, so what it opens is closed when it is done.
            await asyncio.shield(opening)
        except asyncio.CancelledError:
            opening.add_done_callback(self._abandon)
            raise
        except MqttConnectError as error:
            self._close()
            kind = LinkLost if error.rc in _BAD_CREDENTIALS else _HandshakeFailed
            raise kind(f"the broker refused the connection: {error.rc}") from None
        except (aiomqtt.MqttError, UnicodeError) as error:
            reached = bool(self._lost) or self._paho.socket() is not None
            self._close()
            raise (_HandshakeFailed if reached else LinkLost)(f"cannot connect: {error}") from None
        if (connection := self._paho.socket()) is not None:
            self._loop.add_reader(connection, self._read)
        # aiomqtt registers a writer a moment later, by when the socket may be closed.
        self._paho.on_socket_register_write = lambda paho, _, sock: self._loop.add_writer(
            sock, paho.loop_write
        )

    def _abandon(self, opening: asyncio.Future[Any]) -> None:
        if not opening.cancelled():
            opening.exception()
        self._close()

    def _close(self) -> None:
        """Send the pending acknowledgements and a goodbye, without waiting for a dead peer."""
        self._lost = self._lost or "the connection was closed"
        self._client._connected.cancel()
        self._paho.on_socket_register_write = None
        with suppress(OSError):
            self._send_acknowledgements()
            self._paho.disconnect()
        self._paho._sock_close()
        if self._client._disconnected.done():
            self._client._disconnected.exception()


@asynccontextmanager
async def open_session(
    broker: Broker,
    settings: MqttSettings,
    *,
    client_id: str,
    persistent: bool,
    now: Callable[[], float],
    counters: Counter[str],
) -> AsyncIterator[Session]:
    protocols = list(_VERSIONS) if settings.protocol == "auto" else [settings.protocol]
    for protocol in protocols:
        client = broker.client(
            identifier=client_id,
            protocol=_VERSIONS[protocol],
            # Some brokers meet a version they do not know with silence.
            timeout=settings.timeout if protocol == protocols[-1] else settings.timeout / 3,
            keepalive=_KEEPALIVE_S,
            socket_options=[(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)],
            **_session_options(protocol, persistent),
        )
        client._client.connect_timeout = settings.timeout
        session = Session(client, protocol, now, counters)
        try:
            await session._open()
            break
        except _HandshakeFailed:
            if protocol == protocols[-1]:
                raise
    try:
        client.timeout = settings.timeout
        yield session
    finally:
        session._close()


def _session_options(protocol: str, persistent: bool) -> dict[str, Any]:
    if protocol != "5":
        return {"clean_session": not persistent}
    properties = Properties(PacketTypes.CONNECT)  # type: ignore[no-untyped-call]
    properties.ReceiveMaximum = RECEIVE_MAXIMUM
    properties.SessionExpiryInterval = SESSION_EXPIRY_S if persistent else 0
    return {"clean_start": not persistent, "properties": properties}
