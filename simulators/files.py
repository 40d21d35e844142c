"""Writing files that another process reads meanwhile."""

import os
from pathlib import Path

from adapters.errors import InputError


def write_atomically(path: Path, text: str) -> None:
    """A reader sees the old text or the new, never a part."""
    if path.exists() and not path.is_file():
        raise InputError(f"{path}: cannot write: not a regular file")
    draft = path.with_name(f".{path.name}.{os.getpid()}")
    try:
        draft.write_text(text, encoding="utf-8")
        draft.replace(path)
    except OSError as error:
        raise InputError(f"{path}: cannot write: {error.strerror}") from None
