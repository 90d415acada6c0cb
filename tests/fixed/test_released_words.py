# SPDX-License-Identifier: GPL-3.0-or-later
"""The fixed-point equalizer gives the words that release 0.1.0 gave, which hardware may rest on."""

import hashlib
import random

import numpy as np
import pytest
from gnuradio import ortho

POINTS = [1, 1j, -1, -1j]


def scene(noise):
    """In whole numbers, so that it is the same on every machine. The carrier moves in steps."""
    draw = random.Random(1).getrandbits
    sent = np.array([POINTS[draw(2)] for _ in range(3000)])
    x = np.convolve(np.repeat(sent, 2), [900, 300 + 200j, 500j, 100, -200])[:6000]
    x *= np.repeat([16, 16 + 2j, 15 + 4j, 15 + 6j], 1500)
    x[4000:4400] = 0
    x += noise * np.array([complex(draw(8) - 128, draw(8) - 128) for _ in x])
    return sent, (x / 2**15).astype("complex64")


def digest(soft):
    return hashlib.sha256((soft + 0).tobytes()).hexdigest()[:16]


@pytest.mark.parametrize(
    ("arithmetic", "noise", "expected"),
    [
        ("cordic", 8, "88f8b5b932adcbcf"),
        ("cordic", 100, "8966a308ec45cb1c"),
        ("newton", 8, "eb16520cc59506ed"),
    ],
)
def test_a_trained_run_is_bit_for_bit(arithmetic, noise, expected):
    sent, x = scene(noise)
    dfe = ortho.kernel.lattice_dfe_cc(POINTS, training_sequence=sent[:100], arithmetic=arithmetic)
    assert digest(dfe.process(x, [0])) == expected
