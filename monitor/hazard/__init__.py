"""Explosion hazard: fault trees, expert elicitation, risk index. Pure: no I/O and no clock."""
