# SPDX-License-Identifier: GPL-3.0-or-later
"""The blind beamformer on antennas of random gains and phases, with no geometry."""

from functools import partial

import numpy as np
from gnuradio import ortho
from gnuradio.ortho.scenes import white_noise
from numpy.typing import ArrayLike
from scipy.signal import lfilter

from .measure import Kind, Metric

SAMPLES = 32768
SINR = Metric("SINR, dB", higher_is_better=True, large_loss=1.5, number_format=".2f")
SNR = Metric("SNR, dB", higher_is_better=True, large_loss=0.3, number_format=".2f")
LEFT = Metric("jammers over noise, dB", higher_is_better=False)
Scores = dict[str, float]


def decibels(ratio: ArrayLike) -> float:
    return float(10 * np.log10(ratio))


def phases(rng: np.random.Generator, shape: int | tuple[int, ...]) -> np.ndarray:
    return np.exp(2j * np.pi * rng.random(shape))


def signatures(rng: np.random.Generator, antennas: int, sources: int) -> np.ndarray:
    """Any phases, and gains within 3 dB of 1."""
    shape = (antennas, sources)
    return phases(rng, shape) * 10 ** (rng.uniform(-3, 3, shape) / 20)


def qpsk(rng: np.random.Generator, n: int = SAMPLES) -> np.ndarray:
    return 1j ** rng.integers(0, 4, n)


def fm(rng: np.random.Generator, n: int = SAMPLES) -> np.ndarray:
    return np.exp(1j * np.cumsum(0.3 * rng.standard_normal(n)))


def gaussian(rng: np.random.Generator, n: int = SAMPLES) -> np.ndarray:
    return white_noise(n, rng)


def narrow(rng: np.random.Generator, n: int = SAMPLES) -> np.ndarray:
    """Gaussian, in part of the band."""
    return np.asarray(lfilter([0.6], [1, -0.8], white_noise(n, rng)))


def qam(rng: np.random.Generator, n: int = SAMPLES) -> np.ndarray:
    return np.asarray([1, 1j] @ rng.choice([-3, -1, 1, 3], (2, n)) / np.sqrt(10))


def sinr(w: np.ndarray, signature: np.ndarray, rest: np.ndarray) -> float:
    return decibels(abs(np.vdot(w, signature)) ** 2 / np.vdot(w, rest @ w).real)


def _beside_the_optimum(w: np.ndarray, signature: np.ndarray, rest: np.ndarray) -> Scores:
    return {
        "gr-ortho": sinr(w, signature, rest),
        "optimum": sinr(np.linalg.solve(rest, signature), signature, rest),
        "best antenna": max(sinr(one, signature, rest) for one in np.eye(len(w))),
    }


def _learned(x: np.ndarray, method: str, taps: int = 1, **settings: bool) -> np.ndarray:
    beam = ortho.kernel.blind_beamformer_cc(len(x), method, taps, **settings)
    beam.process(x)
    return np.asarray(beam.weights())


def _jammed(rng: np.random.Generator, taps: int, ripple: float, notch: bool = False) -> Scores:
    """M - 1 jammers of 40 dB. Each receiver has an echo of `ripple` a sample early and late."""
    antennas = int(rng.integers(2, 6))
    jammers = 100 * signatures(rng, antennas, antennas - 1)
    receivers = phases(rng, (antennas, 3)) * [ripple, 1, ripple]
    air = jammers @ white_noise((antennas - 1, SAMPLES), rng)
    x = np.array([lfilter(fir, 1, row) for fir, row in zip(receivers, air, strict=True)])
    x += white_noise(x.shape, rng)

    # From each jammer's sample at each lag to each tap of each antenna.
    paths = np.zeros((antennas, taps, antennas - 1, taps + 2), complex)
    for tap in range(taps):
        paths[:, tap, :, tap : tap + 3] = jammers[:, :, None] * receivers[:, None, :]
    mixing = paths.reshape(antennas * taps, -1)
    covariance = mixing @ mixing.conj().T + np.eye(antennas * taps)
    held = (taps - 1) // 2
    used = [i for i in range(antennas * taps) if notch or i >= taps or i == held]
    plain = np.eye(antennas * taps, dtype=complex)[held]
    best = np.zeros_like(plain)
    best[used] = np.linalg.solve(covariance[np.ix_(used, used)], plain[used])

    def left(w: np.ndarray) -> float:
        return decibels(np.linalg.norm(w.conj() @ mixing) ** 2 / np.linalg.norm(w) ** 2)

    ours = _learned(x, "power_inversion", taps, notch=notch)
    return {"gr-ortho": left(ours), "known covariance": left(best), "one antenna": left(plain)}


def _diversity(rng: np.random.Generator, imbalance: str) -> Scores:
    """One signal of 0 to 20 dB. On some of the antennas something differs by up to 30 dB."""
    antennas = int(rng.integers(2, 6))
    signature = 10 ** (rng.uniform(0, 20) / 20) * signatures(rng, antennas, 1)[:, 0]
    worse = 10 ** (-rng.uniform(0, 30, antennas) / 20)
    worse[rng.permutation(antennas)[: rng.integers(1, antennas)]] = 1
    signature *= 1 if imbalance == "noise" else worse
    noise = {"signal": np.ones(antennas), "gain": worse, "noise": 1 / worse}[imbalance]
    # White Gaussian signals leave unequal noise undetermined on two antennas: see the manual.
    kinds = [qpsk, fm, qam, narrow, *[gaussian] * (imbalance == "signal")]
    x = np.outer(signature, kinds[rng.integers(len(kinds))](rng))
    x += noise[:, None] * white_noise(x.shape, rng)
    return _beside_the_optimum(_learned(x, "max_ratio"), signature, np.diag(noise**2))


def _fading(rng: np.random.Generator, doppler: float) -> Scores:
    """Rayleigh fading, `doppler` in cycles a sample, and gains that differ by up to 20 dB."""
    antennas, step = int(rng.integers(2, 6)), 64
    shifts = doppler * np.cos(2 * np.pi * rng.random((antennas, 8, 1)))
    knots = np.arange(0, 2 * SAMPLES + 1, step)
    rays = phases(rng, shifts.shape) * np.exp(2j * np.pi * shifts * knots)
    fades = 10 ** (rng.uniform(5, 15) / 20) * rays.sum(axis=1) / np.sqrt(8)
    gains = 10 ** (rng.uniform(-10, 10, (antennas, 1)) / 20)
    channel = np.array([np.interp(np.arange(2 * SAMPLES), knots, row) for row in fades])
    x = gains * (channel * gaussian(rng, 2 * SAMPLES) + white_noise(channel.shape, rng))
    beam = ortho.kernel.blind_beamformer_cc(antennas, "max_ratio")
    beam.process(x[:, :SAMPLES])
    scores = []
    for start in range(SAMPLES, 2 * SAMPLES, 4 * step):
        signature = gains[:, 0] * channel[:, start + step // 2]
        scores.append(_beside_the_optimum(beam.weights(), signature, np.diag(gains[:, 0] ** 2)))
        beam.process(x[:, start : start + 4 * step])
    return {method: float(np.mean([each[method] for each in scores])) for method in scores[0]}


def _steady_envelope(rng: np.random.Generator, jammer_kind: str) -> Scores:
    """10 dB QPSK under a 35 dB jammer, drawn again until the optimum leaves it 5 dB."""
    antennas = int(rng.integers(2, 6))
    while True:
        wanted, jammer = (10 ** (np.array([10, 35]) / 20) * signatures(rng, antennas, 2)).T
        rest = np.outer(jammer, jammer.conj()) + np.eye(antennas)
        if sinr(np.linalg.solve(rest, wanted), wanted, rest) > 5:
            break
    x = np.outer(wanted, qpsk(rng)) + white_noise((antennas, SAMPLES), rng)
    x += np.outer(jammer, {"noise": gaussian, "fm": fm}[jammer_kind](rng))
    gains = 10 ** (rng.uniform(-10, 10, antennas) / 20)
    w = gains * _learned(gains[:, None] * x, "constant_modulus")
    return _beside_the_optimum(w, wanted, rest)


KINDS = {
    "jammers": Kind(partial(_jammed, taps=1, ripple=0), LEFT, "known covariance"),
    "unequal receivers": Kind(partial(_jammed, taps=15, ripple=0.05), LEFT, "known covariance", 50),
    "unequal receivers, notch": Kind(
        partial(_jammed, taps=15, ripple=0.05, notch=True), LEFT, "known covariance", 50
    ),
    "weak antennas": Kind(partial(_diversity, imbalance="signal"), SNR, "optimum"),
    "unequal gains": Kind(partial(_diversity, imbalance="gain"), SNR, "optimum"),
    "unequal noise": Kind(partial(_diversity, imbalance="noise"), SNR, "optimum"),
    "fading": Kind(partial(_fading, doppler=1e-4), SNR, "optimum", 50),
    "QPSK under noise": Kind(partial(_steady_envelope, jammer_kind="noise"), SINR, "optimum"),
    "QPSK under FM": Kind(partial(_steady_envelope, jammer_kind="fm"), SINR, "optimum"),
}
