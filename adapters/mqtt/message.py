"""A received message."""

import hashlib
from typing import NamedTuple

from adapters.mqtt.payload import MAX_PAYLOAD_BYTES


class Message(NamedTuple):
    topic: str
    # Cut just past the size limit.
    payload: bytes
    arrived: float
    # 0 at QoS 0.
    packet_id: int
    retained: bool
    duplicate: bool

    def receipt(self, link: str) -> int | None:
        """The same for a message and its redelivery, in any process."""
        if not self.packet_id:
            return None
        identity = f"{link}\0{self.packet_id}\0{self.topic}\0".encode() + self.payload
        return int.from_bytes(hashlib.blake2b(identity, digest_size=8).digest()) >> 1


def parse_publish(flags: int, body: bytes | bytearray, protocol: str, arrived: float) -> Message:
    """A PUBLISH packet. paho spends most of its time per message on properties we never read."""
    qos = flags >> 1 & 3
    topic_end = at = 2 + int.from_bytes(body[:2])
    packet_id = 0
    if qos:
        at += 2
        packet_id = int.from_bytes(body[topic_end:at])
    if protocol == "5":
        properties_length = 0
        for shift, byte in zip((0, 7, 14, 21), body[at : at + 4], strict=False):
            properties_length |= (byte & 0x7F) << shift
            at += 1
            if byte < 0x80:
                break
        else:
            raise ValueError("no length of properties")
        at += properties_length
    if at > len(body) or qos != bool(packet_id):
        raise ValueError("cut short, or above the QoS of the subscription")
    topic = body[2:topic_end].decode(errors="replace")
    payload = bytes(body[at : at + MAX_PAYLOAD_BYTES + 1])
    return Message(topic, payload, arrived, packet_id, bool(flags & 1), bool(flags & 8))
