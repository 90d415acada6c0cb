# SPDX-License-Identifier: GPL-3.0-or-later
"""Follows a parameter that changes slowly, and one that jumps, with PTA-QR-LS and with RLS."""

import argparse

import numpy as np
from gnuradio import ortho
from gnuradio.ortho import scenes
from matplotlib.figure import Figure

WEIGHTS = {"slow": 0.7, "sudden": 0.32}
RLS_WEIGHT = 0.98


def first_parameter(scene: scenes.SystemScene, algorithm: str, weight: float) -> np.ndarray:
    """Its estimate after each sample."""
    filter_ = ortho.kernel.qrls_filter_ff(5, algorithm, weight, vector_input=True)
    course = []
    for k in range(len(scene.d)):
        filter_.process(scene.x[:, k : k + 1], scene.d[k : k + 1])
        course.append(filter_.taps()[0])
    return np.array(course)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--plot", default="tracking.png")
    options = parser.parse_args()

    figure = Figure(figsize=(10, 4), layout="constrained")
    for axes, (change, weight) in zip(figure.subplots(1, 2), WEIGHTS.items(), strict=True):
        scene = scenes.arx_scene(900, change, seed=1)
        axes.plot(scene.truth[:, 0], "k", linewidth=3, alpha=0.3, label="true")
        for label, algorithm, w in [("pta", "pta", weight), ("RLS", "exact", RLS_WEIGHT)]:
            course = first_parameter(scene, algorithm, w)
            axes.plot(course, linewidth=1, label=label)
            miss = np.median(np.abs(course - scene.truth[:, 0])[785:835])
            print(f"median error, {change} change, {label}: {miss:.3f}")
        axes.set(xlabel="samples", ylabel="a(k)", title=f"A {change} change")
        axes.set_ylim((-3, 3) if change == "slow" else (-2.5, -1))
        axes.legend(loc="upper left")
    figure.savefig(options.plot)


if __name__ == "__main__":
    main()
