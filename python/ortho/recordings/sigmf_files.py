# SPDX-License-Identifier: GPL-3.0-or-later
"""SigMF recordings, collections and archives, with the spatial extension."""

import json
import re
import tarfile
import warnings
from dataclasses import replace
from datetime import datetime, timezone
from pathlib import Path
from typing import Any

import numpy as np
import sigmf
from sigmf.error import SigMFError

from .._checks import require
from .recording import Capture, Recording

GEOMETRY = "spatial:element_geometry"
MAX_HERTZ = 1e15


def is_sigmf(path: Path) -> bool:
    """Also true of a recording's name without its suffix."""
    named = any(suffix.startswith(".sigmf") for suffix in path.suffixes[-2:])
    return named or (not path.exists() and Path(f"{path}.sigmf-meta").exists())


def open_sigmf(path: Path) -> list[Recording]:
    """One recording, or each of a collection's in the order of their channels."""
    if path.suffix.startswith(".sigmf") and not path.is_file():
        raise FileNotFoundError(f"{path}: no such file")
    try:
        opened = _without_a_truncated_end(path) or sigmf.fromfile(str(path), skip_checksum=True)
        if not isinstance(opened, sigmf.SigMFCollection):
            return [_recording(opened, path)]
        files = [opened.get_SigMFFile(stream_name=name) for name in opened.get_stream_names()]
        files.sort(key=lambda file: file.get_global_field("spatial:channel_index", 0))
        parts: list[Recording] = []
        for file in files:
            part, first = _recording(file, path), sum(each.channels for each in parts)
            shared = _positions(opened.get_collection_field(GEOMETRY), first, part.channels)
            parts.append(replace(part, positions=part.positions or shared))
        return parts
    except (
        SigMFError,
        ValueError,
        KeyError,
        TypeError,
        AttributeError,
        ArithmeticError,
        tarfile.TarError,
    ) as error:
        raise ValueError(f"{path} is not valid SigMF: {error}") from error


def _without_a_truncated_end(path: Path) -> sigmf.SigMFFile | None:
    """None unless the data end within a sample, which the sigmf package would refuse."""
    meta, data = path.with_suffix(".sigmf-meta"), path.with_suffix(".sigmf-data")
    if path not in (meta, data) or not (meta.is_file() and data.is_file()):
        return None
    file = sigmf.SigMFFile(json.loads(meta.read_bytes()))
    frame = file.get_sample_size() * file.get_global_field("core:num_channels", 1)
    size = data.stat().st_size
    has_extra_bytes = "header_bytes" in file.dumps() or "trailing_bytes" in file.dumps()
    if has_extra_bytes or size < frame or size % frame == 0:
        return None
    warnings.warn(f"{data} ends in a truncated sample, which is left out", stacklevel=2)
    file.set_data_file(data, skip_checksum=True, size_bytes=size - size % frame)
    return file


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
    segments = file.get_captures() or [{}]
    captures = tuple(_capture(segment, first_sample) for segment in segments)
    is_complex = file.get_global_field("core:datatype").startswith("c")
    phases = np.radians([float(each.get("spatial:phase_offset", 0)) for each in segments])

    def source(start: int, count: int) -> np.ndarray:
        samples = file.read_samples(start, count).reshape(count, channels).T
        if not (is_complex and phases.any()):
            return samples
        later_starts = [capture.start for capture in captures[1:]]
        segment = np.searchsorted(later_starts, start + np.arange(count), "right")
        return samples * np.exp(-1j * phases).astype(np.complex64)[segment]

    data = [Path(file.data_file)] if file.data_file else []
    first_element = file.get_global_field("spatial:channel_index", 0)
    return Recording(
        (path, *data, *(each.with_suffix(".sigmf-meta") for each in data)),
        channels,
        file.sample_count,
        is_complex,
        source,
        _hertz(file.get_global_info(), "core:sample_rate", 0) or None,
        captures[0].frequency,
        spans,
        captures,
        _positions(segments[0].get(GEOMETRY), first_element, channels),
    )


def _capture(segment: dict[str, Any], first_sample: int) -> Capture:
    start = max(0, int(segment.get("core:sample_start", 0) - first_sample))
    time = None
    if parts := re.fullmatch(r"([\d-]{10}T[\d:]{8})(\.\d+)?Z", segment.get("core:datetime", "")):
        whole = datetime.fromisoformat(parts[1]).replace(tzinfo=timezone.utc).timestamp()
        time = (max(0, int(whole)), float(parts[2] or 0))
    return Capture(start, _hertz(segment, "core:frequency", -MAX_HERTZ), time)


def _hertz(fields: dict[str, Any], key: str, low: float) -> float | None:
    value = fields.get(key)
    valid = value is None or (type(value) in (int, float) and low <= value <= MAX_HERTZ)
    require(valid, key, json.dumps(value), f"a number from {low:g} to {MAX_HERTZ:g}, unquoted")
    return value


def _positions(geometry: Any, first: int, channels: int) -> tuple[tuple[float, ...], ...]:
    """The list may be of the whole array, or of these channels alone."""
    elements = geometry or []
    own = elements if len(elements) == channels else elements[first : first + channels]
    if len(own) != channels or not all("point" in element for element in own):
        return ()
    return tuple(tuple(element["point"]) for element in own)
