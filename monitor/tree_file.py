"""Read a fault tree from a TOML or Open-PSA XML file."""

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from adapters.errors import InputError
from adapters.settings_file import MAX_BYTES, load_settings
from monitor.hazard.tree import FaultTree
from monitor.hazard.tree_toml import TreeDocument
from monitor.hazard.tree_xml import parse_xml_tree

# Byte-order marks, the other half of a UTF-16 character, and white space.
_BEFORE_THE_TEXT = b"\xef\xbb\xbf\xff\xfe\x00 \t\r\n"


def load_tree(path: Path, top: str | None = None) -> FaultTree:
    """The content tells the format. `top` chooses another gate than the file's own top."""
    with naming(path):
        try:
            with path.open("rb") as file:
                raw = file.read(MAX_BYTES + 1)
        except OSError as error:
            raise InputError(error.strerror) from None
        if len(raw) > MAX_BYTES:
            raise InputError(f"larger than the limit of {MAX_BYTES >> 20} MiB")
        if raw.lstrip(_BEFORE_THE_TEXT).startswith(b"<"):
            return parse_xml_tree(raw, path.stem, top)
    document = load_settings(path, TreeDocument)
    with naming(path):
        return document.tree(path.stem, top)


@contextmanager
def naming(path: Path) -> Iterator[None]:
    """Put the file's name before an error from code that does not know it."""
    try:
        yield
    except InputError as error:
        raise type(error)(f"{path}: {error}") from None
