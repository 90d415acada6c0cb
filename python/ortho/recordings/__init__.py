# SPDX-License-Identifier: GPL-3.0-or-later
"""Recordings on disk, read and written a block at a time."""

from .positions import read_array
from .reading import open_recording
from .recording import Recording
from .source import recording_source
from .tables import read_symbols, read_table
from .writing import create_recording

__all__ = [
    "Recording",
    "create_recording",
    "open_recording",
    "read_array",
    "read_symbols",
    "read_table",
    "recording_source",
]
