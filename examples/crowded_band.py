# SPDX-License-Identifier: GPL-3.0-or-later
"""A subband beam in a headless flowgraph: five antennas, and more stations than they can null.

The wanted station shares its channel with one that is 20 dB stronger.
"""

import argparse

import numpy as np
from gnuradio import blocks, gr, ortho
from gnuradio.ortho.scenes import plane_wave, white_noise
from matplotlib.figure import Figure
from scipy.signal import welch

FREQUENCY, RATE, SAMPLES = 433e6, 2.4e6, 1 << 17
ARRAY = ortho.Array.circular(5, radius=0.24)
OFFSETS = np.fft.fftfreq(SAMPLES, 1 / RATE)
WANTED_OFFSET, CHANNEL_WIDTH = 300e3, 50e3


def channel(x: np.ndarray, offset: float) -> np.ndarray:
    return np.fft.ifft(np.fft.fft(x) * (np.abs(OFFSETS - offset) < CHANNEL_WIDTH / 2))


def sinr(x: np.ndarray, wanted: np.ndarray) -> float:
    """In the wanted channel, over the second half."""
    settled = slice(SAMPLES // 2, -2000)
    error = channel(x - wanted, WANTED_OFFSET)
    return float(10 * np.log10(np.var(wanted[settled]) / np.var(error[settled])))


def plot_spectra(signals: dict[str, np.ndarray], path: str) -> None:
    figure = Figure(figsize=(9, 3.5), layout="constrained")
    axes = figure.subplots()
    for label, x in signals.items():
        spectrum = welch(
            x[SAMPLES // 2 : -2000], nperseg=1024, detrend=False, return_onesided=False
        )
        offsets, powers = np.fft.fftshift(spectrum, axes=1)
        axes.plot((FREQUENCY + offsets * RATE) / 1e6, 10 * np.log10(powers), label=label)
    axes.set(xlabel="MHz", ylabel="dB over one antenna's noise", ylim=(-12, 52))
    axes.legend(loc="upper left", ncols=2)
    figure.savefig(path)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--plot", default="crowded-band.png")
    options = parser.parse_args()

    rng = np.random.default_rng(0)
    wanted = 10 * channel(white_noise(SAMPLES, rng), WANTED_OFFSET)
    arriving = plane_wave(wanted, ARRAY, RATE, 2, 0, FREQUENCY)
    antennas = arriving + white_noise((5, SAMPLES), rng)
    for offset, azimuth in zip(np.arange(-900e3, 1e6, 200e3), range(45, 345, 30), strict=True):
        station = 100 * channel(white_noise(SAMPLES, rng), offset)
        antennas += plane_wave(station, ARRAY, RATE, azimuth, 0, FREQUENCY)

    beam = ortho.subband_beamformer_cc(ARRAY, RATE, azimuth=0, frequency=FREQUENCY)
    flowgraph, sink = gr.top_block(), blocks.vector_sink_c()
    for port, antenna in enumerate(antennas):
        flowgraph.connect(blocks.vector_source_c(antenna), (beam, port))
    flowgraph.connect(beam, sink)
    flowgraph.run()

    output = np.roll(sink.data(), -beam.latency())
    print(f"SINR on one antenna: {sinr(antennas[0], arriving[0]):.1f} dB")
    print(f"SINR of the beam: {sinr(output, wanted):.1f} dB")
    print("the signal is at", *(f"{each / 1e6:.3f}" for each in beam.signal_frequencies()), "MHz")
    plot_spectra({"one antenna": antennas[0], "the beam": output}, options.plot)


if __name__ == "__main__":
    main()
