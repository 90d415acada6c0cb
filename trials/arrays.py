# SPDX-License-Identifier: GPL-3.0-or-later
"""The steered beamformer under jammers, with sensor errors and a pointing error."""

from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
from gnuradio import ortho
from gnuradio.ortho import scenes

from .measure import Kind, Metric

SAMPLES = 32768
TIME = np.arange(120_000)
SINR = Metric("SINR, dB", higher_is_better=True, large_loss=10)


def _still(
    draw: Callable[[np.random.Generator], scenes.AimedScene], rng: np.random.Generator
) -> dict[str, float]:
    scene, azimuth = draw(rng)
    x, look = scene.samples(SAMPLES, rng), scene.array.steering(azimuth, scene.frequency)
    steered = partial(ortho.kernel.steered_beamformer_cc, scene.array, scene.frequency, azimuth)
    beams: dict[str, Any] = {
        "gr-ortho": steered(),
        "no geometry": ortho.kernel.lcmv_beamformer_cc(look, [1]),
        "norm limit 1.5": steered(norm_limit=1.5),
    }
    scores = {}
    for name, beam in beams.items():
        beam.process(x)
        scores[name] = float(scene.sinr(beam.weights()))
    return scores | {"optimum": scene.optimum_sinr(), "fixed beam": float(scene.sinr(look))}


def _steady(rng: np.random.Generator) -> scenes.JammedRing:
    return scenes.jammed_ring(np.full(len(TIME), rng.uniform(60, 300)), seed=rng)


def _moving(rng: np.random.Generator) -> scenes.JammedRing:
    return scenes.jammed_ring(rng.uniform(60, 250) + TIME / 2400, seed=rng)


def _hopping(rng: np.random.Generator) -> scenes.JammedRing:
    return scenes.jammed_ring(rng.uniform(60, 300, 6)[TIME // 20_000], seed=rng)


def _pulsed(rng: np.random.Generator) -> scenes.JammedRing:
    return scenes.jammed_ring(rng.uniform(60, 300, 240)[TIME // 500], TIME % 500 < 100, seed=rng)


def _changing(
    draw: Callable[[np.random.Generator], scenes.JammedRing], rng: np.random.Generator
) -> dict[str, float]:
    scene = draw(rng)
    steered = partial(ortho.kernel.steered_beamformer_cc, scene.array, scene.frequency, 0)
    beams: dict[str, Any] = {
        "gr-ortho": steered(),
        "look-ahead 256": steered(lookahead=256),
        "norm limit 1.5": steered(norm_limit=1.5),
    }
    scores = {
        name: scene.sinr(beam.process(scene.x), beam.latency()) for name, beam in beams.items()
    }
    fixed = scene.array.steering(0, scene.frequency).conj() @ scene.x
    return scores | {"optimum": scene.optimum_sinr, "fixed beam": scene.sinr(fixed)}


_STILL = {
    "small": scenes.small_array_scene,
    "weak": scenes.weak_signal_scene,
    "large": scenes.large_array_scene,
    "reflection": scenes.reflection_scene,
    "crowded": scenes.crowded_scene,
    "unequal noise": scenes.unequal_noise_scene,
    "strong signal": scenes.strong_signal_scene,
}
_CHANGING = {"steady": _steady, "moving": _moving, "hopping": _hopping, "pulsed": _pulsed}
KINDS = {name: Kind(partial(_still, draw), SINR, "optimum") for name, draw in _STILL.items()} | {
    name: Kind(partial(_changing, draw), SINR, "optimum", count=20)
    for name, draw in _CHANGING.items()
}
