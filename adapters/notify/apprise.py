"""Send title and body as plain text to one service that apprise knows: mail, Telegram, SMS…"""

import logging
import re

from apprise import Apprise, AppriseAsset, NotifyFormat, NotifyType

from adapters.destination import Unavailable
from adapters.errors import InputError
from adapters.http.replies import status_text
from adapters.notify.message import Message, Undeliverable
from adapters.notify.settings import AppriseTarget
from adapters.worker import Worker

_BY_PRIORITY = {"high": NotifyType.FAILURE, "medium": NotifyType.WARNING}


class AppriseRoute:
    def __init__(self, target: AppriseTarget) -> None:
        _silence_libraries()
        asset = AppriseAsset(
            app_id="firedamp",
            app_desc="firedamp",
            image_url_mask="",
            image_url_logo="",
            async_mode=False,
            http_redirects=False,
        )
        self._apprise = Apprise(asset=asset)
        if not self._apprise.add(target.reveal_url()):
            raise InputError("apprise.url: not a valid URL of a service that apprise knows")
        if len(self._apprise) != 1:
            # A retry for one service would repeat the message on the others.
            raise InputError("apprise.url: give one URL, and a [[notify]] entry for each other")
        self._service = str(self._apprise[0].service_name)
        self._worker = Worker("apprise")

    async def deliver(self, message: Message) -> None:
        if not (message.title or message.body):
            raise Undeliverable("the notification has neither title nor body")
        await self._worker.run(self._notify, message)

    async def probe(self) -> str:
        return f"a valid apprise URL ({self._service}); the service is not contacted"

    async def close(self) -> None:
        self._worker.close()

    def _notify(self, message: Message) -> None:
        needs_action = message.event in ("raised", "unshelved")
        urgency = _BY_PRIORITY.get(message.priority) if needs_action else None
        calm = NotifyType.SUCCESS if message.event == "cleared" else NotifyType.INFO
        with self._apprise.notify(
            body=message.body or message.title,
            title=message.title,
            notify_type=urgency or calm,
            body_format=NotifyFormat.TEXT,
        ) as result:
            if not result:
                statuses = [
                    entry.message for entry in result.logs() if entry.message[:5] == "HTTP "
                ]
                reason = [f"apprise could not deliver to {self._service}", *statuses[-1:]]
                raise Unavailable(": ".join(reason))


def _silence_libraries() -> None:
    """They log whole URLs and replies, tokens included."""
    for name in ("urllib3", "oauthlib", "requests_oauthlib"):
        logging.getLogger(name).setLevel(logging.CRITICAL)
    logging.getLogger("apprise").propagate = False
    logging.getLogger("apprise").addFilter(_keep_only_status)


def _keep_only_status(record: logging.LogRecord) -> bool:
    """Apprise tells why it failed only in its log, where a status code is all that is safe."""
    if status := re.search(r"error=([1-5][0-9][0-9])\b", record.getMessage()):
        record.msg, record.args, record.exc_info = status_text(int(status[1])), (), None
    return status is not None
