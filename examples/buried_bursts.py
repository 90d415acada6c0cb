# SPDX-License-Identifier: GPL-3.0-or-later
"""Finds and decodes bursts on three antennas, under an interferer that is 12 dB stronger."""

import argparse

import numpy as np
from gnuradio import blocks, gr, ortho
from gnuradio.ortho.scenes import QPSK, multipath_link, white_noise
from matplotlib.figure import Figure

ANTENNAS, SPS = 3, 2
KNOWN, LENGTH = 64, 400
STARTS = [300, 1000, 2100, 2700]
INTERFERER_DB = 12
POINTS = QPSK * np.exp(0.25j * np.pi)


def received(sent: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    stream = np.zeros(STARTS[-1] + 2 * LENGTH, complex)
    for start, symbols in zip(STARTS, sent, strict=True):
        stream[start : start + LENGTH] = symbols
    gains = [1, 0.4] * np.exp(2j * np.pi * rng.random((ANTENNAS, 2)))
    x = multipath_link(stream, 20, rng, gains=gains, delays=[0, 1.3], carrier_offset=0.3).x
    level = np.std(x[:, SPS * STARTS[0] :][:, : SPS * LENGTH]) * 10 ** (INTERFERER_DB / 20)
    signature = np.exp(2j * np.pi * rng.random((ANTENNAS, 1)))
    return np.asarray(x + level * signature * white_noise(x.shape[1], rng))


def draw(x: np.ndarray, soft: np.ndarray, starts: list[int]) -> Figure:
    figure = Figure(figsize=(7, 3.4), layout="constrained")
    before, after = figure.subplots(2, sharex=True)
    before.plot(np.abs(x[0, ::SPS]), linewidth=0.4)
    before.set(ylabel="antenna 0, size", title="Input, and the output with its tags")
    after.plot(np.angle(soft, deg=True), ".", markersize=1.5)
    after.vlines(starts, -180, 180, color="C3")
    after.set(xlabel="symbols", ylabel="output, degrees", yticks=[-135, -45, 45, 135])
    return figure


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--plot", default="buried-bursts.png")
    options = parser.parse_args()

    rng = np.random.default_rng(0)
    sent = rng.choice(POINTS, (len(STARTS), LENGTH))
    preamble = sent[:, :KNOWN] = sent[0, :KNOWN].copy()
    x = received(sent, rng)

    receiver = ortho.burst_receiver_cc(POINTS, preamble, ANTENNAS, SPS, burst_length=LENGTH)
    flowgraph, sink = gr.top_block(), blocks.vector_sink_c()
    for port, samples in enumerate(x):
        flowgraph.connect(blocks.vector_source_c(samples), (receiver, port))
    flowgraph.connect(receiver, sink)
    flowgraph.run()

    soft = np.array(sink.data())[receiver.latency() :]
    starts = [tag.offset - receiver.latency() for tag in sink.tags()]
    bursts = np.array([soft[start : start + LENGTH] for start in STARTS])
    wrong = np.abs(np.angle(bursts / sent))[:, KNOWN:] > np.pi / 4
    print(f"bursts found: {len(starts)} of {len(STARTS)}, at {starts}")
    print(f"symbol error rate: {wrong.mean():.4f}")
    draw(x, soft, starts).savefig(options.plot)


if __name__ == "__main__":
    main()
