"""Writes points to InfluxDB and to servers that speak its protocol."""
