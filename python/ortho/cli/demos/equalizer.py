# SPDX-License-Identifier: GPL-3.0-or-later
"""A multipath link, through the lattice DFE and through GNU Radio's."""

import numpy as np
from matplotlib.figure import Figure

from ... import lattice_dfe_cc, plots, scenes
from ...flowgraphs import run_block, tag
from ...peers import gnuradio_symbols

TRAINING = 100
RUNS = 20


def run(figure: Figure) -> tuple[str, dict[str, str]]:
    misses: dict[str, list[np.ndarray]] = {"lattice DFE": [], "GNU Radio's NLMS DFE": []}
    for seed in range(RUNS):
        link = scenes.multipath_link(1000, seed=seed)
        dfe = lattice_dfe_cc(scenes.QPSK, training_sequence=link.symbols[:TRAINING])
        soft = run_block(dfe, link.x, tags=[tag(0, "corr_est")])[dfe.latency() :]
        for runs, found in zip(
            misses.values(), [soft, gnuradio_symbols(link, TRAINING)], strict=True
        ):
            runs.append(np.abs(found[:980] - link.symbols[:980]) ** 2)
    curves = {name: 10 * np.log10(np.mean(runs, axis=0)) for name, runs in misses.items()}

    before, after, learning = figure.subplots(1, 3, width_ratios=[1, 1, 1.6])
    plots.plot_constellation(link.x[0, ::2] / np.std(link.x), scenes.QPSK, before)
    plots.plot_constellation(soft[TRAINING:], scenes.QPSK, after)
    smooth = {n: (np.arange(0, 980, 5), c.reshape(-1, 5).mean(axis=1)) for n, c in curves.items()}
    plots.plot_learning_curves(smooth, "MSE (dB)", axes=learning)
    before.set_title("Received")
    after.set_title("Equalized")
    learning.set(title=f"Mean of {RUNS} runs", xlabel="symbols")

    ours, theirs = curves.values()
    return "Equalizer: QPSK through three paths, 100 training symbols", {
        "MSE at symbol 100": f"{ours[95:105].mean():5.1f} dB",
        "GNU Radio's NLMS there": f"{theirs[95:105].mean():5.1f} dB",
        "MSE in the end": f"{ours[500:].mean():5.1f} dB",
        "GNU Radio's NLMS then": f"{theirs[500:].mean():5.1f} dB",
    }
