"""Copies of the journal. Neither a backup nor a restore ever overwrites anything."""

import os
import sqlite3
from contextlib import closing
from pathlib import Path
from tempfile import TemporaryDirectory, mkdtemp

from adapters.errors import InputError
from monitor.journal.database import connect, lock_folder, refusing_damage, verify
from monitor.journal.reader import JournalReader


def back_up(journal: Path, copy: Path) -> None:
    """Write a checked copy of the journal as of one commit. The monitor may be running."""
    if copy.exists():
        raise InputError(f"{copy}: already exists; a backup never overwrites")
    try:
        with TemporaryDirectory(dir=copy.parent, prefix=".backup-") as scratch:
            _checked_copy(journal, Path(scratch) / copy.name).rename(copy)
    except OSError as error:
        raise InputError(f"{copy}: {error.strerror}") from None


def restore_from(copy: Path, journal: Path, site: str) -> Path | None:
    """Put a backup in the journal's place. Returns the folder that the old one was moved to."""
    folder = journal.parent
    with closing(lock_folder(folder)), TemporaryDirectory(dir=folder) as scratch:
        draft = _checked_copy(copy, Path(scratch) / journal.name)
        with JournalReader(draft) as reader, refusing_damage(copy):
            reader.checkpoint()
            if (owner := reader.meta("site")) != site:
                raise InputError(f"{copy}: this is the journal of {owner!r}, not of {site!r}")
        old = [journal.with_name(journal.name + ending) for ending in ("", "-wal", "-shm")]
        aside = None
        for path in filter(Path.exists, old):
            aside = aside or Path(mkdtemp(dir=folder, prefix="replaced-"))
            path.rename(aside / path.name)
        draft.rename(journal)
    return aside


def _checked_copy(source: Path, draft: Path) -> Path:
    with (
        JournalReader(source) as reader,
        refusing_damage(source),
        closing(connect(draft, "rwc")) as copy,
    ):
        try:
            reader.connection.backup(copy)
        except sqlite3.OperationalError as error:
            raise InputError(f"{draft.parent.parent}: cannot copy {source}: {error}") from None
        verify(copy)
        # One file that opens anywhere, also on a read-only disk.
        copy.execute("PRAGMA journal_mode = DELETE")
    with draft.open("rb+") as file:
        os.fsync(file.fileno())
    return draft
