"""MQTT input, and the broker connection that publishers share."""
