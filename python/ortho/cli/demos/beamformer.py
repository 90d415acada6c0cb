# SPDX-License-Identifier: GPL-3.0-or-later
"""A jammed array, and a steered beamformer on its defaults."""

import numpy as np
from gnuradio import blocks, gr
from matplotlib.figure import Figure

from ... import plots, scenes, steered_beamformer_cc
from ...flowgraphs import StatusLog

SAMPLES = 32768


def run(figure: Figure) -> tuple[str, dict[str, str]]:
    scene = scenes.householder_paper_scene()
    look = scene.wanted.azimuth
    beam = steered_beamformer_cc(scene.array, scene.frequency, look, report_interval=32)
    fixed = beam.weights()

    flowgraph = gr.top_block()
    for port, sensor in enumerate(scene.samples(SAMPLES, seed=1)):
        flowgraph.connect(blocks.vector_source_c(sensor), (beam, port))
    flowgraph.connect(beam, blocks.null_sink(gr.sizeof_gr_complex))
    log = StatusLog(flowgraph, beam)
    flowgraph.run()

    pattern, learning = figure.subplots(1, 2)
    plots.plot_pattern(
        {"delay-and-sum": fixed, "adapted": beam.weights()},
        scene.array,
        scene.frequency,
        look=look,
        nulls=[each.azimuth for each in scene.interferers],
        axes=pattern,
    )
    curve = (log.values("offset"), scene.sinr(log.values("weights")))
    plots.plot_learning_curves({"smi": curve}, optimum=scene.optimum_sinr(), axes=learning)
    pattern.set_title("Beam pattern")
    learning.set(title="Learning curve", xscale="log")

    title = f"Beamformer: {len(scene.array)} antennas, {len(scene.interferers)} jammers"
    return title, {
        "SINR at one antenna": f"{scene.sinr(np.eye(len(scene.array))[0]):5.1f} dB",
        "SINR before adapting": f"{scene.sinr(fixed):5.1f} dB",
        "SINR after": f"{scene.sinr(beam.weights()):5.1f} dB",
        "SINR at the optimum": f"{scene.optimum_sinr():5.1f} dB",
    }
