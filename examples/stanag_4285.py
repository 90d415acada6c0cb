# SPDX-License-Identifier: GPL-3.0-or-later
"""Equalizes STANAG 4285, an HF modem's signal, from a sound file.

Each frame has 256 symbols of 8-PSK. Its preamble and three probes are known.
"""

import argparse

import numpy as np
import soundfile
from gnuradio import blocks, gr, ortho
from scipy.signal import firwin, resample_poly

BAUD = 2400
SPS = 2
FRAME = 256
POINTS = np.exp(2j * np.pi * np.arange(8) / 8)


def baseband(path: str, carrier: float) -> np.ndarray:
    audio, rate = soundfile.read(path, always_2d=True)
    mixed = audio[:, 0] * np.exp(-2j * np.pi * carrier / rate * np.arange(len(audio)))
    return np.convolve(resample_poly(mixed, BAUD * SPS, rate), firwin(31, 0.7), "same")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("audio")
    parser.add_argument("known", help="a row of I and Q for each symbol of a frame; 0 0 for data")
    parser.add_argument("--carrier", type=float, default=1800.0, metavar="HZ")
    options = parser.parse_args()

    known = ortho.recordings.read_table(options.known)[:, :2] @ [1, 1j]
    receiver = ortho.burst_receiver_cc(
        POINTS, known, sps=SPS, num_taps_forward=16, num_taps_feedback=2, lookahead=4
    )
    source = blocks.vector_source_c(baseband(options.audio, options.carrier))
    flowgraph = gr.top_block()
    flowgraph.connect(source, receiver, sink := blocks.vector_sink_c())
    flowgraph.run()

    soft, starts = np.array(sink.data()), [tag.offset for tag in sink.tags()]
    frames = np.array([soft[at : at + FRAME] for at in starts if at + FRAME <= len(soft)])
    data = frames[:, known == 0]
    mse = np.mean(np.abs(data[..., None] - POINTS).min(axis=-1) ** 2)
    print(f"frames: {len(frames)}")
    print(f"MSE over the data symbols: {10 * np.log10(mse):.1f} dB")
    print(f"carrier: {options.carrier + receiver.carrier_offset() * BAUD / (2 * np.pi):.1f} Hz")


if __name__ == "__main__":
    main()
