# SPDX-License-Identifier: GPL-3.0-or-later
"""An unknown system with a coloured input, found by three of the QR-LS filters."""

import numpy as np
from gnuradio import blocks, gr
from matplotlib.figure import Figure

from ... import plots, qrls_filter_ff, scenes
from ...flowgraphs import StatusLog


def run(figure: Figure) -> tuple[str, dict[str, str]]:
    scene = scenes.short_echo_scene(1500)
    curves = {}
    for algorithm in ["a", "pta", "exact"]:
        flowgraph, block = gr.top_block(), qrls_filter_ff(100, algorithm, report_interval=10)
        for port, samples in enumerate([scene.x, scene.d]):
            flowgraph.connect(blocks.vector_source_f(samples), (block, port))
        flowgraph.connect(block, blocks.null_sink(gr.sizeof_float))
        log = StatusLog(flowgraph, block)
        flowgraph.run()
        misalignment = np.sum((log.values("taps") - scene.truth) ** 2, axis=1)
        curves[algorithm] = log.values("offset"), 10 * np.log10(misalignment)
    plots.plot_learning_curves(curves, "misalignment (dB)", axes=figure.subplots())
    return "QR-LS filters: misalignment of 100 taps after 500 samples", {
        name: f"{values[49]:5.1f} dB" for name, (_, values) in curves.items()
    }
