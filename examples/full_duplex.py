# SPDX-License-Identifier: GPL-3.0-or-later
"""A full-duplex radio hears a far station under the leakage of its own transmitter.

The leakage is 50 dB above the noise and 700 samples late, and has passed a nonlinear amplifier.
The far station is 20 dB above the noise, and never pauses.
"""

import numpy as np
from gnuradio import ortho
from gnuradio.ortho import scenes
from gnuradio.ortho.flowgraphs import run_block

SETTLED = slice(-50_000, None)


def decibels(x: np.ndarray) -> float:
    return float(10 * np.log10(np.var(x[SETTLED])))


def main() -> None:
    scene = scenes.leakage_scene(300_000, 20, sent_share=0.6, delay=700, backoff_db=12)
    print(f"over the noise before: {decibels(scene.received - scene.wanted):.1f} dB")
    for order in (1, 7):
        canceller = ortho.interference_canceller_cc(taps=32, nonlinear_order=order)
        cleaned = run_block(canceller, [scene.reference, scene.received])
        print(f"SINR with nonlinear_order {order}: {scene.sinr(cleaned, SETTLED):.1f} dB")
    print(f"over the noise after: {decibels(cleaned - scene.wanted):.1f} dB")
    print(f"delay of the first tap: {canceller.delay()} samples")


if __name__ == "__main__":
    main()
