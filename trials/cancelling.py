# SPDX-License-Identifier: GPL-3.0-or-later
"""The interference canceller under a wanted signal that never pauses."""

from functools import partial
from typing import Any

import numpy as np
from gnuradio import ortho
from gnuradio.ortho import scenes
from gnuradio.ortho.reference.cancel import least_squares

from .measure import Kind, Metric

TAPS = 32
SINR = Metric("SINR, dB", higher_is_better=True, large_loss=3)
CLUTTER = Metric("noise and clutter over the noise, dB", False, number_format=".2f")
TARGET = Metric("the weakest target's gain, dB", True, number_format=".2f")


def _cleaned(scene: scenes.InterferenceScene, taps: int = TAPS, **settings: Any) -> np.ndarray:
    suffix = "cc" if np.iscomplexobj(scene.received) else "ff"
    canceller = getattr(ortho.kernel, f"interference_canceller_{suffix}")(taps, **settings)
    return np.asarray(canceller.process(scene.reference, scene.received)[0])


def _leakage(n: int, rng: np.random.Generator, **more: Any) -> scenes.InterferenceScene:
    """Half of the signals are white. The wanted one is from 10 to 40 dB over the noise."""
    return scenes.leakage_scene(
        n,
        rng.uniform(10, 40),
        wanted_share=rng.choice([1, 10 ** rng.uniform(-1.7, -0.3)]),
        sent_share=rng.choice([1, rng.uniform(0.4, 0.8)]),
        seed=rng,
        **more,
    )


def _beside_least_squares(
    scene: scenes.InterferenceScene, learned: slice, **settings: Any
) -> dict[str, float]:
    """Both are judged on the samples that follow those that least squares learns from."""
    judged = slice(learned.stop, None)
    best = least_squares(scene.reference, scene.received, TAPS, learned)
    return {
        "gr-ortho": scene.sinr(_cleaned(scene, **settings), judged),
        "least squares": scene.sinr(best, judged),
        "no cancelling": scene.sinr(scene.received, judged),
    }


def _steady(rng: np.random.Generator) -> dict[str, float]:
    return _beside_least_squares(_leakage(520_000, rng), slice(0, 500_000))


def _jump(least_db: float, most_db: float, rng: np.random.Generator) -> dict[str, float]:
    at = int(rng.integers(150_000, 250_000))
    scene = _leakage(at + 55_000, rng, jump_at=at, jump_db=rng.uniform(least_db, most_db))
    return _beside_least_squares(scene, slice(at, at + 50_000))


def _delayed(rng: np.random.Generator) -> dict[str, float]:
    """The oracle is told the delay."""
    delay = int(rng.integers(4000))
    scene, judged = _leakage(170_000, rng, delay=delay), slice(150_000, None)
    known = np.pad(scene.reference, (delay, 0))[: len(scene.reference)]
    best = least_squares(known, scene.received, TAPS, slice(judged.start))
    return {
        "gr-ortho": scene.sinr(_cleaned(scene), judged),
        "least squares": scene.sinr(best, judged),
    }


def _drift(rng: np.random.Generator) -> dict[str, float]:
    scene, judged = _leakage(300_000, rng, doppler=10 ** rng.uniform(-7, -5)), slice(150_000, None)
    fixed = [scene.sinr(_cleaned(scene, memory=memory), judged) for memory in 4 ** np.arange(4, 10)]
    return {
        "gr-ortho": scene.sinr(_cleaned(scene), judged),
        "the best fixed memory": max(fixed),
        "the longest memory": fixed[-1],
    }


def _amplifier(rng: np.random.Generator) -> dict[str, float]:
    backoff_db = rng.uniform(8, 14)
    scene = scenes.leakage_scene(220_000, rng.uniform(10, 20), backoff_db=backoff_db, seed=rng)
    judged = slice(200_000, None)
    sent = scenes.amplified(scene.reference, backoff_db)
    best = least_squares(sent, scene.received, TAPS, slice(judged.start))
    return {
        "gr-ortho, order 7": scene.sinr(_cleaned(scene, nonlinear_order=7), judged),
        "gr-ortho, order 1": scene.sinr(_cleaned(scene), judged),
        "the amplifier known": scene.sinr(best, judged),
    }


def _speech(rng: np.random.Generator) -> dict[str, float]:
    """The second half of 10 s."""
    scene, judged = scenes.noisy_speech_scene(seed=rng), slice(80_000, None)
    return {
        "gr-ortho": scene.sinr(_cleaned(scene, 64), judged),
        "least squares": scene.sinr(least_squares(scene.reference, scene.received, 64), judged),
        "no cancelling": scene.sinr(scene.received, judged),
    }


def radar(broadcast: str, rng: np.random.Generator) -> dict[str, tuple[float, float]]:
    """The floor and the weakest target, in the second half of 1 s at 2 MS/s. One is at 20 Hz."""
    dopplers = [20 * rng.choice([-1, 1]), rng.uniform(40, 200)]
    targets = [scenes.Target(int(rng.integers(5, 48)), each, -10) for each in dopplers]
    scene, judged = scenes.radar_scene(2_000_000, targets, broadcast, seed=rng), slice(10**6, None)
    canceller = ortho.kernel.interference_canceller_cc(64, memory=10**6)
    echoes = scene.echoes[:, judged]

    def figures(output: np.ndarray) -> tuple[float, float]:
        gains = np.linalg.solve(echoes.conj() @ echoes.T, echoes.conj() @ output[judged])
        floor = np.mean(np.abs(output[judged] - gains @ echoes) ** 2)
        return 10 * np.log10(floor), 20 * np.log10(np.abs(gains).min())

    return {
        "gr-ortho": figures(canceller.process(scene.reference, scene.surveillance[0])[0]),
        "no clutter": figures(scene.noise + scene.echoes.sum(axis=0)),
    }


def _radar_figure(broadcast: str, index: int, rng: np.random.Generator) -> dict[str, float]:
    return {method: both[index] for method, both in radar(broadcast, rng).items()}


KINDS = {
    "steady": Kind(_steady, SINR, "least squares", 30),
    "jump": Kind(partial(_jump, 3, 3), SINR, "least squares", 30),
    "small jump": Kind(partial(_jump, -30, 0), SINR, "least squares", 30),
    "delay": Kind(_delayed, SINR, "least squares", 30),
    "drift": Kind(_drift, SINR, "the best fixed memory", 20),
    "amplifier": Kind(_amplifier, SINR, "the amplifier known", 10),
    "speech": Kind(_speech, SINR, "least squares", 20),
    "FM clutter": Kind(partial(_radar_figure, "fm", 0), CLUTTER, "no clutter", 3),
    "FM targets": Kind(partial(_radar_figure, "fm", 1), TARGET, "no clutter", 3),
    "OFDM clutter": Kind(partial(_radar_figure, "ofdm", 0), CLUTTER, "no clutter", 3),
    "OFDM targets": Kind(partial(_radar_figure, "ofdm", 1), TARGET, "no clutter", 3),
}
