# SPDX-License-Identifier: GPL-3.0-or-later
"""The DFE with 10 + 10 taps, against GNU Radio's NLMS DFE and a plain RLS in C++."""

from collections.abc import Callable, Iterator
from functools import partial
from typing import Any

import numpy as np
from gnuradio import gr, ortho
from gnuradio.ortho.peers import gnuradio_dfe
from gnuradio.ortho.scenes import QPSK, multipath_link

from . import peers
from .measure import best_times, fan_in, flowgraph_job, kernel_row, one_core, row, tagged

LINK = multipath_link(1 << 19)
X = LINK.x.astype("complex64")
TRAINING = LINK.symbols[:100]


def _kernel(arithmetic: str, size: int) -> Any:
    sizes: dict[str, Any] = {"num_taps_forward": 10 * size, "num_taps_feedback": 10 * size}
    forgetting = 1 - 0.01 / size
    return ortho.kernel.lattice_dfe_cc(
        QPSK, training_sequence=TRAINING, arithmetic=arithmetic, forgetting=forgetting, **sizes
    )


def _tagged(make: Callable[[], Any], flowgraph: gr.top_block, sources: list[Any]) -> Any:
    return fan_in(flowgraph, [tagged(flowgraph, *sources)], make())


def rows() -> Iterator[str]:
    ours = partial(ortho.lattice_dfe_cc, QPSK, training_sequence=TRAINING)
    own = flowgraph_job(X, 1, partial(_tagged, ours))
    # GNU Radio's has no look-ahead, so its tag has to come late.
    other = flowgraph_job(np.roll(X, -6), 1, partial(_tagged, partial(gnuradio_dfe, TRAINING)))
    with one_core():
        times = best_times(own, other)
    count = len(LINK.symbols)
    yield row("lattice DFE, flowgraph", count / times[0], "GNU Radio NLMS DFE", count / times[1])

    peer = ("plain RLS", partial(peers.plain_rls, 20, X[0, :80000:2], LINK.symbols[:40000]), 40000)
    for arithmetic, n in {
        "float": 1 << 18,
        "givens": 40000,
        "cordic": 20000,
        "newton": 5000,
    }.items():
        make = partial(_kernel, arithmetic)
        name = f"lattice DFE {arithmetic}"
        yield kernel_row(name, make, lambda dfe, n: dfe.process(X[:, : 2 * n], [0]), n, peer)
