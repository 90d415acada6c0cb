# SPDX-License-Identifier: GPL-3.0-or-later
"""The calibrator on random receivers: under a station, with ripple, and when one drops samples."""

from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np
from gnuradio import ortho
from gnuradio.ortho.scenes import white_noise

from .measure import Kind, Metric

BURST = 20480
PHASE = Metric("worst phase error, degrees", False, large_loss=1, number_format=".2f")
MATCH = Metric("worst mismatch, dB", False, large_loss=0)
MENDING = Metric("thousands of samples until mended", False, large_loss=50)
FALSE_GAPS = Metric("gaps found where there is none", False, large_loss=0, number_format=".2f")
NEVER = 100


@dataclass
class Receivers:
    delays: np.ndarray
    gains: np.ndarray
    lags: np.ndarray
    echoes: np.ndarray
    """Each receiver has two echoes, which ripple its response."""

    @classmethod
    def random(cls, rng: np.random.Generator, count: int = 0, ripple_db: float = 0) -> "Receivers":
        count = count or int(rng.integers(2, 7))
        gains = 10 ** (rng.uniform(-3, 3, count) / 20) * phasors(rng, count)
        sizes = (10 ** (ripple_db / 20) - 1) * rng.dirichlet([1, 1], count)
        delays = np.append(0, rng.uniform(-1000, 1000, count - 1))
        lags = rng.uniform(1, 6, (count, 2))
        return cls(delays, gains / gains[0], lags, sizes * phasors(rng, (count, 2)))

    def __call__(self, x: np.ndarray) -> np.ndarray:
        turn = -2j * np.pi * np.fft.fftfreq(x.shape[-1], 1.0)
        ripple = 1 + (self.echoes[..., None] * np.exp(self.lags[..., None] * turn)).sum(axis=1)
        response = self.gains[:, None] * ripple * np.exp(self.delays[:, None] * turn)
        return np.fft.ifft(np.fft.fft(x) * response)

    def calibrator(self, rng: np.random.Generator, air: Any = 0, **arguments: Any) -> Any:
        """One that has measured noise 20 dB over the receivers' own, and whatever is on the air."""
        count = len(self.gains)
        calibrator = ortho.kernel.array_calibrator_cc(count, **arguments)
        source = white_noise(BURST, rng) + air
        calibrator.process(self(source + 0.1 * white_noise((count, BURST), rng)))
        return calibrator


def phasors(rng: np.random.Generator, shape: Any) -> np.ndarray:
    return np.exp(2j * np.pi * rng.random(shape))


def station(rng: np.random.Generator, n: int, share: float, centre: float | None = None) -> Any:
    """Noise of unit power in a share of the band."""
    centre = rng.uniform(-0.5, 0.5) * (1 - share) if centre is None else centre
    band = np.abs(np.fft.fftfreq(n, 1.0) - centre) <= share / 2
    return np.fft.ifft(band * white_noise(n, rng), norm="ortho") / np.sqrt(share)


def mismatch_db(calibrator: Any, receivers: Receivers, rng: np.random.Generator) -> float:
    """Of the worst output against the first, on a clean signal in 90% of the band."""
    y = calibrator.process(receivers(station(rng, 8192, 0.9, 0)))[:, -4096:]
    return float(10 * np.log10(np.var(y - y[0], axis=1).max() / np.var(y[0])))


def _under_a_station(low_db: float, high_db: float, rng: np.random.Generator) -> dict[str, float]:
    receivers = Receivers.random(rng)
    signature = 10 ** (rng.uniform(low_db, high_db) / 20) * phasors(rng, (len(receivers.gains), 1))

    def error(air: Any) -> float:
        gains = receivers.calibrator(rng, air).calibration()["gains"]
        return float(np.abs(np.angle(gains / receivers.gains, deg=True)).max())

    return {"gr-ortho": error(signature * station(rng, BURST, 0.08)), "no station": error(0)}


def _with_ripple(station_level: float, rng: np.random.Generator) -> dict[str, float]:
    receivers = Receivers.random(rng, ripple_db=0.5)
    air = station_level * phasors(rng, (len(receivers.gains), 1)) * station(rng, BURST, 0.08)
    calibrator = receivers.calibrator(rng, air)
    calibrator.set_adapt(False)
    ours = mismatch_db(calibrator, receivers, rng)
    calibrator.set_calibration(**calibrator.calibration() | {"responses": None})
    flat = mismatch_db(calibrator, receivers, rng)
    return {"gr-ortho": ours, "delay and gain only": flat, "target": -40}


def _emitter(rng: np.random.Generator, count: int, n: int, path: float) -> np.ndarray:
    """In 20% to all of the band, at -3 to 30 dB, with paths that differ by up to `path` samples."""
    paths = rng.uniform(0, path, count)
    arrival = Receivers(paths, phasors(rng, count), np.zeros((count, 0)), np.zeros((count, 0)))
    return arrival(10 ** (rng.uniform(-3, 30) / 20) * station(rng, n, rng.uniform(0.2, 1)))


def _drop(least: int, most: int, rng: np.random.Generator) -> dict[str, float]:
    receivers, n, step = Receivers.random(rng), 1 << 17, 1000
    count = len(receivers.gains)
    calibrator = receivers.calibrator(rng)
    before = calibrator.calibration()
    x = receivers(_emitter(rng, count, n, 0.2) + white_noise((count, n), rng))
    port, at = rng.integers(count), rng.integers(20, 50) * step
    lost = int(least * ((most + 1) / least) ** rng.random())
    x[port, at:-lost] = x[port, at + lost :].copy()
    for end in range(step, n - lost, step):
        calibrator.process(x[:, end - step : end])
        if calibrator.gaps() > 0 and end > at:
            # Mended means that every input is delayed just as the truth would have it.
            truth = ortho.kernel.array_calibrator_cc(count)
            truth.set_calibration(**before)
            truth.skip(lost * (np.arange(count) == port))
            piece = x[:, max(end - 16 * step, 0) : end]
            truth.process(piece)
            probe = x[:, end : end + 8]
            if np.allclose(truth.process(probe), calibrator.process(probe)):
                return {"gr-ortho": float(end - at) / step, "a tag": 0}
            x = x[:, 8:]
    return {"gr-ortho": NEVER, "a tag": 0}


def _no_drop(rng: np.random.Generator) -> dict[str, float]:
    """Emitters come and go, with paths up to 12 samples apart, echoes and tones."""
    receivers, n = Receivers.random(rng), 1 << 15
    count = len(receivers.gains)
    calibrator = receivers.calibrator(rng)
    for _ in range(3):
        x = sum(_emitter(rng, count, n, rng.choice([0.2, 12])) for _ in range(rng.integers(1, 3)))
        x += rng.random() * phasors(rng, (count, 1)) * np.roll(x, rng.integers(20, 2000), axis=1)
        x += 10 ** rng.uniform(-1, 2) * phasors(rng, (count, 1)) * station(rng, n, 1e-4)
        calibrator.process(np.tile(receivers(x + white_noise((count, n), rng)), 2))
    return {"gr-ortho": calibrator.gaps(), "truth": 0}


KINDS = {
    "station": Kind(partial(_under_a_station, 0, 0), PHASE, "no station", 100),
    "any station": Kind(partial(_under_a_station, -30, 30), PHASE, "no station", 100),
    "ripple": Kind(partial(_with_ripple, 0), MATCH, "target", 100),
    "ripple and station": Kind(partial(_with_ripple, 1), MATCH, "target", 100),
    "drop": Kind(partial(_drop, 17, 10_000), MENDING, "a tag", 50),
    "short drop": Kind(partial(_drop, 1, 16), MENDING, "a tag", 50),
    "no drop": Kind(_no_drop, FALSE_GAPS, "truth", 50),
}
