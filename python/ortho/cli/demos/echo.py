# SPDX-License-Identifier: GPL-3.0-or-later
"""A call with a late echo, unequal clocks and double talk, through the canceller."""

import numpy as np
from matplotlib.figure import Figure
from scipy.signal import fftconvolve

from ... import echo_canceller_ff, scenes
from ...flowgraphs import run_block

RATE = 16000
SECONDS = 12
DELAY = 4000
PPM = 50


def run(figure: Figure) -> tuple[str, dict[str, str]]:
    n = RATE * SECONDS
    time = np.arange(n) / RATE
    far = scenes.synthetic_speech(n, RATE, seed=1)
    both_talk = (time > 8) & (time < 11)
    near = scenes.synthetic_speech(n, RATE, seed=2) * both_talk + 1e-4 * scenes.white_noise(
        n, 3, True
    )
    echo = scenes.drifted(fftconvolve(far, scenes.room_response(2000, 250, DELAY))[:n], PPM)

    canceller = echo_canceller_ff(2048, 128, RATE)
    late = canceller.latency()
    cleaned = run_block(canceller, np.pad([far, echo + near], ((0, 0), (0, late))))[late:]
    left = cleaned - near

    axes = figure.subplots()
    for label, signal in {"echo": echo, "near end": near, "echo left": left}.items():
        frames = np.mean(signal.reshape(-1, 1600) ** 2, axis=1)
        axes.plot(time[::1600], 10 * np.log10(frames + 1e-9), label=label)
    axes.set(xlabel="seconds", ylabel="power (dB)", title="Echo canceller")
    axes.grid(alpha=0.3)
    axes.legend(fontsize="small")

    def erle(part: np.ndarray) -> str:
        return f"{10 * np.log10(np.sum(echo[part] ** 2) / np.sum(left[part] ** 2)):5.1f} dB"

    return f"Echo canceller: a delay of {DELAY} samples, and clocks {PPM} ppm apart", {
        "ERLE in single talk": erle((time > 4) & (time < 8)),
        "ERLE in double talk": erle(both_talk),
        "delay found": f"{canceller.delay():.0f} samples",
        "drift found": f"{canceller.drift():.0f} ppm",
    }
