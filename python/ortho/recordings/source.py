# SPDX-License-Identifier: GPL-3.0-or-later
"""A recording as a GNU Radio source."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np
import pmt
from gnuradio import gr

from .._checks import require
from .reading import open_recording


class recording_source(gr.sync_block):
    """Plays what ``open_recording`` opens, with an output for each channel.

    Every output gets ``rx_rate``, ``rx_freq`` and ``rx_time`` tags where the recording has them,
    and an ``annotation`` tag with the label at the start of each annotation. ``outputs`` and
    ``is_complex``, if given, are checked against the recording.
    """

    def __init__(
        self,
        paths: str | Path | Sequence[str | Path],
        repeat: bool = False,
        *,
        outputs: int | None = None,
        is_complex: bool | None = None,
        **options: Any,
    ) -> None:
        if is_complex is False and options.get("iq") is None:
            options["iq"] = False  # real outputs can play an SDR program's WAV too
        recording = open_recording(paths, **options)
        channels = recording.channels
        require(
            outputs in (None, channels), "outputs", outputs, f"{channels}, as in {recording.name}"
        )
        if is_complex not in (None, recording.is_complex):
            raise ValueError(f"{recording.name} is {'real' if is_complex else 'complex'}")
        super().__init__("recording_source", None, [recording.dtype] * channels)
        self.recording, self._repeat, self._position = recording, repeat, 0
        self._ahead = recording.read(0, 0)
        self._tags = sorted(self._all_tags(), key=lambda each: each[0])
        self._tag_offsets = np.array([offset for offset, *_ in self._tags])

    def _all_tags(self) -> list[tuple[int, str, Any]]:
        rate, captures = self.recording.sample_rate, self.recording.captures
        tags = [(0, "rx_rate", pmt.from_double(rate))] if rate else []
        for capture in captures:
            if capture.frequency is not None:
                tags.append((capture.start, "rx_freq", pmt.from_double(capture.frequency)))
            if capture.time is not None:
                stamp = pmt.make_tuple(
                    pmt.from_uint64(capture.time[0]), pmt.from_double(capture.time[1])
                )
                tags.append((capture.start, "rx_time", stamp))
        for label, spans in self.recording.spans.items():
            tags += [(span.start, "annotation", pmt.intern(label)) for span in spans]
        return tags

    def work(self, _inputs: list[np.ndarray], outputs: list[np.ndarray]) -> int:
        if self._position == self.recording.length:
            if not self._repeat:
                return -1
            self._position = 0
        if not self._ahead.shape[1]:
            try:
                self._ahead = next(self.recording.blocks(self._position))
            except (ValueError, OSError) as error:  # an exception would leave the flowgraph waiting
                gr.logger(self.alias()).error(str(error))
                return -1
        block, self._ahead = np.hsplit(self._ahead, [len(outputs[0])])
        count = block.shape[1]
        first, last = np.searchsorted(self._tag_offsets, [self._position, self._position + count])
        for port, output in enumerate(outputs):
            output[:count] = block[port]
            for offset, key, value in self._tags[first:last]:
                at = self.nitems_written(port) + offset - self._position
                self.add_item_tag(port, at, pmt.intern(key), value)
        self._position += count
        return count
