# SPDX-License-Identifier: GPL-3.0-or-later
"""The echo canceller's Kalman filter against its reference, and that against least squares."""

import numpy as np
import pytest
from gnuradio import ortho
from gnuradio.ortho.reference import echo
from gnuradio.ortho.scenes import room_response, white_noise
from helpers import db, relative_error
from scipy.linalg import toeplitz
from scipy.signal import lfilter

RATE, SIZE = 8000, 64


@pytest.mark.parametrize("real", [False, True])
def test_on_a_fixed_path_the_reference_nears_least_squares(real):
    x, path = white_noise(8000, 1, real), room_response(100, 30, 0, 2, real)
    d = lfilter(path, 1, x) + 0.1 * white_noise(len(x), 3, real)
    best = np.linalg.lstsq(toeplitz(x, np.zeros(100)), d, rcond=None)[0]
    found = echo.kalman(x, d, 100, 32, 0, weight_factor=2, variance_factor=1)[1]
    assert db(found - path) < db(best - path) + 2


def both_taps(taps, real):
    """The kernel's taps, the reference's and the true ones, after 2000 blocks in loud noise.

    The kernel starts from its shadow filter, but a Kalman filter with process noise forgets its
    start. Noise this loud keeps the shadow out of it afterwards. With a path that keeps turning,
    it also holds the process noise at its ceiling of 0.3 a second.
    """
    n = 2000 * SIZE
    x, paths = white_noise(n, 1, real), white_noise((2, taps), 2, real) / np.sqrt(taps)
    angles = 2 * np.arange(n) / RATE
    shares = np.array([np.cos(angles), np.sin(angles)])
    clean = np.sum(shares * [lfilter(each, 1, x) for each in paths], axis=0)
    path = shares[:, -1] @ paths
    d = clean + np.std(clean) * white_noise(n, 3, real) * (np.arange(n) > 20 * SIZE)
    make = ortho.kernel.echo_canceller_ff if real else ortho.kernel.echo_canceller_cc
    canceller = make(taps, SIZE, RATE, max_delay=0)
    canceller.process(x, d)
    _, expected = echo.kalman(
        x,
        d,
        taps,
        SIZE,
        0.3 * SIZE / RATE,
        noise_memory=np.exp(-SIZE / RATE / 0.06),
        weight_factor=1.8,
        variance_factor=0.55,
        constrain_interval=2,
        floors=(0.3, 0.1),
    )
    return canceller.taps(), expected, path


@pytest.mark.usefixtures("target")
@pytest.mark.parametrize("real", [False, True])
def test_with_one_partition_the_kernel_joins_the_reference(real):
    found, expected, _ = both_taps(SIZE, real)
    assert relative_error(found, expected) < 1e-4


@pytest.mark.parametrize("real", [False, True])
def test_with_partitions_constrained_in_turns_it_stays_near_the_reference(real):
    found, expected, path = both_taps(4 * SIZE - 10, real)
    assert db(found - expected) < db(expected - path) - 10
