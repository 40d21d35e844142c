"""The [influxdb] table."""

from typing import Literal, Self

from pydantic import field_validator, model_validator

from adapters.http.settings import HttpUrl
from adapters.settings import FilePath, Name, PositiveDuration, Secret, Settings


class InfluxSettings(Settings):
    url: HttpUrl
    # On InfluxDB 1: the database, or "database/retention policy".
    bucket: Name
    org: Name | None = None
    token: Secret | None = None
    username: Name | None = None
    password: Secret | None = None
    api: Literal["auto", "v1", "v2"] = "auto"
    ca_file: FilePath | None = None
    timeout: PositiveDuration = 10.0

    @field_validator("url")
    @classmethod
    def _server_only(cls, url: str) -> str:
        if "?" in url or "#" in url:
            raise ValueError('give the address of the server alone, like "http://127.0.0.1:8086"')
        return url.rstrip("/")

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        if (self.username is None) != (self.password is None):
            raise ValueError("give username and password together")
        if self.token is not None and self.username is not None:
            raise ValueError("give either a token or a username and password")
        if self.ca_file is not None and not self.url.lower().startswith("https:"):
            raise ValueError("ca_file needs an https:// url")
        return self
