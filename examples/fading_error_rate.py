# SPDX-License-Identifier: GPL-3.0-or-later
"""Symbol error rate on a fading two-antenna channel, beside GNU Radio's DFE and the best possible.

Each burst meets new Rayleigh gains on three paths to each antenna. GNU Radio's equalizer takes one
antenna, so it is given the stronger one.
"""

import argparse
from dataclasses import replace

import numpy as np
from gnuradio import ortho
from gnuradio.ortho import scenes
from gnuradio.ortho.peers import gnuradio_symbols
from matplotlib.figure import Figure
from scipy.special import erfc

SNRS = range(0, 18, 3)
DELAYS = (0.0, 1.3, 4.6)
PROFILE = np.array([1.0, 0.6, 0.3]) / np.sqrt(1.45)
TRAINING, LENGTH = 100, 600


def burst(snr_db: float, seed: int) -> list[float]:
    """The error rates of the lattice, of GNU Radio's DFE, and of a lone symbol's matched filter."""
    gains = PROFILE * scenes.white_noise((2, 3), seed)
    energy = np.sum(np.abs(scenes.link_responses(gains, DELAYS, 2)) ** 2)
    power = np.sum(scenes.link_responses([1], [0], 2) ** 2) / 2  # of a sample, over all fades
    link = scenes.multipath_link(LENGTH, snr_db, seed, gains=gains, signal_power=power)
    sent = link.symbols[TRAINING : LENGTH - 20]

    def error_rate(soft: np.ndarray) -> float:
        return float(np.mean(np.abs(np.angle(soft[TRAINING : LENGTH - 20] / sent)) > np.pi / 4))

    dfe = ortho.kernel.lattice_dfe_cc(scenes.QPSK, 2, training_sequence=link.symbols[:TRAINING])
    stronger = link.x[[np.argmax(np.var(link.x, axis=1))]]
    wrong_bit = erfc(np.sqrt(energy / power * 10 ** (snr_db / 10) / 2)) / 2
    return [
        error_rate(dfe.process(link.x, [0])[dfe.latency() :]),
        error_rate(gnuradio_symbols(replace(link, x=stronger / np.std(stronger)), TRAINING, 0.2)),
        1 - (1 - wrong_bit) ** 2,
    ]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--bursts", type=int, default=500, help="at each SNR")
    parser.add_argument("--plot", default="fading-error-rate.png")
    options = parser.parse_args()

    print("SNR (dB)   lattice  GNU Radio      bound")
    rates = []
    for snr in SNRS:
        rates.append(np.mean([burst(snr, seed) for seed in range(options.bursts)], axis=0))
        print(f"at {snr:2}:  " + "".join(f"{rate:11.6f}" for rate in rates[-1]))
    figure = Figure(figsize=(6, 4), layout="constrained")
    axes = figure.subplots()
    labels = ["lattice DFE, both antennas", "GNU Radio's NLMS DFE", "matched-filter bound"]
    axes.semilogy(SNRS, np.where(np.array(rates) > 0, rates, np.nan), "o-", label=labels)
    axes.set(xlabel="mean SNR of a sample (dB)", ylabel="symbol error rate", ylim=(1e-6, 1))
    axes.grid(alpha=0.3)
    axes.legend()
    figure.savefig(options.plot)


if __name__ == "__main__":
    main()
