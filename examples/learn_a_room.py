# SPDX-License-Identifier: GPL-3.0-or-later
"""A long filter in a headless flowgraph learns a room's response from coloured noise."""

import argparse

import numpy as np
from gnuradio import blocks, gr, ortho
from gnuradio.ortho import scenes
from matplotlib.figure import Figure
from scipy.signal import fftconvolve

RATE, TAPS, SAMPLES = 16000, 4096, 160_000


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--plot", default="long-filter.png")
    options = parser.parse_args()

    room = scenes.room_response(TAPS, 600)
    played = scenes.autoregressive(SAMPLES, [-0.8], 1)
    heard = fftconvolve(played, room)[:SAMPLES] + 1e-3 * scenes.white_noise(SAMPLES, 2, real=True)

    flowgraph, filter_ = gr.top_block(), ortho.mdf_filter_ff(TAPS, block_size=256)
    flowgraph.connect(blocks.vector_source_f(played), (filter_, 0))
    flowgraph.connect(blocks.vector_source_f(heard), (filter_, 1))
    flowgraph.connect(filter_, blocks.null_sink(gr.sizeof_float))
    flowgraph.run()

    miss = filter_.taps() - room
    print(f"error of the taps: {10 * np.log10(np.sum(miss**2) / np.sum(room**2)):.1f} dB")
    figure = Figure(figsize=(9, 3.5), layout="constrained")
    axes = figure.subplots()
    for label, taps in [("the room", room), ("the error after 10 s", miss)]:
        axes.plot(np.arange(TAPS) / RATE * 1000, 20 * np.log10(abs(taps) + 1e-9), label=label)
    axes.set(xlabel="ms", ylabel="dB", ylim=(-120, 0))
    axes.legend(loc="upper right")
    figure.savefig(options.plot)


if __name__ == "__main__":
    main()
