# SPDX-License-Identifier: GPL-3.0-or-later
"""A simulated array and its receivers, so that a flowgraph runs with no radio."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np
from gnuradio import blocks, gr

from ._checks import require, require_count, require_positive
from ._ortho import windowed_sinc
from ._radio_stream import DriverStream, TimedMixer
from .array import Array
from .radios import RADIOS, Radio

ITEM = gr.sizeof_gr_complex
REACH = 32
"""Of the filters that delay by a fraction of a sample."""
MAX_DELAY = 1 << 16
_KEPT_ALIVE: list[object] = []
"""A flowgraph does not own its Python blocks, and crashes if its user lets go of one."""


def _find_radio(name: str, frame_length: int | None) -> Radio | None:
    require(name == "ideal" or name in RADIOS, "radio", name, f"ideal, {', '.join(RADIOS)}")
    radio = RADIOS.get(name)
    if frame_length is None:
        return radio
    if radio is None or radio.frame_length == 1:
        raise ValueError(f"frame_length is {frame_length}; it must be None: {name} has no frames")
    return replace(radio, frame_length=require_count("frame_length", frame_length, 1, 2**24))


class array_source_c(gr.hier_block2):
    """Narrowband emitters on an array, with one output for each receiver.

    ``emitters`` are (azimuth, power in dB) pairs. The first ``num_inputs`` send what comes in on
    the inputs, and the others noise. Each receiver adds noise of ``noise_db``, and has its
    entry of ``delays`` (samples), ``phases`` (degrees) and ``gains_db``; those in ``dead``
    deliver nothing. A calibration source of 20 dB over the noise replaces the antennas for the
    first ``calibration_samples``, and while ``set_calibration_source(True)``.

    With ``radio`` set to ``"uhd"``, ``"soapy"``, ``"pluto"`` or ``"kraken"``, it takes the nearest
    ``frequency`` and ``sample_rate`` that such a radio offers, sends that radio's tags, and can
    ``overflow`` and ``retune`` as it does. ``frame_length`` is the Pluto's buffer or the
    KrakenSDR's frame, in samples.
    """

    def __init__(
        self,
        array: Array,
        frequency: float,
        emitters: Sequence[tuple[float, float]],
        num_inputs: int = 0,
        *,
        noise_db: float = 0.0,
        delays: Sequence[float] = (),
        phases: Sequence[float] = (),
        gains_db: Sequence[float] = (),
        dead: Sequence[int] = (),
        calibration_samples: int = 0,
        seed: int = 1,
        radio: str = "ideal",
        sample_rate: float = 2.4e6,
        frame_length: int | None = None,
    ) -> None:
        from gnuradio import analog
        from gnuradio.filter import fir_filter_ccc

        require_count("the number of emitters", len(emitters), 1, 64)
        num_inputs = require_count("num_inputs", num_inputs, 0, len(emitters))
        calibration_samples = require_count("calibration_samples", calibration_samples, 0, 2**30)
        seed = require_count("seed", seed, -(2**50), 2**50)
        require(np.isfinite(noise_db), "noise_db", noise_db, "finite")
        require_positive("sample_rate", sample_rate)
        sensors = len(array)
        model = _find_radio(radio, frame_length)
        inputs, outputs = (gr.io_signature(n, n, ITEM) for n in (num_inputs, sensors))
        super().__init__("array_source_c", inputs, outputs)
        self._array, self._frequency, self._count = array, frequency, len(emitters)
        self._noise, self._calibrating = 10 ** (noise_db / 20), False
        self._radio, self._rate, self._seed = model, sample_rate, seed
        self._refuse_if_calibrated("calibration_samples", calibration_samples, "0")
        if model is None:
            self._air = blocks.multiply_matrix_cc(
                np.ones((sensors, self._count + 2)).tolist(), gr.TPP_DONT
            )
        else:
            self._frequency = model.coerce_frequency(frequency)
            self._rate = model.coerce_rate(sample_rate)
            self._air = TimedMixer(sensors, self._count + 2)
            self._driver = DriverStream(model, sensors, self._frequency, self._rate)
            _KEPT_ALIVE.extend([self._air, self._driver])
        self._first_frequency = self._frequency
        self._lines: list[Any] = []
        self._filters = [fir_filter_ccc(1, [0] * 2 * REACH) for _ in range(sensors)]
        self.set_emitters(emitters)
        self.set_faults(delays, phases, gains_db, dead)

        seeds = iter(range(1000 * seed + 1, 1000 * seed + 1000))

        def noise(size: float = 1.0) -> Any:
            return analog.noise_source_c(analog.GR_GAUSSIAN, size, next(seeds))

        def feed(column: int, signal: Any, at_first: bool) -> None:
            if not calibration_samples:
                self.connect(blocks.null_source(ITEM) if at_first else signal, (self._air, column))
                return
            turns = blocks.stream_mux(ITEM, [calibration_samples, 2**31 - 1])
            self.connect(signal, (turns, int(not at_first)))
            self.connect(blocks.null_source(ITEM), (turns, int(at_first)))
            self.connect(turns, (self._air, column))

        for column in range(self._count + 1):
            feed(column, (self, column) if column < num_inputs else noise(), at_first=False)
        feed(self._count + 1, noise(), at_first=True)
        for port, (line, shaping) in enumerate(zip(self._lines, self._filters, strict=True)):
            self.connect((self._air, port), total := blocks.add_cc(), shaping, line)
            self.connect(line, *([(self._driver, port)] if model else []), (self, port))
            self.connect(noise(self._noise), (total, 1))

    def set_emitters(self, emitters: Sequence[tuple[float, float]]) -> None:
        """Move them or change their power. Their number stays."""
        given = np.asarray(emitters, float)
        fits = given.shape == (self._count, 2) and np.isfinite(given).all()
        require(fits, "emitters", emitters, f"{self._count} pairs of azimuth and power")
        self._mix(given, self._frequency)

    def frequency(self) -> float:
        """The one in force, as the radio took it."""
        return self._frequency

    def sample_rate(self) -> float:
        """As the radio took it."""
        return self._rate

    def set_frequency(self, frequency: float) -> None:
        if self._radio is None:
            self._mix(self._emitters, frequency)
        else:
            self.retune(frequency)

    def retune(
        self, frequency: float, at: float | None = None, command_time: float | None = None
    ) -> None:
        """Tunes the radio now, or ``at`` that many seconds after the start.

        A USRP can hold the change until ``command_time``. Its tags still go out at the call, so
        they come early. A KrakenSDR loses a frame while it calibrates itself.
        """
        radio = self._require_radio("retune")
        frequency, called = radio.coerce_frequency(frequency), self._sample_at("at", at)
        can_wait = command_time is None or radio.takes_timed_commands
        require(can_wait, "command_time", command_time, "None, unless the radio is uhd")
        tuned = max(called, self._sample_at("command_time", command_time))
        if radio.calibrates_itself:
            tuned += -tuned % radio.frame_length
            self._driver.lose(tuned, radio.frame_length)
        self._driver.announce(called, frequency)
        self._air.timeline.add(tuned, lambda: self._mix(self._emitters, frequency))

    def overflow(self, samples: int, at: float | None = None) -> None:
        """All channels lose samples now, or ``at`` that many seconds after the start.

        A radio that has frames loses whole ones, from the next frame on.
        """
        self._require_radio("overflow")
        self._driver.lose(self._sample_at("at", at), require_count("samples", samples, 1, 2**30))

    def _require_radio(self, method: str) -> Radio:
        if self._radio is None:
            raise ValueError(f"radio is ideal; for {method}() it must be {', '.join(RADIOS)}")
        return self._radio

    def _sample_at(self, name: str, seconds: float | None) -> int:
        """A time that has passed means now."""
        require(seconds is None or 0 <= seconds < np.inf, name, seconds, "0 seconds or more")
        return int(max(self._air.timeline.now, round((seconds or 0) * self._rate)))

    def _refuse_if_calibrated(self, name: str, value: Any, allowed: str) -> None:
        if self._radio is not None and self._radio.calibrates_itself:
            require(not np.any(value), name, value, f"{allowed}, as this radio calibrates itself")

    def set_calibration_source(self, on: bool) -> None:
        self._refuse_if_calibrated("the calibration source", on, "off")
        self._calibrating = bool(on)
        self._mix(self._emitters, self._frequency)

    def _mix(self, emitters: np.ndarray, frequency: float) -> None:
        waves = self._array.steering(emitters[:, 0], frequency) * 10 ** (emitters[:, 1] / 20)
        self._emitters, self._frequency = emitters, frequency
        common = np.outer(np.full(len(waves), 10 * self._noise), [self._calibrating, True])
        matrix = np.hstack([waves * (not self._calibrating), common])
        self._air.set_A((self._tuning_phasors(frequency)[:, None] * matrix).tolist())

    def _tuning_phasors(self, frequency: float) -> np.ndarray:
        """A radio's receivers have other phases at each frequency, and the same on coming back."""
        sensors = len(self._array)
        fixed = self._radio is None or self._radio.calibrates_itself
        if fixed or frequency == self._first_frequency:
            return np.ones(sensors)
        turns = np.random.default_rng([abs(self._seed), round(frequency)]).random(sensors)
        return np.exp(2j * np.pi * turns)

    def set_faults(
        self,
        delays: Sequence[float] = (),
        phases: Sequence[float] = (),
        gains_db: Sequence[float] = (),
        dead: Sequence[int] = (),
    ) -> None:
        """A delay that changes drops or adds samples, with no tag."""
        sensors = len(self._array)
        given = {"delays": delays, "phases": phases, "gains_db": gains_db}
        for name, values in given.items():
            fits = len(values) in (0, sensors) and np.all(np.abs(values) < MAX_DELAY)
            require(fits, name, values, f"empty, or {sensors} numbers below {MAX_DELAY}")
            self._refuse_if_calibrated(name, values, "empty")
        require(set(dead) <= set(range(sensors)), "dead", dead, f"numbers below {sensors}")
        late, turned, gain = (np.resize([*values] or [0.0], sensors) for values in given.values())
        late = late - late.min()
        factors = 10 ** (gain / 20) * np.exp(1j * np.radians(turned))
        self._lines = self._lines or [blocks.delay(ITEM, int(each)) for each in late]
        for port, (line, shaping) in enumerate(zip(self._lines, self._filters, strict=True)):
            lags = np.arange(1 - REACH, REACH + 1) - late[port] % 1
            pulse = np.array([windowed_sinc(lag, REACH) for lag in lags])
            shaping.set_taps((pulse * factors[port] * (port not in dead)).tolist())
            line.set_dly(int(late[port]))
