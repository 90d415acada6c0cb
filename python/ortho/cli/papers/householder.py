# SPDX-License-Identifier: GPL-3.0-or-later
"""Figures 6 to 9 and Table VII of de Campos, Werner and Apolinário (2002).

The sidelobe cancellers are the NumPy references, with a difference blocking matrix in place of the
paper's sparse one. With an SVD blocking matrix they equal the Householder forms.
"""

import numpy as np

from ... import (
    beam_pattern,
    kernel,
    optimum_weights,
    plots,
    reference,
    scenes,
    steering_constraints,
)
from .report import Report, decibels

SAMPLES = 7000
SCENE = scenes.householder_paper_scene()
UNIT_WANTED = 10 ** (-SCENE.wanted.power_db / 20)  # the paper's LMS step diverges at unit noise
ANGLES = [each.azimuth for each in SCENE.interferers]
PUBLISHED = {
    "HCLMS": [-35.40, -23.38, -17.94, -32.85],
    "GSC-LMS": [-26.20, -13.29, -11.76, -22.99],
    "NHCLMS": [-31.50, -33.85, -24.82, -27.83],
    "GSC-NLMS": [-31.74, -21.39, -18.73, -22.67],
    "HCQN": [-32.92, -30.76, -28.66, -26.75],
    "GSC-QN": [-26.97, -27.29, -22.79, -24.88],
}


def _one_run(seed: int, constraints: tuple[np.ndarray, np.ndarray]) -> tuple[list, list]:
    """Each algorithm's squared error and last weights, in the order of PUBLISHED."""
    signal, rest = SCENE.parts(SAMPLES, seed)
    x = UNIT_WANTED * (signal + rest)
    blocking = reference.griffiths_jim_blocking(constraints[0])
    results = []
    for algorithm, step, canceller, its_step in [
        ("lms", 5e-4, reference.gsc_lms, 1e-5),
        ("nlms", 0.05, reference.gsc_nlms, 0.05),
        ("qn", 0.05, reference.gsc_qn, 0.05),
    ]:
        beam = kernel.lcmv_beamformer_cc(*constraints, 1, algorithm, step, 0, delta=1)
        results += [
            (beam.process(x), beam.weights()),
            canceller(x, *constraints, its_step, blocking),
        ]
    return [np.abs(y - UNIT_WANTED * signal[0]) ** 2 for y, _ in results], [w for _, w in results]


def run(report: Report) -> None:
    constraints = steering_constraints(SCENE.array, SCENE.frequency, 0, derivatives=2)
    runs = [_one_run(seed, constraints) for seed in report.seeds(100, "learning")]
    errors, weights = (np.array(each) for each in zip(*runs, strict=True))
    names = list(PUBLISHED)

    with report.figure("figure-6") as figure:
        means = decibels(errors.mean(axis=0).reshape(len(names), -1, 50).mean(axis=2))
        curves = {
            name: (np.arange(0, SAMPLES, 50), mean) for name, mean in zip(names, means, strict=True)
        }
        plots.plot_learning_curves(
            curves, "MSE against the wanted signal (dB)", axes=figure.subplots()
        )
    best = optimum_weights(SCENE.covariance, *constraints)
    for number, first in zip((7, 8, 9), (0, 2, 4), strict=True):
        shown = {names[i]: weights[0, i] for i in (first, first + 1)} | {"optimum": best}
        with report.figure(f"figure-{number}") as figure:
            plots.plot_pattern(
                shown, SCENE.array, SCENE.frequency, look=0, nulls=ANGLES, axes=figure.subplots()
            )

    rows: dict[str, object] = {}
    for index, name in enumerate(names):
        gains = [beam_pattern(w, SCENE.array, SCENE.frequency, ANGLES) for w in weights[:, index]]
        rows |= {
            name: decibels(np.mean(np.abs(gains) ** 2, axis=0)),
            f"{name}, published": PUBLISHED[name],
        }
    title = f"Table VII: RMS gain in dB toward the interferers, over {len(runs)} runs"
    report.table(title, [f"{angle}°" for angle in ANGLES], rows)
