# SPDX-License-Identifier: GPL-3.0-or-later
"""SigMF recordings, collections and archives."""

import tarfile
from pathlib import Path

import numpy as np
import sigmf
from sigmf.error import SigMFError

from .recording import Recording


def is_sigmf(path: Path) -> bool:
    """Also true of a recording's name without its suffix."""
    named = any(suffix.startswith(".sigmf") for suffix in path.suffixes[-2:])
    return named or (not path.exists() and Path(f"{path}.sigmf-meta").exists())


def open_sigmf(path: Path) -> list[Recording]:
    """One recording, or each of a collection's."""
    if path.suffix.startswith(".sigmf") and not path.is_file():
        raise FileNotFoundError(f"{path}: no such file")
    try:
        opened = sigmf.fromfile(str(path), skip_checksum=True)
        if isinstance(opened, sigmf.SigMFCollection):
            names = opened.get_stream_names()
            return [_recording(opened.get_SigMFFile(stream_name=name), path) for name in names]
        return [_recording(opened, path)]
    except (SigMFError, ValueError, KeyError, TypeError, AttributeError, tarfile.TarError) as error:
        raise ValueError(f"{path} is not valid SigMF: {error}") from error


def _recording(file: sigmf.SigMFFile, path: Path) -> Recording:
    if file.data_file is None and file.data_buffer is None:
        raise ValueError("its data file is missing")
    channels = file.get_global_field("core:num_channels", 1)
    first_sample = file.get_global_field("core:offset", 0)
    spans: dict[str, list[range]] = {}
    for note in file.get_annotations():
        start = note["core:sample_start"] - first_sample
        stop = start + note.get("core:sample_count", file.sample_count - start)
        if label := note.get("core:label") or note.get("core:comment"):
            spans.setdefault(label, []).append(range(start, stop))

    def source(start: int, count: int) -> np.ndarray:
        return file.read_samples(start, count).reshape(count, channels).T

    data = [Path(file.data_file)] if file.data_file else []
    captures = file.get_captures()
    return Recording(
        (path, *data, *(each.with_suffix(".sigmf-meta") for each in data)),
        channels,
        file.sample_count,
        file.get_global_field("core:datatype").startswith("c"),
        source,
        file.get_global_field("core:sample_rate"),
        captures[0].get("core:frequency") if captures else None,
        spans,
    )
