# SPDX-License-Identifier: GPL-3.0-or-later
"""Cancels a transmitter's leakage, 50 dB above the noise, in its own receiver.

For passive radar, connect the reference antenna in place of the transmitted samples: the direct
path and the clutter are then the echo.
"""

import numpy as np
from gnuradio import ortho
from gnuradio.ortho import scenes
from gnuradio.ortho.flowgraphs import run_block
from scipy.signal import firwin, lfilter

SAMPLE_RATE = 10e6
SAMPLES = 300_000


def decibels(x: np.ndarray) -> float:
    return float(10 * np.log10(np.mean(np.abs(x[-50_000:]) ** 2)))


def main() -> None:
    sent = lfilter(firwin(63, 0.6), 1, scenes.white_noise(SAMPLES, seed=1))
    leakage = lfilter(scenes.room_response(40, 6, delay=700, seed=2, real=False), 1, sent)
    noise = scenes.white_noise(SAMPLES, seed=3) * np.std(leakage) * 10 ** (-50 / 20)

    canceller = ortho.echo_canceller_cc(taps=128, block_size=64, sample_rate=SAMPLE_RATE)
    cleaned = run_block(canceller, [sent, leakage + noise])
    print(f"delay: {canceller.delay():.0f} samples")
    print(f"over the noise before: {decibels(leakage + noise) - decibels(noise):.1f} dB")
    print(f"over the noise after: {decibels(cleaned) - decibels(noise):.1f} dB")


if __name__ == "__main__":
    main()
