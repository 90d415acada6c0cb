# SPDX-License-Identifier: GPL-3.0-or-later
"""The burst receiver on packets, against GNU Radio's correlator and NLMS DFE."""

from collections.abc import Iterator
from typing import Any

import numpy as np
from gnuradio import digital, gr, ortho
from gnuradio.ortho.peers import gnuradio_dfe
from gnuradio.ortho.scenes import QPSK, multipath_link

from .measure import best_times, fan_in, flowgraph_job, one_core, row

PACKETS, LENGTH, KNOWN, GAP = 100, 2000, 64, 200


def rows() -> Iterator[str]:
    sent = np.random.default_rng(0).choice(QPSK, (PACKETS, LENGTH))
    preamble = sent[:, :KNOWN] = sent[0, :KNOWN].copy()
    stream = np.pad(sent, ((0, 0), (GAP, 0))).ravel()
    x = multipath_link(stream, 25, gains=[1, 0.3], delays=[0, 1]).x
    template = multipath_link(preamble, 200, gains=[1], delays=[0]).x[0]

    def ours(flowgraph: gr.top_block, sources: list[Any]) -> Any:
        receiver = ortho.burst_receiver_cc(QPSK, preamble, burst_length=LENGTH)
        return fan_in(flowgraph, sources, receiver)

    def theirs(flowgraph: gr.top_block, sources: list[Any]) -> Any:
        correlator = fan_in(flowgraph, sources, digital.corr_est_cc(template, 2, 7, 0.5))
        return fan_in(flowgraph, [correlator], gnuradio_dfe(preamble))

    with one_core():
        own, other = best_times(flowgraph_job(x, 1, ours), flowgraph_job(x, 1, theirs))
    count = len(stream)
    yield row("burst receiver, flowgraph", count / own, "corr_est and NLMS DFE", count / other)
