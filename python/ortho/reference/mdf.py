# SPDX-License-Identifier: GPL-3.0-or-later
"""The multidelay filters of Merched and Sayed (2000), with dense matrices for the transforms.

Blocks run newest sample first, as in the paper. Each returns the a priori error and the taps.
"""

from dataclasses import dataclass

import numpy as np
from scipy.fft import next_fast_len

from .qrls import unitary_matrix


@dataclass(frozen=True)
class Embedding:
    """With w = taps @ g, ``output^H diag(w) input`` maps two input blocks to an output block."""

    input: np.ndarray
    output: np.ndarray
    taps: np.ndarray


def embedding(structure: str, m: int) -> Embedding:
    """Sections III, VI and VII. The DCT is smaller than the paper's, and the DHT is mended."""
    half, lags = (m + 1) // 2, np.arange(m)
    if structure in ("dft", "dft_ola"):
        f = unitary_matrix(2 * m, "dft")
        return Embedding(f, f[:, :m], np.sqrt(2 * m) * f[:, :m].conj())
    if structure == "dct":
        size = next_fast_len(2 * half + 2 * m - 1, real=True)
        basis = unitary_matrix(size, "dct").T
        first_column, first_row = 2 * half, half
        taps = np.sqrt(2 * size) * basis[:, half + lags]
    else:
        basis = unitary_matrix(4 * m, "dht")
        first_column, first_row = half, 0
        taps = np.sqrt(4 * m) * (basis[:, half + lags] + basis[:, -half - lags])
    # The matrices are symmetric, so time may run either way. The kernel's runs oldest first.
    columns = np.pad(basis[:, first_column : first_column + 2 * m - 1][:, ::-1], ((0, 0), (0, 1)))
    return Embedding(columns, basis[:, first_row : first_row + m][:, ::-1], taps[:, ::-1])


class _Noise:
    """The input power whose share of the desired signal would equal the error, in a pause."""

    def __init__(self, taps: int, m: int) -> None:
        self.weight, self.memory = min(1, 2 * m / taps), 1 / (1 + m / 2**17)
        self.sums, self.powers = np.zeros(2), np.zeros(3)
        self.peak, self.peak_memory = 0.0, 1 / (1 + m / 2**14)

    def __call__(self, *block: np.ndarray) -> float:
        """Takes a block's input, desired signal and error."""
        x, d, error = (np.mean(np.abs(each) ** 2) for each in block)
        self.sums = self.memory * self.sums + [x, d]
        self.powers += (np.array([x, d, error]) - self.powers) * self.weight
        self.peak = max(self.peak_memory * self.peak, self.powers[1])
        level = self.powers[1:].min() * self.sums[0] / (self.sums[1] + 1e-300)
        sunk = max(0, self.peak / (self.powers[1] + 1e-300) / 4 - 1)
        return float(min(level, self.powers[0] * sunk**2))


class _Normalizer:
    """The paper's lambda, as a plain mean at first and never below the power in the delay line."""

    def __init__(self, one_sided: np.ndarray) -> None:
        self.running, self.seen, self.one_sided = np.zeros(1), 0, one_sided
        self.caution = self.desired = self.error = self.best = 0.0
        self.harm = -0.5

    def __call__(self, inputs: np.ndarray, noise: float) -> np.ndarray:
        self.seen = min(self.seen + 1, 10)
        self.running = self.running + (np.abs(inputs[0]) ** 2 - self.running) / self.seen
        in_line = np.sum(np.abs(inputs) ** 2, axis=0)
        floor = 1e-4 * in_line[self.one_sided].mean() + len(inputs) * noise / 2 + 1e-300
        least = np.maximum(in_line, self.caution * in_line.max())
        return np.maximum(len(inputs) * self.running, least) + floor

    def review(self, *block: np.ndarray) -> None:
        """Takes a block's desired signal, and its error before and after the update."""
        desired, before, after = (np.vdot(each, each).real for each in block)
        self.desired = max(0.95 * self.desired, desired)
        self.harm += ((after - before) / (after + before + 1e-60) - self.harm) / 4
        self.error += (before - self.error) / 8
        self.best = min(1.01 * self.best, self.error) if self.best else before
        is_rising = after > before and self.error > 3 * self.best
        is_harmed = self.harm > 0 or is_rising or before > 2 * self.desired
        self.caution = np.clip(10 * self.caution, 1e-3, 1) if is_harmed else 0.95 * self.caution


def _bins(size: int, halved: bool) -> np.ndarray:
    return np.arange(size // 2 + 1 if halved else size)


def mdf(
    x: np.ndarray,
    d: np.ndarray,
    taps: int,
    m: int,
    structure: str = "dft",
    step: float = 0.8,
    constrain_interval: int = 1,
) -> tuple[np.ndarray, np.ndarray]:
    """Tables I to III in block form, and the overlap-add filter of section V."""
    parts, count, real = embedding(structure, m), -(-taps // m), not np.iscomplexobj(x)
    size = len(parts.input)
    to_taps = np.linalg.pinv(parts.taps)
    in_use = (np.arange(count * m) < taps).reshape(count, m)
    weights, inputs, singles = np.zeros((3, count, size), complex)
    normalizer = _Normalizer(_bins(size, real and structure.startswith("dft")))
    noise = _Noise(taps, m)
    padded, errors, overlap = np.pad(x, (m, 0)), [], np.zeros(m)
    for block in range(len(x) // m):
        window = padded[block * m : (block + 2) * m][::-1]
        inputs = np.vstack([parts.input @ window, inputs[:-1]])
        if structure == "dft_ola":
            singles = np.vstack([parts.output @ window[:m], singles[:-1]])
            both = parts.input.conj().T @ np.sum(weights * singles, axis=0)
            estimate, overlap = both[:m] + overlap, both[m:]
        else:
            estimate = parts.output.conj().T @ np.sum(weights * inputs, axis=0)
        desired = d[block * m : (block + 1) * m][::-1]
        error, after = desired - estimate, np.zeros(m)
        errors.append(error[::-1])
        power = normalizer(inputs, noise(window[:m], desired, error))
        weights = weights + step * inputs.conj() * (parts.output @ error) / power
        if constrain_interval:
            due = slice(block % constrain_interval, None, constrain_interval)
            weights[due] = (weights[due] @ to_taps.T * in_use[due]) @ parts.taps.T
            after = desired - parts.output.conj().T @ np.sum(weights * inputs, axis=0)
        normalizer.review(desired, error, after)
    error, found = np.concatenate(errors), (weights @ to_taps.T).ravel()[:taps]
    return (error.real, found.real) if real else (error, found)


def subband(
    x: np.ndarray, d: np.ndarray, taps: int, m: int, step: float = 0.3
) -> tuple[np.ndarray, np.ndarray]:
    """Section X: a DFT filter bank with a Nyquist(m) prototype, in a closed loop."""
    reach, count, real = 3, -(-taps // m), not np.iscomplexobj(x)

    def prototype(lag: np.ndarray) -> np.ndarray:
        t = lag / m
        return np.sinc(t) * np.cos(np.pi * t / (2 * reach)) ** 2 * (np.abs(t) < reach)

    ages = np.arange(1, 2 * reach * m + 1)
    analysis = prototype(ages - reach * m) * np.exp(2j * np.pi * np.outer(range(m), ages) / m)
    lags = np.arange(taps)
    fractional_delays = prototype(lags - m * np.arange(count + 1)[:, None])
    modulation = np.exp(2j * np.pi * np.outer(range(m), lags) / m) / m

    weights, inputs = np.zeros((2, count + 1, m), complex)
    normalizer = _Normalizer(_bins(m, real))
    noise = _Noise(taps, m)
    wideband, error = np.zeros(taps, complex), np.zeros(len(x) // m * m, complex)
    for end in range(m, len(error) + 1, m):
        error[end - m : end] = (d[:end] - np.convolve(x[:end], wideband)[:end])[-m:]
        x_bands, e_bands = (analysis @ np.pad(s[:end], (len(ages), 0))[-ages] for s in (x, error))
        inputs = np.vstack([x_bands, inputs[:-1]])
        power = normalizer(inputs, m * noise(*(each[end - m : end] for each in (x, d, error))))
        weights = weights + step * inputs.conj() * e_bands / power
        normalizer.review(d[end - m : end], error[end - m : end], np.zeros(m))
        wideband = np.sum(weights @ modulation * fractional_delays, axis=0)
    return (error.real, wideband.real) if real else (error, wideband)
