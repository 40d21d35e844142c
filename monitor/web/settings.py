"""The [web] table."""

from adapters.settings import Settings


class WebSettings(Settings):
    listen: str = "127.0.0.1:8080"
