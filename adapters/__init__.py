"""The outside world: buses, stores and files. Nothing here knows about mining."""
