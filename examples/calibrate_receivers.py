# SPDX-License-Identifier: GPL-3.0-or-later
"""The calibrator in a headless flowgraph: five receivers with ripple, and a wideband jammer.

Name a file to get a picture of the result.
"""

import sys

import numpy as np
from gnuradio import blocks, gr, ortho
from gnuradio.ortho.scenes import white_noise

FREQUENCY, SAMPLES, RIPPLE_DB = 433e6, 1 << 15, 0.4
ARRAY = ortho.Array.circular(5, radius=0.236)
OFFSETS = np.fft.fftfreq(SAMPLES, 1.0)


def noise_in(low: float, high: float, rng: np.random.Generator) -> np.ndarray:
    """Of unit power, between two frequencies in cycles a sample."""
    inside = (low < OFFSETS) & (high > OFFSETS)
    return np.fft.ifft(inside * white_noise(SAMPLES, rng), norm="ortho") / np.sqrt(high - low)


def random_responses(rng: np.random.Generator) -> np.ndarray:
    """Each receiver has its own delay and phase, and an echo that ripples its passband."""
    delay, lag = rng.uniform(0, 500, (5, 1)), rng.uniform(1, 6, (5, 1))
    phase, echo = np.exp(2j * np.pi * rng.random((2, 5, 1)))
    turn = -2j * np.pi * OFFSETS
    ripple = 1 + (10 ** (RIPPLE_DB / 20) - 1) * echo * np.exp(lag * turn)
    return phase * np.exp(delay * turn) * ripple


def sinr(signal: np.ndarray, rest: np.ndarray) -> float:
    """Of the best narrowband beam toward 0 degrees."""
    weights = np.linalg.solve(rest @ rest.conj().T, ARRAY.steering(0, FREQUENCY).ravel()).conj()
    return float(10 * np.log10(np.var(weights @ signal) / np.var(weights @ rest)))


def draw(outputs: dict[str, np.ndarray], path: str) -> None:
    from matplotlib.figure import Figure
    from scipy.signal import welch

    figure = Figure(figsize=(7, 3.2), layout="constrained")
    axes = figure.subplots()
    for label, y in outputs.items():
        offsets, power = welch([y[0], *(y[1:] - y[0])], detrend=False, return_onesided=False)
        mismatch = 10 * np.log10(power[1:].mean(axis=0) / power[0])
        axes.plot(*np.fft.fftshift([offsets, mismatch], axes=1), label=label)
    axes.set(xlim=(-0.44, 0.44), xlabel="frequency (cycles a sample)")
    axes.set(ylim=(-70, 10), ylabel="difference between channels (dB)")
    axes.grid(alpha=0.3)
    axes.legend(loc="upper right", bbox_to_anchor=(1, 0.87), ncols=3, fontsize="small")
    figure.savefig(path, dpi=90)


def main() -> None:
    rng = np.random.default_rng(0)
    responses = random_responses(rng)

    def receive(x: np.ndarray) -> np.ndarray:
        return np.fft.ifft(np.fft.fft(x) * responses)

    def arriving(azimuth: float, x: np.ndarray) -> np.ndarray:
        return np.outer(ARRAY.steering(azimuth, FREQUENCY), x)

    source = 30 * white_noise(SAMPLES, rng)
    flowgraph, block = gr.top_block(), ortho.array_calibrator_cc(5)
    for port, samples in enumerate(receive(source + white_noise((5, SAMPLES), rng))):
        flowgraph.connect(blocks.vector_source_c(samples), (block, port))
    flowgraph.run()

    def aligned(x: np.ndarray, calibration: dict) -> np.ndarray:
        twin = ortho.kernel.array_calibrator_cc(5)
        twin.set_calibration(**calibration)
        return twin.process(receive(x))[:, 4096:]

    signal = arriving(0, noise_in(-0.45, 0.45, rng))
    rest = arriving(100, 100 * noise_in(-0.45, 0.45, rng)) + white_noise((5, SAMPLES), rng)
    measured = block.calibration()
    cases = {"delay and gain only": measured | {"responses": None}, "calibrated": measured}
    print(f"SINR with perfect receivers: {sinr(signal, rest):.1f} dB")
    for label, each in cases.items():
        print(f"SINR, {label}: {sinr(aligned(signal, each), aligned(rest, each)):.1f} dB")
    if len(sys.argv) > 1:
        probe = noise_in(-0.46, 0.46, rng)
        outputs = {label: aligned(probe, each) for label, each in cases.items()}
        draw({"as received": receive(probe)} | outputs, sys.argv[1])


if __name__ == "__main__":
    main()
