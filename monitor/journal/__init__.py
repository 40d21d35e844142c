"""The SQLite journal: the record, the engine's checkpoint and the outbox."""
