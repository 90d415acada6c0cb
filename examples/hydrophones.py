# SPDX-License-Identifier: GPL-3.0-or-later
"""Receives QPSK under water on four hydrophones, through long multipath and from a moving source.

Sound travels at 1500 m/s, so a source that closes at 1.5 m/s compresses time by one part in a
thousand. That raises the carrier and the symbol rate alike.
"""

import argparse

import numpy as np
from gnuradio import blocks, filter, gr, ortho
from gnuradio.ortho.scenes import QPSK, Transmission, aligned
from matplotlib.figure import Figure

SAMPLE_RATE, CARRIER, BAUD = 48000, 12000, 2400
SOUND_SPEED = 1500
HYDROPHONES, SNR_DB = 4, 12
KNOWN, SYMBOLS, LEAD_IN = 400, 12000, 200
DECIMATION = 5
POINTS = QPSK * np.exp(0.25j * np.pi)
# The direct path, and bounces off the surface and the bottom: delays in symbols, and sizes.
DELAYS, SIZES = np.array([0, 3.4, 9.7, 17.2, 28.5]), np.array([1, 0.8, 0.6, 0.45, 0.3])


def hydrophone(sent: np.ndarray, doppler: float, rng: np.random.Generator) -> np.ndarray:
    """Real samples. Each hydrophone has its own phases, and slightly other delays."""
    gains = SIZES * np.exp(2j * np.pi * rng.random(len(SIZES)))
    delays = DELAYS + rng.uniform(0, 0.6, len(DELAYS))
    x = Transmission(
        SAMPLE_RATE / BAUD,
        SNR_DB + 3,  # taking the real part folds the noise, which costs 3 dB
        carrier=2 * np.pi * CARRIER / BAUD,
        clock_ppm=1e6 * doppler,
        delay=LEAD_IN,
        paths=tuple(zip(delays, gains, strict=True)),
    ).samples(np.pad(sent, (0, LEAD_IN)), rng)
    return x.real


def receive(audio: list[np.ndarray], preamble: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The soft symbols, and the first hydrophone's baseband."""
    receiver = ortho.receiver_cc(
        POINTS,
        SAMPLE_RATE / DECIMATION / BAUD,
        HYDROPHONES,
        preamble,
        num_taps_forward=16,
        num_taps_feedback=32,  # reaches the last path
    )
    flowgraph, symbols, baseband = gr.top_block(), blocks.vector_sink_c(), blocks.vector_sink_c()
    low_pass = filter.firdes.low_pass(1, SAMPLE_RATE, BAUD, BAUD)
    tuners = [
        filter.freq_xlating_fir_filter_fcf(DECIMATION, low_pass, CARRIER, SAMPLE_RATE)
        for _ in audio
    ]
    for port, (samples, tuner) in enumerate(zip(audio, tuners, strict=True)):
        flowgraph.connect(blocks.vector_source_f(samples), tuner, (receiver, port))
    flowgraph.connect(tuners[0], baseband)
    flowgraph.connect(receiver, symbols)
    flowgraph.run()
    return np.array(symbols.data()), np.array(baseband.data())


def draw(baseband: np.ndarray, sent: np.ndarray, soft: np.ndarray, doppler: float) -> Figure:
    figure = Figure(figsize=(7.5, 2.8), layout="constrained")
    channel, cloud = figure.subplots(1, 2, width_ratios=[2, 1])
    sps, span = SAMPLE_RATE // DECIMATION // BAUD, 100
    early, late = LEAD_IN - 10, LEAD_IN + 45
    turn = np.exp(2j * np.pi * CARRIER / BAUD * doppler * np.arange(8 * span))
    for first in (0, 8000):
        template = np.kron(sent[first : first + 8 * span] * turn, np.eye(sps)[0])
        part = baseband[sps * (first + early) : sps * (first + late) + len(template)]
        match = np.abs(np.correlate(part, template))
        delays = np.arange(len(match)) / sps + early - LEAD_IN
        channel.plot(delays, match / match.max(), label=f"at symbol {first}")
    channel.set(xlabel="delay, symbols", ylabel="size", title="The paths to one hydrophone")
    channel.legend()
    cloud.plot(soft.real, soft.imag, ".", markersize=1)
    cloud.set(aspect="equal", xlim=(-1.5, 1.5), ylim=(-1.5, 1.5), title="Output")
    return figure


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--speed", type=float, default=1.5, help="toward the hydrophones, in m/s")
    parser.add_argument("--seed", type=int, default=0, help="another one draws other paths")
    parser.add_argument("--plot", default="hydrophones.png")
    options = parser.parse_args()

    rng, doppler = np.random.default_rng(options.seed), options.speed / SOUND_SPEED
    sent = rng.choice(POINTS, SYMBOLS)
    audio = [hydrophone(sent, doppler, rng) for _ in range(HYDROPHONES)]
    soft, baseband = receive(audio, sent[:KNOWN])

    # The preamble settles the phase, so the output is only moved in time, and only once.
    data = aligned(soft, sent, symmetry=1, reach=2 * LEAD_IN)[KNOWN:]
    wrong = np.abs(np.angle(data / sent[KNOWN:])) > np.pi / 4
    print(f"the clocks drift apart by {SYMBOLS * abs(doppler):.0f} symbols")
    print(f"MSE: {10 * np.log10(np.mean(np.abs(data - sent[KNOWN:]) ** 2)):.1f} dB")
    print(f"symbol error rate: {wrong.mean():.4f}")
    draw(baseband, sent, data, doppler).savefig(options.plot)


if __name__ == "__main__":
    main()
