# SPDX-License-Identifier: GPL-3.0-or-later
"""The first scenes of the equalizer's trials, held to their figures."""

import pytest

from trials.equalizer import FAULTS, KINDS


@pytest.mark.long
@pytest.mark.parametrize(
    ("kind", "count", "mean_loss"),
    [
        ("still, QPSK at 15 to 30 dB", 4, 0.05),
        ("noisy, 16-QAM at 12 to 18 dB", 4, 1),
        *[(f"recovery, {fault}", 8, 0.1) for fault in FAULTS],
    ],
)
def test_it_is_near_the_equalizer_told_every_symbol(kind, count, mean_loss):
    assert KINDS[kind].run(count)["gr-ortho"].mean_loss < mean_loss
