"""Distributions, fits and tests. Pure: no I/O and no clock."""
