# SPDX-License-Identifier: GPL-3.0-or-later
"""The direction finder on a KrakenSDR's ring, with a search every 8192 samples."""

import warnings
from collections.abc import Iterator
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
from gnuradio import ortho
from gnuradio.ortho.scenes import ArrayScene, Emitter, Reflection

from .measure import best_times, one_core, row

KRAKEN_RATE = 2.4e6
REPORT_INTERVAL = 8192
SCENE = ArrayScene(ortho.Array.circular(5, 0.102), 1e9, Emitter(40, 20), [Emitter(-70, 6)])
SCENES = {
    "two sources": SCENE,
    "a reflection": replace(SCENE, interferers=[], reflections=[Reflection(150, 0.7j)]),
    "uncalibrated": replace(SCENE, sensor_gains=[np.exp(1j * p) for p in (0, 2.5, 0.3, -2, 1)]),
}


def _feed(finder: Any, x: np.ndarray) -> None:
    for start in range(0, x.shape[1], REPORT_INTERVAL):
        finder.process(x[:, start : start + REPORT_INTERVAL])
        finder.spectrum()


def rows() -> Iterator[str]:
    for name, scene in SCENES.items():
        x = scene.samples(1 << 18)
        finder = ortho.kernel.direction_finder_c(scene.array, scene.frequency)
        with one_core(), warnings.catch_warnings():
            warnings.simplefilter("ignore", RuntimeWarning)
            (time,) = best_times(partial(_feed, finder, x))
        yield row(f"direction finder, {name}", x.shape[1] / time, "real time", KRAKEN_RATE)
