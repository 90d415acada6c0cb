# SPDX-License-Identifier: GPL-3.0-or-later
"""Figures 6 to 8 of Gomes and Barroso (2008). Its MGK and QR-MLSL(K) are left out."""

from collections.abc import Callable
from typing import Any

import numpy as np

from ... import kernel, plots, reference, scenes
from ..wordlength import ARITHMETICS
from .report import Report, decibels

LENGTHS = [8, 12, 16, 20, 24, 32]
Maker = Callable[[int], scenes.FilterScene]


def _errors(scene: scenes.FilterScene, **arguments: Any) -> np.ndarray:
    lattice = kernel.lattice_filter_cc(scene.orders, 0.99, 0.01, **arguments)
    return np.abs(scene.d - lattice.process(scene.x, scene.d)[1]) ** 2


def _curve(errors: Any) -> tuple[np.ndarray, np.ndarray]:
    mean = np.mean(errors, axis=0).reshape(-1, 10).mean(axis=1)
    return 10 * np.arange(len(mean)), decibels(mean)


def _sweep(report: Report, make: Maker, bits: int, label: str, runs: int) -> dict[str, np.ndarray]:
    """Mean squared errors of shape (word lengths, samples)."""
    totals = []
    for seed in report.seeds(runs, label):
        scene = make(seed)
        rows = [
            [_errors(scene, word_length=length, integer_bits=bits, **more) for length in LENGTHS]
            for more in ARITHMETICS.values()
        ]
        totals.append([[_errors(scene)] * len(LENGTHS), *rows])
    return dict(zip(["float", *ARITHMETICS], np.mean(totals, axis=0), strict=True))


def _steady(
    report: Report, title: str, sweep: dict[str, np.ndarray], first: int, axes: Any
) -> None:
    rows = {name: decibels(errors[:, first:].mean(axis=1)) for name, errors in sweep.items()}
    report.table(f"{title}: steady MSE in dB against word length", LENGTHS, rows)
    plots.plot_learning_curves(
        {name: (LENGTHS, row) for name, row in rows.items()}, "MSE (dB)", axes=axes
    )
    axes.set(xlabel="word length (bits)", title=title)


def run(report: Report) -> None:
    makers: dict[str, Maker] = {
        "AR": lambda seed: scenes.ar_scene(seed=seed),
        "MA": lambda seed: scenes.ma_scene(seed=seed),
    }
    with report.figure("figure-6") as figure:
        for axes, (name, make) in zip(figure.subplots(1, 2), makers.items(), strict=True):
            runs = [make(seed) for seed in report.seeds(50, f"{name} in float")]
            plain = [np.abs(reference.rls(s.x, s.d, s.orders, 0.99, 0.01)) ** 2 for s in runs]
            curves = {
                each: _curve([_errors(s, arithmetic=each) for s in runs])
                for each in ("float", "givens")
            }
            plots.plot_learning_curves(curves | {"plain RLS": _curve(plain)}, "MSE (dB)", axes=axes)
            axes.set_title(name)

    with report.figure("figure-7", (10, 10)) as figure:
        for column, (name, make), shown in zip(
            figure.subplots(3, 2).T, makers.items(), [(16, 12), (24, 20)], strict=True
        ):
            sweep = _sweep(report, make, 5, f"{name} in fixed point", 20)
            for axes, length in zip(column[:2], shown, strict=True):
                curves = {
                    key: _curve([errors[LENGTHS.index(length)]]) for key, errors in sweep.items()
                }
                plots.plot_learning_curves(curves, "MSE (dB)", axes=axes).set_title(
                    f"{name}, {length} bits"
                )
            _steady(report, f"Figure 7, {name}", sweep, 800, column[2])

    with report.figure("figure-8", (14, 4)) as figure:
        *panels, gain = figure.subplots(1, 3)
        for axes, snr in zip(panels, (20, 35), strict=True):

            def link(seed: int, snr: float = snr) -> scenes.FilterScene:
                return scenes.multipath_link(2000, snr, seed).as_filter()

            sweep = _sweep(report, link, 6, f"DFE at {snr} dB", 10)
            _steady(report, f"Figure 8, DFE at SNR {snr} dB", sweep, 1500, axes)
        usual, extended = (
            decibels(sweep[key][:, 1500:].mean(axis=1)) for key in ("newton", "newton, extended")
        )
        plots.plot_learning_curves(
            {"extended precision": (LENGTHS, usual - extended)}, "gain (dB)", axes=gain
        )
        gain.set_xlabel("word length (bits)")
