# SPDX-License-Identifier: GPL-3.0-or-later
"""Table III and figures 1 to 4 of Chan and Yang (2004). RLS is the `exact` algorithm."""

import numpy as np

from ... import kernel, plots, reference, scenes
from .report import Report, decibels

NAMES = {"ta": "TA-QR-LS", "pta": "PTA-QR-LS", "a": "A-QR-LS", "qrlms": "QR-LMS", "exact": "RLS"}
PUBLISHED = {
    "ta": [0.02224, 0.07924, 0.09550],
    "a": [0.06597, 0.05838, 0.05546],
    "exact": [0.00070, 0.00238, 0.00267],
}
"""The largest of Table III's five errors, at each noise level."""
NOISES = (0.1, 0.2, 0.3)


def _course(scene: scenes.SystemScene, algorithm: str, weight: float, every: int = 1) -> np.ndarray:
    """The taps after each so many samples, from the paper's start."""
    delta = 0.01 if algorithm == "exact" else 1
    filter_ = kernel.qrls_filter_ff(
        scene.truth.shape[-1], algorithm, weight, delta=delta, vector_input=scene.x.ndim == 2
    )
    course = []
    for k in range(0, len(scene.d), every):
        filter_.process(scene.x[..., k : k + every], scene.d[k : k + every])
        course.append(filter_.taps())
    return np.array(course)


def _table_three(report: Report) -> None:
    rows = {}
    runs = [
        [scenes.arx_scene(800, "none", noise, seed) for noise in NOISES]
        for seed in report.seeds(100, "Table III")
    ]
    for algorithm, published in PUBLISHED.items():
        misses = [[_course(s, algorithm, 0.98, 800)[0] - s.truth[0] for s in run] for run in runs]
        rows[NAMES[algorithm]] = np.abs(np.mean(misses, axis=0)).max(axis=1)
        rows[f"{NAMES[algorithm]}, published"] = np.array(published)
    title = f"Table III: largest error of the mean estimate at sample 800, over {len(runs)} runs"
    report.table(title, [f"σ = {noise}" for noise in NOISES], rows, digits=4)


def _tracking(report: Report) -> None:
    scene = scenes.arx_scene(800, "slow")
    courses = {NAMES[each]: _course(scene, each, 0.7) for each in ("ta", "qrlms", "a")}
    courses["TLMS"] = reference.transform_lms(scene.x.T, scene.d, 0.1)[1]
    courses["RLS"] = _course(scene, "exact", 0.98)
    with report.figure("figure-1", (10, 9)) as figure:
        for axes, (name, course) in zip(
            figure.subplots(5, sharex=True), courses.items(), strict=True
        ):
            axes.plot(scene.truth[:, 0], "k:", course[:, 0], "C0")
            axes.set(ylabel=name, ylim=(-3, 3))

    runs = []
    for seed in report.seeds(100, "a sudden change"):
        scene = scenes.arx_scene(1200, "sudden", seed=seed)
        runs.append(
            [_course(scene, each, 0.98 if each == "exact" else 0.32, 4)[:, 0] for each in NAMES]
        )
    curves = {
        name: (range(0, 1200, 4), mean)
        for name, mean in zip(NAMES.values(), np.mean(runs, axis=0), strict=True)
    }
    with report.figure("figure-2") as figure:
        axes = plots.plot_learning_curves(curves, "a(k)", axes=figure.subplots())
        axes.plot(scene.truth[:, 0], "k:")
        axes.set_ylim(-2.2, -1)


def _echo(report: Report) -> None:
    algorithms, misses = ["ta", "pta", "a", "exact"], []
    for seed in report.seeds(100, "an echo path"):
        scene = scenes.short_echo_scene(2000, seed=seed)
        courses = np.array([_course(scene, each, 0.99, 20) for each in algorithms])
        misses.append(np.sum((courses - scene.truth) ** 2, axis=2))
    with report.figure("figure-3") as figure:
        for axes, index in zip(figure.subplots(1, 2, sharey=True), (0, 2), strict=True):
            axes.plot(scene.truth, "k:", courses[index, 24], "C0")
            axes.set(xlabel="tap", title=f"{NAMES[algorithms[index]]} after 500 samples")
    means = {
        NAMES[name]: row
        for name, row in zip(algorithms, decibels(np.mean(misses, axis=0)), strict=True)
    }
    with report.figure("figure-4") as figure:
        curves = {name: (range(20, 2001, 20), row) for name, row in means.items()}
        plots.plot_learning_curves(curves, "misalignment (dB)", axes=figure.subplots())
    rows = {name: row[[4, 24, 99]] for name, row in means.items()}
    report.table("Figure 4: misalignment in dB after so many samples", [100, 500, 2000], rows)


def run(report: Report) -> None:
    _table_three(report)
    _tracking(report)
    _echo(report)
