# SPDX-License-Identifier: GPL-3.0-or-later
"""The two stages of a simulated radio in which something happens at a given sample.

Both count the samples that the radio takes, lost ones included, from the flowgraph's start.
"""

import heapq
import itertools
import threading
from collections.abc import Callable

import numpy as np
import pmt
from gnuradio import gr
from numpy.typing import ArrayLike

from .radios import Radio


class Timeline:
    """Actions that any thread may add, and that a block's ``work`` runs at their samples."""

    def __init__(self) -> None:
        self.now = 0
        self._waiting: list[tuple[int, int, Callable[[], None]]] = []
        self._order = itertools.count()
        self._lock = threading.Lock()

    def add(self, sample: int, action: Callable[[], None]) -> None:
        with self._lock:
            heapq.heappush(self._waiting, (sample, next(self._order), action))

    def run_due(self, available: int) -> int:
        """Returns how many of the ``available`` samples come before the next action."""
        with self._lock:
            while self._waiting and self._waiting[0][0] <= self.now:
                heapq.heappop(self._waiting)[2]()
            return min(available, self._waiting[0][0] - self.now) if self._waiting else available


class TimedMixer(gr.sync_block):
    """GNU Radio's matrix multiplier, with a timeline on which to change the matrix."""

    def __init__(self, outputs: int, inputs: int) -> None:
        super().__init__("timed_mixer", [np.complex64] * inputs, [np.complex64] * outputs)
        self.set_tag_propagation_policy(gr.TPP_DONT)
        self.timeline = Timeline()
        self.set_A(np.zeros((outputs, inputs)))

    def set_A(self, matrix: ArrayLike) -> None:
        self._matrix = np.asarray(matrix, np.complex64)

    def start(self) -> bool:
        self.timeline.now = 0
        return True

    def work(self, inputs: list[np.ndarray], outputs: list[np.ndarray]) -> int:
        count = self.timeline.run_due(len(outputs[0]))
        # Not BLAS, whose rounding depends on the length of the buffer.
        mixed = np.einsum("ij,jn->in", self._matrix, [each[:count] for each in inputs])
        for output, row in zip(outputs, mixed, strict=True):
            output[:count] = row
        self.timeline.now += count
        return count


class DriverStream(gr.basic_block):
    """Loses samples and adds tags as a radio's driver does."""

    def __init__(self, radio: Radio, channels: int, frequency: float, rate: float) -> None:
        ports = [np.complex64] * channels
        super().__init__("driver_stream", ports, ports)
        self.set_tag_propagation_policy(gr.TPP_DONT)
        self.timeline = Timeline()
        self._radio, self._channels = radio, channels
        self._frequency, self._rate = frequency, rate
        self.start()

    def start(self) -> bool:
        self.timeline.now, self._resume_at, self._owes_tags = 0, 0, True
        return True

    def announce(self, sample: int, frequency: float) -> None:
        def take() -> None:
            self._frequency, self._owes_tags = frequency, True

        self.timeline.add(sample, take)

    def lose(self, sample: int, count: int) -> None:
        """Both the start and the length are rounded up to whole frames."""
        frame = self._radio.frame_length

        def skip() -> None:
            self._resume_at = max(self._resume_at, self.timeline.now + count + -count % frame)
            self._owes_tags = True

        self.timeline.add(sample + -sample % frame, skip)

    def general_work(self, inputs: list[np.ndarray], outputs: list[np.ndarray]) -> int:
        count = self.timeline.run_due(min(map(len, inputs)))
        to_lose = self._resume_at - self.timeline.now
        if to_lose > 0:
            count, delivered = min(count, to_lose), 0
        else:
            count = delivered = min(count, len(outputs[0]))
            self._add_tags(count)
            for output, samples in zip(outputs, inputs, strict=True):
                output[:count] = samples[:count]
        self.consume_each(count)
        self.timeline.now += count
        return delivered

    def _add_tags(self, count: int) -> None:
        if self._radio.sends_rx_tags and self._owes_tags and count:
            self._owes_tags = False
            seconds, fraction = divmod(self.timeline.now / self._rate, 1)
            time = pmt.make_tuple(pmt.from_uint64(int(seconds)), pmt.from_double(fraction))
            self._tag(0, "rx_time", time)
            self._tag(0, "rx_rate", pmt.from_double(self._rate))
            self._tag(0, "rx_freq", pmt.from_double(self._frequency))
        if self._radio.frame_tag:
            frame = self._radio.frame_length
            for item in range(-self.timeline.now % frame, count, frame):
                self._tag(item, self._radio.frame_tag, pmt.from_long(frame))

    def _tag(self, item: int, key: str, value: object) -> None:
        for port in range(self._channels):
            self.add_item_tag(port, self.nitems_written(port) + item, pmt.intern(key), value)
