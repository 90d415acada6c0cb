# SPDX-License-Identifier: GPL-3.0-or-later
"""Raw samples, which only their file's name or the user describes."""

import re
from contextlib import suppress
from dataclasses import replace
from datetime import datetime
from pathlib import Path

import numpy as np

from .._checks import require, require_count
from .packed import Blob, Encoding, open_packed
from .recording import MAX_CHANNELS, Capture, Recording

RAW_FORMATS = {"cf32": "<f4", "cs16": "<i2", "cs8": "i1", "cu8": "u1", "f32": "<f4"}
RAW_SUFFIXES = {f".{name}": name for name in RAW_FORMATS} | {
    ".cfile": "cf32",
    ".fc32": "cf32",
    ".sc16": "cs16",
    ".sc8": "cs8",
}
GQRX_NAME = re.compile(
    r"gqrx_(?:iq_)?(?P<utc>\d{8}_\d{6})_(?P<frequency>\d{1,15})_(?P<rate>\d{1,15})(?P<float>_fc)?"
)


def format_by_name(path: Path) -> str | None:
    gqrx = GQRX_NAME.search(path.name)
    is_gqrx = gqrx and gqrx["float"] and path.suffix.lower() == ".raw"
    return "cf32" if is_gqrx else RAW_SUFFIXES.get(path.suffix.lower())


def open_raw(path: Path, raw_format: str, channels: int) -> Recording:
    require(
        raw_format in RAW_FORMATS, "the raw format", raw_format, f"one of {', '.join(RAW_FORMATS)}"
    )
    channels = require_count("the number of channels", channels, 1, MAX_CHANNELS)
    part, blob = np.dtype(RAW_FORMATS[raw_format]), Blob.of(path)
    centre = 127.5 if part.kind == "u" else 0  # as RTL-SDR receivers have it
    encoding = Encoding(part, raw_format.startswith("c"), channels, centre)
    recording = replace(open_packed(blob, encoding, [range(blob.size)]), format=f"raw {raw_format}")
    if not (gqrx := GQRX_NAME.search(path.name)):
        return recording
    frequency, time = float(gqrx["frequency"]), None
    with suppress(ValueError):
        time = (
            max(0, int(datetime.strptime(f"{gqrx['utc']}Z", "%Y%m%d_%H%M%S%z").timestamp())),
            0.0,
        )
    return replace(
        recording,
        sample_rate=float(gqrx["rate"]) or None,
        frequency=frequency,
        captures=(Capture(0, frequency, time),),
        format=f"{recording.format}, named by gqrx",
    )
