"""Sends alerts to an MQTT broker, a webhook or an apprise service."""
