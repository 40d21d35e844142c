"""Recorded signals from CSV or xlsx, streamed in time order.

Text is read a chunk at a time by whole-array operations (`fast`). A chunk with anything unusual in
it, a fault included, is read again cell by cell (`careful`), which defines the result.
"""

from adapters.recording.reader import read_recording

__all__ = ["read_recording"]
