# SPDX-License-Identifier: GPL-3.0-or-later
"""A steady or frozen beam reads whole chunks in place, and must give what short calls give."""

import numpy as np
import pytest
from gnuradio import ortho
from gnuradio.ortho.scenes import white_noise

SENSORS, SAMPLES = 4, 110_000


def troubled_scene(real):
    """Steady for long enough to thin the covariance, then with each thing that needs a look."""
    x = np.array([white_noise(SAMPLES, seed, real) for seed in range(SENSORS)])
    x += np.outer([1, -1, 0.5, -0.5], 30 * white_noise(SAMPLES, 10, real))
    x[1, 80_300] = np.nan
    x[:, 85_400:85_403] = 0
    x[:, 100_600:] += np.outer([1, 0.8, -1, 0], 100 * white_noise(SAMPLES - 100_600, 11, real))
    return x


@pytest.mark.usefixtures("target")
@pytest.mark.parametrize("frozen", [False, True])
@pytest.mark.parametrize("real", [False, True])
def test_long_calls_give_the_bits_of_short_ones(real, frozen):
    x = troubled_scene(real)
    make = ortho.kernel.lcmv_beamformer_ff if real else ortho.kernel.lcmv_beamformer_cc
    whole, pieces = (make(np.ones((SENSORS, 1)), [1]) for _ in range(2))
    for beam in (whole, pieces):
        beam.process(x[:, :4096])
        beam.set_adapt(not frozen)
    found = whole.process(x[:, 4096:])
    expected = [pieces.process(x[:, at : at + 255]) for at in range(4096, SAMPLES, 255)]
    np.testing.assert_array_equal(found, np.concatenate(expected))
    np.testing.assert_array_equal(whole.weights(), pieces.weights())
    assert whole.bad_samples() == 1
    assert (np.mean(abs(found[-5000:]) ** 2) > 10) == frozen
