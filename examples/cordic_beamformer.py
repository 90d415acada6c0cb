# SPDX-License-Identifier: GPL-3.0-or-later
"""A beamformer in 16-bit CORDIC arithmetic, beside the same flowgraph in floating point.

The Householder transform gives the quiescent beam and the blocked streams. A lattice of order 1 on
each blocked stream predicts the jammer in the beam, and its error is the output.
"""

from typing import Any

import numpy as np
from gnuradio import blocks, gr, ortho
from gnuradio.ortho.scenes import ArrayScene, Emitter

ARRAY = ortho.Array.linear(5, spacing=0.16)
SCENE = ArrayScene(ARRAY, 915e6, wanted=Emitter(0, 0), interferers=[Emitter(35, 30)])
CONSTRAINTS = ortho.steering_constraints(ARRAY, SCENE.frequency, azimuth=0)
LATTICE: dict[str, Any] = {"orders": [1] * 4, "forgetting": 0.998}


def beam(x: np.ndarray, **arithmetic: Any) -> np.ndarray:
    flowgraph = gr.top_block()
    transform = ortho.householder_transform_cc(*CONSTRAINTS)
    lattice = ortho.lattice_filter_cc(**LATTICE, **arithmetic)
    for port, antenna in enumerate(x):
        flowgraph.connect(blocks.vector_source_c(antenna), (transform, port))
    for stream in range(4):
        flowgraph.connect((transform, 1 + stream), (lattice, stream))
    flowgraph.connect((transform, 0), (lattice, 4))
    flowgraph.connect(lattice, sink := blocks.vector_sink_c())
    flowgraph.run()
    return np.array(sink.data())


def main() -> None:
    signal, rest = SCENE.parts(20_000)
    x, wanted = signal + rest, signal[2]  # the middle antenna is at the origin
    quiescent, blocked = ortho.kernel.householder_transform_cc(*CONSTRAINTS).process(x[:, :4000])
    word_format = ortho.fixed_point.choose_format(blocked, quiescent, **LATTICE)

    exact, fixed = (
        -10 * np.log10(np.mean(np.abs(y - wanted)[4000:] ** 2))
        for y in (beam(x), beam(x, arithmetic="cordic", word_length=16, **word_format))
    )
    print(f"SINR in float: {exact:.2f} dB, of {SCENE.optimum_sinr():.2f} at best")
    print(f"SINR with 16-bit CORDIC, {word_format['integer_bits']} integer bits: {fixed:.2f} dB")
    print(f"loss: {exact - fixed:.2f} dB")


if __name__ == "__main__":
    main()
