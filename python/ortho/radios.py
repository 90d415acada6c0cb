# SPDX-License-Identifier: GPL-3.0-or-later
"""What sets each coherent radio's stream apart, for ``array_source_c`` to imitate.

Tags and losses follow the sources of the radios' GNU Radio blocks. Ranges and tuning steps are
typical of the device named, and were not measured on one.
"""

from dataclasses import dataclass

from ._checks import require, require_positive


@dataclass(frozen=True)
class Radio:
    frequencies: tuple[float, float]
    frequency_step: float
    rates: tuple[float, float]
    master_clock: float | None = None
    """If given, the sample rate is this over a whole number."""
    clips: bool = False
    """A setting out of range becomes the nearest in range, where other drivers fail."""
    sends_rx_tags: bool = False
    """rx_time, rx_rate and rx_freq: at the start, and after a retune or an overflow."""
    frame_length: int = 1
    """Samples are lost in whole frames of this length, on all channels together."""
    frame_tag: str | None = None
    takes_timed_commands: bool = False
    calibrates_itself: bool = False
    """Its stream is aligned, and the frames that hold its noise source never come out."""

    def coerce_frequency(self, frequency: float) -> float:
        frequency = self._in_range("frequency", frequency, self.frequencies)
        return round(frequency / self.frequency_step) * self.frequency_step

    def coerce_rate(self, rate: float) -> float:
        rate = self._in_range("sample_rate", rate, self.rates)
        if self.master_clock is None:
            return float(round(rate))
        return self.master_clock / round(self.master_clock / rate)

    def _in_range(self, name: str, value: float, limits: tuple[float, float]) -> float:
        require_positive(name, value)
        low, high = limits
        allowed = f"from {low:g} to {high:g} Hz on this radio"
        require(self.clips or low <= value <= high, name, value, allowed)
        return min(max(value, low), high)


RADIOS = {
    # USRP X310s, two channels each, through gr-uhd. The last tuning stage has a 32-bit phase.
    "uhd": Radio(
        frequencies=(10e6, 6e9),
        frequency_step=200e6 / 2**32,
        rates=(200e6 / 1024, 200e6),
        master_clock=200e6,
        clips=True,
        sends_rx_tags=True,
        takes_timed_commands=True,
    ),
    # A LimeSDR through gr-soapy.
    "soapy": Radio(
        frequencies=(100e3, 3.8e9),
        frequency_step=30.72e6 / 2**23,
        rates=(100e3, 65e6),
        sends_rx_tags=True,
    ),
    # A Pluto with its second receiver enabled, through gr-iio's FMComms2/3/4 Source.
    "pluto": Radio(
        frequencies=(70e6, 6e9),
        frequency_step=40e6 / 2**24,
        rates=(520_833, 30.72e6),
        frame_length=2**15,
        frame_tag="packet_len",
    ),
    # A KrakenSDR through its Heimdall firmware and gr-krakensdr.
    "kraken": Radio(
        frequencies=(24e6, 1766e6),
        frequency_step=1.0,
        rates=(225_001, 2.56e6),
        frame_length=2**20,
        calibrates_itself=True,
    ),
}
