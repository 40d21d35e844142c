"""Shifts and stoppages. Pure: no I/O and no clock."""
