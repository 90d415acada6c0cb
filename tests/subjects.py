# SPDX-License-Identifier: GPL-3.0-or-later
"""Every block and algorithm with a scene that suits it. A new entry gets all the contract tests."""

from collections.abc import Callable
from dataclasses import dataclass, field

import numpy as np
from gnuradio import ortho
from gnuradio.ortho import scenes
from gnuradio.ortho.scenes import white_noise
from helpers import db


@dataclass(frozen=True)
class Subject:
    name: str
    arguments: dict
    scene: Callable
    """For n outputs: the samples of each input port, and the ideal output 0."""
    good_db: float
    """The error, at unit level, that it must get under."""
    variant: str = ""
    setters: dict = field(default_factory=dict)
    """Values for each key that has both a setter and a command."""
    length: int = 20000
    endurance: int = 10**7
    has_desired: bool = False
    decimation: int = 1
    keeps_level: bool = True
    any_level: bool = True
    learns: bool = True
    tolerance: float = 1e-3
    """Between SIMD targets."""

    def __str__(self):
        return f"{self.name}-{self.variant}".rstrip("-")

    def block(self):
        return getattr(ortho, self.name)(**self.arguments)

    def twin(self):
        return getattr(ortho.kernel, self.name)(**self.arguments)

    def signals(self, n=None):
        x, ideal = self.scene(n or self.length)
        return x.astype(np.complex64 if self.name.endswith("_cc") else np.float32), ideal

    def process(self, twin, x):
        if self.has_desired:
            result = twin.process(x[0] if len(x) == 2 else x[:-1], x[-1])
        else:
            result = twin.process(x)
        return result[0] if isinstance(result, tuple) else result

    def error_db(self, twin, y, ideal, level=1, part=slice(-2000, None)):
        late = twin.latency()
        miss = y[late:] / (level if self.keeps_level else 1) - ideal[: len(ideal) - late]
        return db(miss[part])


ARRAY = ortho.Array.linear(5, 0.15)
MICROPHONES = ortho.Array.linear(4, 0.05)


def _jammed(signature, jammer, real):
    def scene(n):
        wanted, other, *noise = white_noise((2 + len(signature), n), 1, real)
        mixed = np.outer(signature, wanted) + 10 * np.outer(jammer, other)
        return mixed + 0.03 * np.array(noise), wanted

    return scene


def _talkers(n):
    wanted, other, *noise = white_noise((6, n + 2), 2, real=True)
    wanted, other = (np.convolve(each, [0.5, 0, -0.5], "valid") for each in (wanted, other))
    x = scenes.plane_wave(wanted, MICROPHONES, 16000, 0)
    x += 3 * scenes.plane_wave(other, MICROPHONES, 16000, 50)
    return x + 0.01 * np.array(noise)[:, :n], wanted


def _beamformers():
    look, jammer = ARRAY.steering(10, 1e9), ARRAY.steering(-40, 1e9)
    radio = _jammed(look, jammer, real=False)
    real_look = np.array([1, 0.9, 1.1, 1.0])
    sound = _jammed(real_look, [1, -1, 0.5, 0.2], real=True)
    setters = {"norm_limit": [2.0, 0.0], "forgetting": [0.999, 1.0], "update_interval": [64, 999]}
    for algorithm in ["smi", "lms", "nlms", "qn", "rls"]:
        common = {"algorithm": algorithm, "response": [1]}
        more = {"endurance": 10**7 if algorithm in ("smi", "nlms", "lms") else 10**6}
        more |= {"variant": algorithm, "setters": setters}
        yield Subject("lcmv_beamformer_cc", common | {"constraints": look}, radio, -13, **more)
        yield Subject("lcmv_beamformer_ff", common | {"constraints": real_look}, sound, -13, **more)
    setters = setters | {"azimuth": [-20.0, 5.0], "derivatives": [1, 0]}
    aim = {"array": ARRAY, "frequency": 1e9, "azimuth": 10}
    yield Subject("steered_beamformer_cc", aim, radio, -20, setters=setters)
    aim = {"array": MICROPHONES, "sample_rate": 16000, "azimuth": 0, "taps": 9}
    yield Subject("steered_beamformer_ff", aim, _talkers, -10, setters=setters, endurance=10**6)
    blocking = {"constraints": np.column_stack([look, jammer]), "response": [1, 0]}
    yield Subject("householder_transform_cc", blocking, radio, -30, learns=False)


SUBJECTS = [*_beamformers()]
