# SPDX-License-Identifier: GPL-3.0-or-later
"""Sound files, and the WAV files in which SDR programs keep I and Q."""

import io
import os
import re
import struct
import warnings
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace
from datetime import datetime, timezone
from pathlib import Path

import numpy as np
import soundfile

from .packed import Blob
from .recording import Capture, Recording

# libsndfile also opens MATLAB files, and takes many a raw file for MPEG. It gets only these.
SIGNATURES = re.compile(
    rb"(RIF[FX]|RF64)....WAVE|riff\x2e\x91\xcf\x11|FORM....AIF[FC]|fLaC|OggS|caff\0|\.snd\0|NIST_1A",
    re.DOTALL,
)
MPEG_START = re.compile(rb"ID3|\xff[\xe0-\xff]")  # too short to trust without the suffix
SAMPLE_BYTES = {"PCM_U8": 1, "PCM_16": 2, "PCM_24": 3, "PCM_32": 4, "FLOAT": 4, "DOUBLE": 8}
WRAP = 1 << 32  # a WAV's size fields have 32 bits
MAX_STRAY_BYTES = 128  # padding, or an ID3v1 tag
MAX_AUXI_BYTES = 1 << 16


def is_sound(path: Path, head: bytes) -> bool:
    is_mpeg = path.suffix.lower() in (".mp3", ".flac") and MPEG_START.match(head)
    return bool(SIGNATURES.match(head) or is_mpeg)


def open_sound(path: Path) -> Recording:
    """Its channels are real. A WAV's ``auxi`` chunk gives it a frequency."""
    try:
        # By the suffix .raw, soundfile would ask for the layout instead of reading the header.
        is_misnamed = path.suffix.lower() == ".raw"
        file = soundfile.SoundFile(os.open(path, os.O_RDONLY) if is_misnamed else path)
    except RuntimeError as error:
        raise ValueError(f"{path} is a sound file that cannot be read: {error}") from error
    # libsndfile shortens the length to what is there, and says so only in its log.
    sizes = re.search(r"^ *(?:data|SSND) *: (\d+) \(should be (\d+)\)", file.extra_info, re.M)
    declared = re.search(
        r"count (\d+) does not match value from 'ds64' chunk of (\d+)", file.extra_info
    )
    is_short = (sizes and int(sizes[1]) > int(sizes[2])) or (
        declared and int(declared[2]) > int(declared[1])
    )
    if is_short and file.frames:
        warnings.warn(
            f"{path} is truncated: using {file.frames} samples, fewer than its header declares",
            stacklevel=2,
        )

    def source(start: int, count: int) -> np.ndarray:
        try:
            file.seek(start)
            samples = file.read(count, dtype="float32", always_2d=True).T
        except RuntimeError as error:
            raise ValueError(f"{path} is damaged after sample {start}: {error}") from error
        if samples.shape[1] < count:
            raise ValueError(f"{path} is cut short at sample {start + samples.shape[1]}")
        return samples

    recording = Recording((path,), file.channels, file.frames, False, source, file.samplerate)
    recording = replace(recording, format=f"{file.format} {file.subtype}")
    blob = Blob.of(path)
    container = blob.read(0, 4)
    for name, body in _chunks(blob, 12) if container in (b"RIFF", b"RF64") else ():
        if name == b"data" and container == b"RIFF":
            recording = _with_all_samples(recording, blob, body, file.subtype)
        elif name == b"auxi" and (
            tuning := _auxi(blob.read(body.start, min(len(body), MAX_AUXI_BYTES)))
        ):
            recording = replace(recording, frequency=tuning.frequency, captures=(tuning,))
    return recording


def _chunks(blob: Blob, at: int) -> Iterator[tuple[bytes, range]]:
    """Each chunk's name and the bytes that it claims, for as long as they look like chunks."""
    while re.fullmatch(rb"[ -~]{4}....", header := blob.read(at, 8), re.DOTALL):
        name, size = struct.unpack("<4sI", header)
        yield name, range(at + 8, at + 8 + size)
        at += 8 + size + size % 2


def _only_chunks_follow(blob: Blob, at: int) -> bool:
    ends = [at, *(body.stop for _, body in _chunks(blob, at + at % 2))]
    return any(0 <= blob.size - end <= MAX_STRAY_BYTES for end in ends)


def _with_all_samples(recording: Recording, blob: Blob, data: range, subtype: str) -> Recording:
    """Recorders write on past 4 GB, and one that is killed never fills in the size."""
    if data.stop >= blob.size or _only_chunks_follow(blob, data.stop):
        return recording
    beyond = blob.size - data.stop
    is_overfull = blob.size - data.start >= WRAP
    if subtype not in SAMPLE_BYTES or (data and not is_overfull):
        warnings.warn(
            f"{blob.path} has {beyond} bytes after the samples that its header declares, "
            "and they are left out",
            stacklevel=3,
        )
        return recording
    unwrapped = data.stop + beyond // WRAP * WRAP
    stop = unwrapped if _only_chunks_follow(blob, unwrapped) else blob.size
    channels = recording.channels
    frame = SAMPLE_BYTES[subtype] * channels
    length = (stop - data.start) // frame
    cause = "is past the 4 GB that a WAV header can count" if is_overfull else "was never closed"
    warnings.warn(f"{blob.path} {cause}: using all {length} samples", stacklevel=3)
    layout = {"format": "RAW", "subtype": subtype, "endian": "LITTLE", "channels": channels}

    def source(start: int, count: int) -> np.ndarray:
        piece = io.BytesIO(blob.read(data.start + start * frame, count * frame))
        return soundfile.read(piece, dtype="float32", always_2d=True, samplerate=1, **layout)[0].T

    return replace(recording, length=length, source=source)


def _auxi(body: bytes) -> Capture | None:
    """SDR Console writes XML. SpectraVue and its followers write two times, then the frequency."""
    text = body.replace(b"\0", b"")  # the XML may be UTF-16
    if b"<?xml" in text or b"<SDR-XML" in text:
        tuned = re.search(rb'RadioCenterFreq="(\d{1,15}(?:\.\d*)?)"', text)
        utc = re.search(rb'UTCSeconds="(\d{1,11})"', text)
        return Capture(0, float(tuned[1]), (int(utc[1]), 0.0) if utc else None) if tuned else None
    layout = struct.Struct("<8H16xI")
    if len(body) < layout.size:
        return None
    year, month, _, day, hour, minute, second, milliseconds, frequency = layout.unpack_from(body)
    time = None
    with suppress(ValueError):
        start = datetime(year, month, day, hour, minute, second, tzinfo=timezone.utc)
        time = (max(0, int(start.timestamp())), milliseconds % 1000 / 1000)
    return Capture(0, float(frequency), time) if frequency else None
