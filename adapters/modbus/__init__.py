"""Modbus input. Only read functions are ever sent."""
