# SPDX-License-Identifier: GPL-3.0-or-later
"""What GNU Radio's File Meta Sink writes, with its headers attached or in a ``.hdr`` file."""

import math
import struct
import warnings
from contextlib import suppress
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from .packed import Blob, Encoding, open_packed
from .recording import MAX_CHANNELS, MAX_HERTZ, Capture, Recording, seconds_between

HEADER_BYTES = 149  # before the extra dictionary
PARTS = dict(enumerate(["i1", "<i2", "<i4", "<i4", "<i8", "<f4", "<f8"]))  # by gr_file_types
MAX_HEADER_BYTES = 64 << 20
# A serialized PMT begins with a byte that tells its type.
BOOLEANS = {b"\x00": True, b"\x01": False}
NUMBERS = {b"\x03": ">i", b"\x04": ">d", b"\x0b": ">Q", b"\x0d": ">q"}
TIME, TIME_TAGS = struct.Struct(">BIBQBd"), (0x0C, 2, 0x0B, 0x04)  # a tuple of uint64 and double


@dataclass(frozen=True)
class Header:
    """What precedes each segment of samples."""

    size: int
    data_bytes: int
    encoding: Encoding
    rate: float | None
    time: tuple[int, float]
    frequency: float | None


def is_header(head: bytes) -> bool:
    """A serialized PMT dictionary with the sink's keys, most of which survive any damage."""
    keys = (b"strt", b"bytes", b"cplx", b"rx_time", b"rx_rate")
    # The first byte is 9 for a dictionary, or 7 where PMT kept it as a list of pairs.
    return head[1:3] == b"\x07\x02" and sum(key in head[:HEADER_BYTES] for key in keys) > 2


def has_detached_header(path: Path) -> bool:
    header = Path(f"{path}.hdr")
    return header.is_file() and is_header(Blob.of(header).read(0, HEADER_BYTES))


def open_meta_sink(path: Path) -> Recording:
    """The items of a vector stream are channels. Either file of a detached pair may be named."""
    data_path = path.with_suffix("") if path.suffix == ".hdr" else path
    if not data_path.is_file():
        raise FileNotFoundError(f"{path} holds only headers, and {data_path} is missing")
    data = Blob.of(data_path)
    is_attached = is_header(data.read(0, HEADER_BYTES))
    headers = data if is_attached else Blob.of(Path(f"{data_path}.hdr"))
    segments = _segments(headers, data, is_attached)
    if not segments:
        raise ValueError(f"{path} holds no samples")
    first = segments[0][0]
    if any((each.encoding, each.rate) != (first.encoding, first.rate) for each, _ in segments):
        raise ValueError(f"{path} changes its sample rate or type midway; split it there")
    return replace(
        open_packed(data, first.encoding, [run for _, run in segments]),
        paths=(data.path, headers.path),
        sample_rate=first.rate,
        frequency=first.frequency,
        captures=_captures(segments),
        format=f"File Meta Sink, {'attached' if is_attached else 'detached'} headers",
    )


def _segments(headers: Blob, data: Blob, is_attached: bool) -> list[tuple[Header, range]]:
    """Each header that has samples, with their bytes."""
    segments: list[tuple[Header, range]] = []
    at = stop = 0
    while at < headers.size:
        if at and headers.size - at < HEADER_BYTES:
            warnings.warn(f"{headers.path} is truncated within a header", stacklevel=3)
            break
        header = _header(headers, at)
        at += header.size
        start = at if is_attached else stop
        stop = start + header.data_bytes
        # The sink fills in a segment's size when it ends it, so a killed one leaves 0 in the last.
        is_last = not is_header(headers.read(at, HEADER_BYTES))
        if not header.data_bytes and is_last and start < data.size:
            warnings.warn(f"{data.path} was never closed: reading to its end", stacklevel=3)
            return [*segments, (header, range(start, data.size))]
        if run := range(start, min(stop, data.size)):
            segments.append((header, run))
        at = stop if is_attached else at
    if stop > data.size:
        warnings.warn(f"{data.path} is truncated: its headers declare more samples", stacklevel=3)
    elif stop < data.size and not is_attached:
        warnings.warn(
            f"{data.path} has samples that {headers.path} does not declare, and they are left out",
            stacklevel=3,
        )
    return segments


def _header(blob: Blob, at: int) -> Header:
    try:
        fixed = blob.read(at, HEADER_BYTES)
        if not is_header(fixed):
            raise ValueError("it is not where the one before points")
        size, data_bytes, item_bytes, kind = (
            int(_number(fixed, key)) for key in ("strt", "bytes", "size", "type")
        )
        if kind not in PARTS:
            raise ValueError(f"its type, {kind}, is unknown")
        one = Encoding(np.dtype(PARTS[kind]), bool(_number(fixed, "cplx")), 1)
        channels, spare = divmod(item_bytes, one.frame_bytes)
        if spare or not 1 <= channels <= MAX_CHANNELS or data_bytes % item_bytes:
            raise ValueError(f"items of {item_bytes} bytes do not fit its type and size")
        if not HEADER_BYTES <= size <= MAX_HEADER_BYTES or data_bytes < 0:
            raise ValueError("its sizes are impossible")
        *tags, seconds, fraction_tag, fraction = TIME.unpack_from(_after(fixed, "rx_time"))
        if (*tags, fraction_tag) != TIME_TAGS or not abs(fraction) < 2**32:
            raise ValueError("its rx_time is not a time")
        extra, frequency = blob.read(at + HEADER_BYTES, size - HEADER_BYTES), None
        with suppress(ValueError):  # only some sources tag it
            frequency = float(_number(extra, "rx_freq"))
        rate = _number(fixed, "rx_rate")
        return Header(
            size,
            data_bytes,
            replace(one, channels=channels),
            rate if 0 < rate <= MAX_HERTZ else None,
            (seconds, fraction),
            frequency,
        )
    except (ValueError, struct.error) as error:
        raise ValueError(
            f"{blob.path}: the File Meta Sink header at byte {at} is damaged: {error}"
        ) from error


def _after(dictionary: bytes, key: str) -> bytes:
    """What follows a key. One wrong byte can make pmt.deserialize_str fill the memory."""
    return dictionary.partition(b"\x07\x02" + struct.pack(">H", len(key)) + key.encode())[2]


def _number(dictionary: bytes, key: str) -> float:
    value = _after(dictionary, key)
    if value[:1] in BOOLEANS:
        return BOOLEANS[value[:1]]
    if value[:1] in NUMBERS and math.isfinite(
        number := struct.unpack_from(NUMBERS[value[:1]], value, 1)[0]
    ):
        return number
    raise ValueError(f"it has no number for {key}")


def _captures(segments: list[tuple[Header, range]]) -> tuple[Capture, ...]:
    """A capture starts at a retune or a gap, not at every header."""
    first = segments[0][0]
    captures = [Capture(0, first.frequency, first.time, 0)]
    start, timed_start, time = 0, 0, first.time
    for header, run in segments:
        # A header that another tag caused repeats an old time, so only a jump ahead is news.
        elapsed = seconds_between(time, header.time) * (first.rate or 0)
        if elapsed > start - timed_start + 0.5:
            timed_start, time = start, header.time
            captures.append(Capture(start, header.frequency, time))
        elif header.frequency != captures[-1].frequency:
            captures.append(Capture(start, header.frequency, None))
        start += len(run) // first.encoding.frame_bytes
    return tuple(captures)
