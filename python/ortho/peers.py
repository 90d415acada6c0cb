# SPDX-License-Identifier: GPL-3.0-or-later
"""GNU Radio's own blocks, set up for a fair comparison with ours."""

import numpy as np
from gnuradio import digital

from . import scenes
from .flowgraphs import run_block, tag


def gnuradio_dfe(training: np.ndarray, step: float = 0.5) -> object:
    """GNU Radio's NLMS equalizer at the lattice's default size."""
    points = digital.constellation_calcdist(scenes.QPSK, [], 4, 1)
    algorithm = digital.adaptive_algorithm_nlms(points.base(), step)
    return digital.decision_feedback_equalizer(10, 10, 2, algorithm, True, training, "corr_est")


def gnuradio_symbols(link: scenes.Link, training: int, step: float = 0.5) -> np.ndarray:
    """Its soft symbols for antenna 0. It has no look-ahead of its own, so its tag comes late."""
    block = gnuradio_dfe(link.symbols[:training], step)
    return run_block(block, [link.x[0]], tags=[tag(6, "corr_est")])[3:]
