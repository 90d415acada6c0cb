# SPDX-License-Identifier: GPL-3.0-or-later
"""The multidelay filters of Merched and Sayed (2000), with dense matrices for the transforms.

Blocks run newest sample first, as in the paper. Each returns the a priori error and the taps.
The kernel runs the same recursions with ``guarded=False``. `step` is the paper's mu times the
number of partitions.
"""

from dataclasses import dataclass

import numpy as np
from scipy.fft import next_fast_len

from .qrls import unitary_matrix

BETA = 0.9  # the forgetting factor of each bin's power, for which the paper gives no value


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
    power = np.ones(size)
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
        error = d[block * m : (block + 1) * m][::-1] - estimate
        errors.append(error[::-1])
        power = BETA * power + (1 - BETA) * np.abs(inputs[0]) ** 2
        weights = weights + step / count * inputs.conj() * (parts.output @ error) / power
        if constrain_interval:
            due = slice(block % constrain_interval, None, constrain_interval)
            weights[due] = (weights[due] @ to_taps.T * in_use[due]) @ parts.taps.T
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
    analysis /= np.sqrt(m)
    lags = np.arange(taps)
    fractional_delays = prototype(lags - m * np.arange(count + 1)[:, None])
    modulation = np.exp(2j * np.pi * np.outer(range(m), lags) / m) / m

    weights, inputs = np.zeros((2, count + 1, m), complex)
    power = np.ones(m)
    wideband, error = np.zeros(taps, complex), np.zeros(len(x) // m * m, complex)
    for end in range(m, len(error) + 1, m):
        error[end - m : end] = (d[:end] - np.convolve(x[:end], wideband)[:end])[-m:]
        x_bands, e_bands = (analysis @ np.pad(s[:end], (len(ages), 0))[-ages] for s in (x, error))
        inputs = np.vstack([x_bands, inputs[:-1]])
        power = BETA * power + (1 - BETA) * np.abs(x_bands) ** 2
        weights = weights + step / (count + 1) * inputs.conj() * e_bands / power
        wideband = np.sum(weights @ modulation * fractional_delays, axis=0)
    return (error.real, wideband.real) if real else (error, wideband)
