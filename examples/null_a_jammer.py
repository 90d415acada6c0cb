# SPDX-License-Identifier: GPL-3.0-or-later
"""A steered beamformer in a headless flowgraph: eight antennas, a weak signal and a jammer."""

from gnuradio import blocks, gr, ortho
from gnuradio.ortho.scenes import ArrayScene, Emitter

FREQUENCY = 915e6


def main() -> None:
    array = ortho.Array.linear(8, spacing=0.16)
    scene = ArrayScene(array, FREQUENCY, wanted=Emitter(10, 0), interferers=[Emitter(-25, 40)])
    beam = ortho.steered_beamformer_cc(array, FREQUENCY, azimuth=10)
    print(f"SINR before: {scene.sinr(beam.weights()):.1f} dB")

    flowgraph = gr.top_block()
    for port, antenna in enumerate(scene.samples(50_000)):
        flowgraph.connect(blocks.vector_source_c(antenna), (beam, port))
    flowgraph.connect(beam, blocks.null_sink(gr.sizeof_gr_complex))
    flowgraph.run()
    print(f"SINR after: {scene.sinr(beam.weights()):.1f} dB, of {scene.optimum_sinr():.1f} at best")


if __name__ == "__main__":
    main()
