"""The methane risk monitor."""
