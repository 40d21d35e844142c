"""Alert rules and life cycle. Pure: no I/O and no clock."""
