# SPDX-License-Identifier: GPL-3.0-or-later
"""SigMF recordings, collections and archives, with the spatial extension."""

import json
import lzma
import posixpath
import re
import tarfile
import warnings
import zipfile
import zlib
from bisect import bisect_right
from dataclasses import replace
from datetime import datetime
from pathlib import Path
from typing import Any

import numpy as np
from sigmf.error import SigMFError
from sigmf.sigmffile import dtype_info

from .._checks import require, require_count
from .packed import Blob, Encoding, open_packed
from .recording import MAX_CHANNELS, MAX_HERTZ, Capture, Recording
from .sigmf_members import ARCHIVE_NAME, Archive, Folder

# The sigmf package's own reader is not used: it takes one recording from an archive, refuses
# tuple streams, and reads the headers of later captures as samples.

META, DATA, COLLECTION = ".sigmf-meta", ".sigmf-data", ".sigmf-collection"
GEOMETRY = "spatial:element_geometry"
CHANNEL_INDEX = "spatial:channel_index"
DAMAGE = (
    *(SigMFError, ValueError, LookupError, TypeError, AttributeError, ArithmeticError),
    *(EOFError, RuntimeError, tarfile.TarError, zipfile.BadZipFile, zlib.error, lzma.LZMAError),
)
Fields = dict[str, Any]


def is_sigmf(path: Path) -> bool:
    """Also true of a recording's name without its suffix."""
    named = path.suffix.lower() in (META, DATA, COLLECTION) or ARCHIVE_NAME.fullmatch(path.name)
    return bool(named) or (not path.exists() and Path(f"{path}{META}").exists())


def describing_metadata(path: Path) -> Path | None:
    """The SigMF metadata beside a file of another name, if it has that file as its dataset."""
    for meta in (path.with_suffix(META), Path(f"{path}{META}")):
        try:
            if _json(Blob.of(meta))["global"]["core:dataset"] == path.name:
                return meta
        except (OSError, *DAMAGE):
            continue
    return None


def open_sigmf(path: Path) -> list[Recording]:
    """One recording, or each of a collection's or an archive's in the order of their channels."""
    if not path.is_file():
        if not Path(f"{path}{META}").is_file():
            raise FileNotFoundError(f"{path}: no such file")
        path = Path(f"{path}{META}")
    try:
        if ARCHIVE_NAME.fullmatch(path.name):
            return _archive(Archive(path), path)
        require(path.suffix.islower(), "its suffix", path.suffix, "in lower case")
        if path.suffix == COLLECTION:
            return _collection(Folder(path.parent), path.name, path)
        return [_recording(Folder(path.parent), path.with_suffix(META).name)]
    except KeyError as error:
        raise ValueError(f"{path} is not valid SigMF: it lacks {error}") from error
    except DAMAGE as error:
        cause = " ".join(str(error).split())
        raise ValueError(f"{path} is not valid SigMF: {cause}") from error


def _json(blob: Blob) -> Fields:
    return json.loads(blob.read(0, blob.size))


def _member(files: Folder | Archive, name: str) -> Blob:
    if not (blob := files.get(name)):
        raise ValueError(f"its file {name} is missing")
    return blob


def _archive(files: Archive, path: Path) -> list[Recording]:
    collections, names = files.names(COLLECTION), files.names(META)
    if len(collections) > 1 or not names:
        raise ValueError(f"it holds {len(collections)} collections and {len(names)} recordings")
    if collections:
        parts = _collection(files, collections[0], path)
        if len(parts) < len(names):
            warnings.warn(
                f"{path}: its collection lists only {len(parts)} of its {len(names)} recordings",
                stacklevel=3,
            )
        return parts
    names = _in_channel_order(files, names)
    if len(names) > 1:
        order = ", ".join(posixpath.basename(name).removesuffix(META) for name in names)
        warnings.warn(
            f"{path} has no collection: its recordings are stacked in the order {order}",
            stacklevel=3,
        )
    return [_recording(files, name) for name in names]


def _in_channel_order(files: Folder | Archive, names: list[str]) -> list[str]:
    return sorted(
        names, key=lambda name: _json(_member(files, name))["global"].get(CHANNEL_INDEX, 0)
    )


def _collection(files: Folder | Archive, name: str, path: Path) -> list[Recording]:
    fields, folder = _json(_member(files, name))["collection"], posixpath.dirname(name)
    names = []
    for stream in fields["core:streams"]:
        is_tuple = isinstance(stream, list)
        stem = (stream[0] if is_tuple else stream["name"]).removesuffix(META)
        # Beside the collection, or as in an archive, in a folder of its own.
        places = [posixpath.join(folder, inner, stem + META) for inner in ("", stem)]
        if isinstance(files, Archive):
            places += [each for each in files.names(META) if each.endswith(f"/{stem}{META}")]
        names.append(next((each for each in places if files.get(each)), places[0]))
    parts: list[Recording] = []
    for each in _in_channel_order(files, names):
        part, first = _recording(files, each), sum(part.channels for part in parts)
        shared = _positions(fields.get(GEOMETRY), first, part.channels)
        # The first part names the whole, and the others themselves in messages.
        paths = part.paths if parts else (path, *part.paths)
        parts.append(replace(part, paths=paths, positions=part.positions or shared))
    return parts


def _recording(files: Folder | Archive, name: str) -> Recording:
    meta = _member(files, name)
    document = _json(meta)
    fields, segments = document["global"], document.get("captures") or [{}]
    data_name = name.removesuffix(META) + DATA
    if dataset := fields.get("core:dataset"):
        named = posixpath.join(posixpath.dirname(name), dataset)
        data_name = named if files.get(named) or not files.get(data_name) else data_name
    data, encoding = _member(files, data_name), _encoding(fields)
    _warn_of_needed_extensions(fields, meta.path)

    offset = _count(fields, "core:offset")
    starts = _starts(segments, offset)
    if starts != sorted(starts):
        raise ValueError("its captures are not in the order of core:sample_start")
    end = data.size - _count(fields, "core:trailing_bytes")
    packed = open_packed(data, encoding, _runs(segments, starts, encoding.frame_bytes, end))
    if starts[-1] > packed.length > 0:
        warnings.warn(f"{data.path} is truncated: its last capture lies past its end", stacklevel=3)
    captures = [_capture(segment, start) for segment, start in zip(segments, starts, strict=True)]
    if captures[0].index is None:
        captures[0] = replace(captures[0], index=offset + starts[0])
    phases = np.radians([float(each.get("spatial:phase_offset", 0)) for each in segments])

    def turned_back(start: int, count: int) -> np.ndarray:
        segment = np.searchsorted(starts[1:], start + np.arange(count), "right")
        return packed.source(start, count) * np.exp(-1j * phases).astype(np.complex64)[segment]

    return replace(
        packed,
        paths=(meta.path, data.path),
        source=turned_back if encoding.is_complex and phases.any() else packed.source,
        sample_rate=_hertz(fields, "core:sample_rate", 0) or None,
        frequency=captures[0].frequency,
        spans=_spans(document.get("annotations") or [], offset, [*starts, packed.length]),
        captures=tuple(captures),
        positions=_positions(
            segments[0].get(GEOMETRY), _count(fields, CHANNEL_INDEX), encoding.channels
        ),
        format=f"SigMF {fields['core:datatype']}",
    )


def _encoding(fields: Fields) -> Encoding:
    datatype = fields["core:datatype"]
    is_known = re.fullmatch(r"[cr](f32|f64|[iu](8|16|32))(_[lb]e)?", str(datatype).lower())
    require(is_known, "core:datatype", datatype, "one that SigMF defines, such as cf32_le")
    info = dtype_info(datatype)
    part = np.dtype(info["component_dtype"])
    channels = require_count(
        "core:num_channels", fields.get("core:num_channels", 1), 1, MAX_CHANNELS
    )
    centre = 256**part.itemsize / 2 if info["is_unsigned"] else 0
    return Encoding(part, info["is_complex"], channels, centre)


def _warn_of_needed_extensions(fields: Fields, path: Path) -> None:
    for each in fields.get("core:extensions") or []:
        if isinstance(each, dict) and each.get("optional") is False and each["name"] != "spatial":
            warnings.warn(
                f"{path} says that it needs the SigMF extension '{each['name']}', which is ignored",
                stacklevel=4,
            )


def _count(fields: Fields, key: str) -> int:
    value = fields.get(key, 0)
    require(not isinstance(value, str), key, json.dumps(value), "an integer, unquoted")
    return require_count(key, value, 0, 2**63 - 1)


def _starts(segments: list[Fields], offset: int) -> list[int]:
    """Within the file. They should count from core:offset; some writers count from the file."""
    starts = [_count(each, "core:sample_start") for each in segments]
    is_absolute = all(start >= offset for start in starts if start)
    return [max(0, start - offset) for start in starts] if is_absolute else starts


def _runs(segments: list[Fields], starts: list[int], frame_bytes: int, end: int) -> list[range]:
    """The bytes between the captures' headers."""
    runs, at, skipped = [], 0, 0
    for segment, start in zip(segments, starts, strict=True):
        header, header_at = _count(segment, "core:header_bytes"), start * frame_bytes + skipped
        if header and header_at < end:
            runs.append(range(at, header_at))
            at, skipped = header_at + header, skipped + header
    return [*runs, range(at, end)]


def _spans(notes: list[Fields], offset: int, edges: list[int]) -> dict[str, list[range]]:
    """An annotation with no count lasts to the end of its capture."""
    spans: dict[str, list[range]] = {}
    for note, start in zip(notes, _starts(notes, offset), strict=True):
        stop = edges[bisect_right(edges, start, hi=len(edges) - 1)]
        if "core:sample_count" in note:
            stop = start + _count(note, "core:sample_count")
        if label := note.get("core:label") or note.get("core:comment"):
            spans.setdefault(str(label), []).append(range(start, stop))
    return spans


def _capture(segment: Fields, start: int) -> Capture:
    time, stamp = None, segment.get("core:datetime") or ""
    if parts := re.fullmatch(
        r"([\d-]{10}[T ]\d\d:\d\d):(\d\d)(\.\d+)?(?:Z|([-+]\d\d:\d\d))?", stamp
    ):
        minute = datetime.fromisoformat(parts[1] + (parts[4] or "+00:00")).timestamp()
        time = (max(0, int(minute) + int(parts[2])), float(parts[3] or 0))
    elif stamp:
        warnings.warn(f"core:datetime '{stamp}' is not a time, and is ignored", stacklevel=4)
    index = _count(segment, "core:global_index") if "core:global_index" in segment else None
    return Capture(start, _hertz(segment, "core:frequency", -MAX_HERTZ), time, index)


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
