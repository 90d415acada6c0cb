# SPDX-License-Identifier: GPL-3.0-or-later
"""The subband beamformer on a signal in 1% of the band, with sensor errors and a pointing error."""

from dataclasses import replace
from functools import partial

import numpy as np
from gnuradio import ortho
from gnuradio.ortho import scenes

from .measure import Kind, Metric

SAMPLES, RATE, SHARE = 65536, 2.4e6, 0.01
STATIONS, STATION_SHARE = 12, 0.03
SINR = Metric("SINR in the signal's band, dB", higher_is_better=True, large_loss=10)
CYCLES = np.fft.fftfreq(SAMPLES, 1.0)


def _occupying(band: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    """Noise with the spectral density of unit white noise in some bins, and none in the rest."""
    return np.fft.ifft(band * scenes.white_noise(SAMPLES, rng), norm="ortho")


def _trial(gain_db: float, stations: int, rng: np.random.Generator) -> dict[str, float]:
    """The jammers of a small-array scene fill the band. Its signal's level is the one in band."""
    scene, azimuth = scenes.small_array_scene(rng)
    scene = replace(scene, wanted=replace(scene.wanted, power_db=scene.wanted.power_db + gain_db))

    def received(emitter: scenes.Emitter, band: np.ndarray) -> np.ndarray:
        signature = scene.array.steering(emitter.azimuth, scene.frequency) * scene.sensor_gains
        return np.outer(signature * 10 ** (emitter.power_db / 20), _occupying(band, rng))

    centre = rng.uniform(-0.4, 0.4)
    band = np.abs(CYCLES - centre) < SHARE / 2
    signal, rest = received(scene.wanted, band), scene.parts(SAMPLES, rng)[1]
    # Together the stations outnumber the sensors, but each has a channel of its own.
    for offset in (np.arange(stations) + 1) / (stations + 1):
        channel = np.abs((CYCLES - centre - offset + 0.5) % 1 - 0.5) < STATION_SHARE / 2
        rest += received(scenes.Emitter(rng.uniform(-180, 180), rng.uniform(20, 45)), channel)

    beam = ortho.kernel.subband_beamformer_cc(scene.array, RATE, azimuth, frequency=scene.frequency)
    beam.process(signal + rest)
    beam.set_adapt(False)

    def in_band_db(x: np.ndarray) -> float:
        beam.process(x[:, -2 * beam.latency() :])  # leads in, as the narrow signals are periodic
        spectrum = np.fft.fft(beam.process(x) * np.hanning(SAMPLES))
        return float(10 * np.log10(np.sum(np.abs(spectrum[band]) ** 2)))

    return {
        "gr-ortho": in_band_db(signal) - in_band_db(scene.parts(SAMPLES, rng)[1]),
        "optimum": scene.optimum_sinr(),
        "fixed beam": float(scene.sinr(scene.array.steering(azimuth, scene.frequency))),
    }


KINDS = {
    "narrow": Kind(partial(_trial, 0, 0), SINR, "optimum", 100),
    "strong": Kind(partial(_trial, 20, 0), SINR, "optimum", 100),
    "weak": Kind(partial(_trial, -30, 0), SINR, "optimum", 100),
    "crowded": Kind(partial(_trial, 0, STATIONS), SINR, "optimum", 100),
}
