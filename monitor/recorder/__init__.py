"""Joins the engine to the journal. Synchronous: the service, replays and the demo all drive it."""
