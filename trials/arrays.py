# SPDX-License-Identifier: GPL-3.0-or-later
"""The steered beamformer under jammers, with sensor errors and a pointing error."""

from collections.abc import Callable
from functools import partial

import numpy as np
from gnuradio import ortho
from gnuradio.ortho import scenes

from .measure import Kind, Metric

SAMPLES = 32768
SINR = Metric("SINR, dB", higher_is_better=True, large_loss=10)


def _trial(
    draw: Callable[[np.random.Generator], scenes.AimedScene], rng: np.random.Generator
) -> dict[str, float]:
    scene, azimuth = draw(rng)
    beam = ortho.kernel.steered_beamformer_cc(scene.array, scene.frequency, azimuth)
    beam.process(scene.samples(SAMPLES, rng))
    return {
        "gr-ortho": float(scene.sinr(beam.weights())),
        "optimum": scene.optimum_sinr(),
        "fixed beam": float(scene.sinr(scene.array.steering(azimuth, scene.frequency))),
    }


KINDS = {
    "small": Kind(partial(_trial, scenes.small_array_scene), SINR, "optimum"),
    "weak": Kind(partial(_trial, scenes.weak_signal_scene), SINR, "optimum"),
    "large": Kind(partial(_trial, scenes.large_array_scene), SINR, "optimum"),
    "reflection": Kind(partial(_trial, scenes.reflection_scene), SINR, "optimum"),
}
