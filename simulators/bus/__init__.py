"""Serving a simulated mine or a recording over Modbus and MQTT."""
