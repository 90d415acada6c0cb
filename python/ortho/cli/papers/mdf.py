# SPDX-License-Identifier: GPL-3.0-or-later
"""Figures 9 and 10 of Merched and Sayed (2000): 64 taps on a sharply resonant input."""

import numpy as np
from scipy.signal import lfilter

from ... import kernel, plots, scenes
from .report import Report, decibels

SAMPLES, TAPS, FRAME = 20000, 64, 200
BLOCK_SIZES = {9: {"dft": 64, "dct": 64, "dht": 32}, 10: {"dft": 16, "dct": 32, "dht": 8}}


def _errors(seed: int, sizes: dict[str, int]) -> list[np.ndarray]:
    x = scenes.autoregressive(SAMPLES, [-1.9, 0.99], seed)
    d = lfilter(scenes.white_noise(TAPS, seed + 1000, real=True), 1, x)
    d /= np.std(d)
    # A step of 1 here is the paper's M / N.
    filters = [
        kernel.mdf_filter_ff(TAPS, m, name, 1.0, delayless=True, guarded=False)
        for name, m in sizes.items()
    ]
    return [np.mean(each.process(x, d)[0].reshape(-1, FRAME) ** 2, axis=1) for each in filters]


def run(report: Report) -> None:
    for number, sizes in BLOCK_SIZES.items():
        runs = [_errors(seed, sizes) for seed in report.seeds(100, f"figure {number}")]
        names = [f"{name.upper()}, M = {m}" for name, m in sizes.items()]
        means = dict(zip(names, decibels(np.mean(runs, axis=0)), strict=True))
        with report.figure(f"figure-{number}") as figure:
            curves = {name: (range(0, SAMPLES, FRAME), mean) for name, mean in means.items()}
            plots.plot_learning_curves(curves, "MSE (dB)", axes=figure.subplots())
        rows = {name: mean[[4, 24, 99]] for name, mean in means.items()}
        report.table(f"Figure {number}: MSE in dB after so many samples", [1000, 5000, 20000], rows)
