# SPDX-License-Identifier: GPL-3.0-or-later
"""receiver_cc against Symbol Sync, a 15-tap CMA equalizer and a Costas loop, in flowgraphs."""

from collections.abc import Callable, Iterator
from functools import partial
from typing import Any

import numpy as np
from gnuradio import gr, ortho
from gnuradio.ortho.peers import gnuradio_receiver
from gnuradio.ortho.scenes import QPSK, Transmission

from .measure import best_times, fan_in, flowgraph_job, one_core, row

SYMBOLS = 1 << 19
LINK = Transmission(carrier=0.005, clock_ppm=50, paths=((0, 1), (1.2, 0.2j)))


def _wired(make: Callable[[], Any], flowgraph: gr.top_block, sources: list[Any]) -> Any:
    return fan_in(flowgraph, sources, make())


def rows() -> Iterator[str]:
    x = LINK.samples(np.random.default_rng(0).choice(QPSK, SYMBOLS))[None]
    makers = partial(ortho.receiver_cc, QPSK, 2), partial(gnuradio_receiver, QPSK, 2, agc=False)
    # A job ends after as many outputs as there are samples, so it plays them twice.
    with one_core():
        times = best_times(*(flowgraph_job(x, 1, partial(_wired, make)) for make in makers))
    own, other = (x.size / time for time in times)
    yield row("receiver, flowgraph", own, "Symbol Sync, CMA and Costas", other)
