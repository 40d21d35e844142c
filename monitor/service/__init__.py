"""The running monitor: asyncio wiring and supervision."""
