# SPDX-License-Identifier: GPL-3.0-or-later
"""GNU Radio's own blocks, set up for a fair comparison with ours."""

from typing import Any

import numpy as np
from gnuradio import analog, digital, gr
from gnuradio.filter import firdes
from numpy.typing import ArrayLike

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


def gnuradio_receiver(points: ArrayLike, sps: float, agc: bool = True, cma: bool = True) -> Any:
    """An AGC, Symbol Sync with a matched filter, a 15-tap CMA equalizer and a Costas loop.

    The points have unit power.
    """
    points = np.asarray(points, complex)
    table = digital.constellation_calcdist(points, [], 4, 1).base()
    arms, after = 32, 2 if cma else 1
    # With this gain, symbols come out at the size that they were sent with.
    pulse = firdes.root_raised_cosine(arms, arms * sps, 1, 0.35, int(11 * sps * arms))
    detector = digital.TED_SIGNAL_TIMES_SLOPE_ML
    stages = [
        digital.symbol_sync_cc(
            detector, sps, 0.01, 1, 1, 0.004 * sps, after, table, digital.IR_PFB_MF, arms, pulse
        )
    ]
    if agc:
        stages.insert(0, analog.agc_cc(1e-3, 1, 1))
    if cma:
        algorithm = digital.adaptive_algorithm_cma(table, 5e-4, 1).base()
        stages.append(digital.linear_equalizer(15, after, algorithm, True, [], ""))
    stages.append(digital.costas_loop_cc(0.01, len(points) if len(points) <= 8 else 4))
    port = gr.io_signature(1, 1, gr.sizeof_gr_complex)
    chain = gr.hier_block2("gnuradio_receiver", port, port)
    chain.connect(chain, *stages, chain)
    return chain
