# SPDX-License-Identifier: GPL-3.0-or-later
"""The echo canceller's Kalman filter on its own: no shadow filter, delay search or drift loop."""

import numpy as np


def kalman(
    x: np.ndarray,
    d: np.ndarray,
    taps: int,
    m: int,
    process_noise: float,
    *,
    noise_memory: float = 0.9,
    first_variance: float = 1.0,
    weight_factor: float = 1.0,
    variance_factor: float = 0.5,
    constrain_interval: int = 1,
    floors: tuple[float, float] = (0.0, 0.0),
) -> tuple[np.ndarray, np.ndarray]:
    """The a priori error and the taps of a partitioned frequency-domain Kalman filter.

    Each weight is a random walk that gains `process_noise` times its own power in a block of `m`
    samples, and the weights' errors are taken as uncorrelated. The measurement noise is a running
    mean of the error's power, with the forgetting factor `noise_memory`.

    The two factors scale the updates of the weights and of their variances. The defaults are the
    textbook's; the kernel has 1.8 and 0.55. `floors` are the shares of the means over the bins, of
    the estimate's variance and of the noise, that are added in each bin; it has 0.3 and 0.1.
    """
    count = -(-taps // m)
    lags = np.arange(2 * m)
    in_use = (lags < m) & (m * np.arange(count)[:, None] + lags < taps)
    weights, inputs = np.zeros((2, count, 2 * m), complex)
    variances, noise = np.full((count, 2 * m), first_variance / count), np.zeros(2 * m)
    own_bins = slice(None if np.iscomplexobj(x) else m + 1)
    padded, errors = np.pad(x, (m, 0)), []
    for block in range(len(x) // m):
        inputs = np.vstack([np.fft.fft(padded[block * m : (block + 2) * m]), inputs[:-1]])
        estimate = np.fft.ifft(np.sum(weights * inputs, axis=0))[m:]
        errors.append(d[block * m : (block + 1) * m] - estimate)
        innovation = np.fft.fft(np.pad(errors[-1], (m, 0)))

        # The error fills half of its transform, so it shows half of the estimate's variance.
        powers = np.abs(inputs) ** 2
        uncertainty = np.sum(variances * powers, axis=0)
        floor = np.mean((floors[0] * uncertainty + floors[1] * 2 * noise)[own_bins])
        noise = noise_memory * noise + (1 - noise_memory) * np.abs(innovation) ** 2
        gains = variances / (uncertainty + 2 * noise + floor + 1e-300)
        weights = weights + weight_factor * gains * inputs.conj() * innovation
        variances = (1 - variance_factor * gains * powers) * variances
        variances += process_noise * np.abs(weights) ** 2
        if constrain_interval and block % constrain_interval == 0:
            weights = np.fft.fft(np.fft.ifft(weights) * in_use)
    error, found = np.concatenate(errors), np.fft.ifft(weights)[in_use]
    return (error, found) if np.iscomplexobj(x) else (error.real, found.real)
