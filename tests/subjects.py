# SPDX-License-Identifier: GPL-3.0-or-later
"""Every block and algorithm with a scene that suits it. A new entry gets all the contract tests."""

from collections.abc import Callable
from dataclasses import dataclass, field
from functools import partial

import numpy as np
from gnuradio import ortho
from gnuradio.ortho import reference, scenes
from gnuradio.ortho.scenes import white_noise
from helpers import db
from scipy.signal import lfilter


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
    trained: bool = False
    """Whether a signal must begin with a training start."""

    def __str__(self):
        return f"{self.name}-{self.variant}".rstrip("-")

    def block(self):
        return getattr(ortho, self.name)(**self.arguments)

    def twin(self):
        return getattr(ortho.kernel, self.name)(**self.arguments)

    def signals(self, n=None):
        x, ideal = self.scene(n or self.length)
        return x.astype(np.complex64 if self.name.endswith("_cc") else np.float32), ideal

    def process(self, twin, x, start=None):
        """`start` is the sample at which the scene begins, if it does."""
        if self.has_desired:
            result = twin.process(x[0] if len(x) == 2 else x[:-1], x[-1])
        elif self.trained and start is not None:
            result = twin.process(x, [start])
        else:
            result = twin.process(x)
        return result[0] if isinstance(result, tuple) or result.ndim == 2 else result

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


def _talkers(n, microphones=MICROPHONES):
    wanted, other, *noise = white_noise((6, n + 2), 2, real=True)
    wanted, other = (np.convolve(each, [0.5, 0, -0.5], "valid") for each in (wanted, other))
    x = scenes.plane_wave(wanted, microphones, 16000, 0)
    x += 3 * scenes.plane_wave(other, microphones, 16000, 50)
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
    more = {"variant": "nlms", "setters": setters, "endurance": 10**5}
    yield Subject("steered_beamformer_cc", aim | {"algorithm": "nlms"}, radio, -13, **more)
    more["variant"] = "lookahead"
    yield Subject("steered_beamformer_cc", aim | {"lookahead": 100}, radio, -20, **more)
    more["variant"] = "wideband"
    wide = aim | {"sample_rate": 1e5, "taps": 3}
    yield Subject("steered_beamformer_cc", wide, radio, -20, **more)
    aim = {"array": MICROPHONES, "sample_rate": 16000, "azimuth": 0, "taps": 9}
    yield Subject("steered_beamformer_ff", aim, _talkers, -10, setters=setters, endurance=10**6)
    blocking = {"constraints": np.column_stack([look, jammer]), "response": [1, 0]}
    yield Subject("householder_transform_cc", blocking, radio, -30, learns=False)


def _subband_beamformers():
    setters = {"azimuth": [-20.0, 5.0], "norm_limit": [1.0, 0.0], "memory": [2000.0, 1e6]}
    setters |= {"pointing_tolerance": [20.0, 0.0]}
    common = {"setters": setters, "endurance": 10**6}
    radio = _jammed(ARRAY.steering(10, 1e9), ARRAY.steering(-40, 1e9), real=False)
    aim = {"array": ARRAY, "sample_rate": 1e6, "azimuth": 10, "frequency": 1e9}
    yield Subject("subband_beamformer_cc", aim, radio, -18, **common)
    ring = ortho.Array.circular(4, 0.04)
    aim = {"array": ring, "sample_rate": 16000, "azimuth": 0, "fft_size": 128}
    sound = partial(_talkers, microphones=ring)
    yield Subject("subband_beamformer_ff", aim, sound, -10, **common)


class SubjectOfAnyPhase(Subject):
    """For a method that cannot know the signal's phase."""

    def error_db(self, twin, y, ideal, level=1, part=slice(-2000, None)):
        turn = np.exp(1j * np.angle(np.vdot(ideal[part], y[part])))
        return super().error_db(twin, y, turn * ideal, level, part)


def _blind_beamformers():
    def mixed(*signatures):
        """Two QPSK signals and a Gaussian one."""

        def scene(n):
            sources = white_noise((3, n), 11)
            sources[:2] = (np.sign(sources[:2].real) + 1j * np.sign(sources[:2].imag)) / np.sqrt(2)
            x = np.transpose(signatures) @ sources
            return x + 0.03 * white_noise(x.shape, 12), sources[0]

        return scene

    name = "blind_beamformer_cc"
    none, jammer = np.zeros(4), 10 * np.array([1, 1j, -0.7, 0.5 - 1j])
    main_antenna = mixed([1, 0, 0, 0], none, jammer / 5)
    for taps in 1, 3:
        more = {"variant": f"power_inversion-{taps}", "endurance": 10**6}
        more["setters"] = {"memory": [512, 4096], "jammer_margin": [1.0, 15.0]}
        yield Subject(name, {"num_inputs": 4, "taps": taps}, main_antenna, -20, **more)
    wanted = [1, -0.6j, 0.5 + 0.5j, 0.3]
    arguments = {"num_inputs": 4, "method": "max_ratio"}
    yield SubjectOfAnyPhase(
        name, arguments, mixed(wanted, none, none), -31, **more | {"variant": "max_ratio"}
    )
    arguments = {"num_inputs": 4, "method": "constant_modulus"}
    more |= {"variant": "constant_modulus", "keeps_level": False}
    crowded = mixed(wanted, [0.35, 0.35, 0.35j, -0.35], jammer)
    yield SubjectOfAnyPhase(name, arguments, crowded, -27, **more)


def _system(orders, real, level=1.0):
    def scene(n):
        x = lfilter([0.6], [1, -0.8], white_noise((len(orders), n), 5, real)) * level
        taps = white_noise(sum(orders), 6, real) / np.sqrt(sum(orders))
        noise = 0.01 * level * white_noise(n, 7, real)
        return np.vstack([x, reference.regressors(x, orders) @ taps + noise]), noise

    return scene


def _link(n):
    link = scenes.multipath_link(n, 25, seed=8)
    return link.x, link.symbols


def _lattices():
    for arithmetic in ["float", "givens", "cordic", "newton"]:
        floating = arithmetic in ("float", "givens")
        more = {"variant": arithmetic, "any_level": floating, "setters": {"forgetting": [0.98, 1]}}
        more |= {"endurance": {"float": 10**7, "givens": 10**6}.get(arithmetic, 10**5)}
        more |= {"length": 20000 if floating else 8000, "tolerance": 1e-3 if floating else 0}
        arguments = {"arithmetic": arithmetic, "word_length": 20}
        for name, real in [("lattice_filter_cc", False), ("lattice_filter_ff", True)]:
            scene = _system([3, 5], real)
            yield Subject(
                name, arguments | {"orders": [3, 5]}, scene, -45, has_desired=True, **more
            )
        arguments |= {"constellation": scenes.QPSK, "training_sequence": _link(100)[1]}
        more["setters"] = more["setters"] | {
            "carrier_bandwidth": [0.02, 0],
            "burst_length": [500, 0],
        }
        more |= {"decimation": 2, "keeps_level": False, "trained": True}
        yield Subject("lattice_dfe_cc", arguments, _link, -22, **more)


def _filters():
    for suffix, real in [("cc", False), ("ff", True)]:
        scene = _system([40], real)
        for algorithm in ["qrlms", "a", "ta", "pta", "exact"]:
            more = {"variant": algorithm, "setters": {"weight": [0.995, 0.9]}, "has_desired": True}
            more["endurance"] = 10**5 if algorithm == "exact" else 10**7
            arguments = {"taps": 40, "algorithm": algorithm}
            yield Subject(f"qrls_filter_{suffix}", arguments, scene, -38, **more)
        structures = ["dft", "dft_ola", "subband", *(["dct", "dht"] if real else [])]
        for structure, delayless in [("dft", True), *((each, False) for each in structures)]:
            more = {"variant": structure + "-delayless" * delayless, "has_desired": True}
            more["setters"] = {"step": [0.25, 0.5], "constrain_interval": [3, 0]}
            more["endurance"] = 10**7 if more["variant"] == "dft" else 10**6
            arguments = {
                "taps": 40,
                "block_size": 16,
                "structure": structure,
                "delayless": delayless,
            }
            yield Subject(f"mdf_filter_{suffix}", arguments, scene, -38, **more)
        for variant in ["", "delayless", "suppress"]:
            arguments = {"taps": 256, "block_size": 64, "sample_rate": 8000}
            arguments |= {variant: True} if variant else {}
            more = {
                "variant": variant,
                "has_desired": True,
                "endurance": 10**6 if variant else 10**7,
            }
            yield Subject(f"echo_canceller_{suffix}", arguments, scene, -38, length=32000, **more)


def _cancellers():
    more = {"has_desired": True, "setters": {"memory": [2000.0, 1e6]}, "endurance": 10**6}
    for suffix, real in [("cc", False), ("ff", True)]:
        name = f"interference_canceller_{suffix}"
        yield Subject(name, {"taps": 40}, _system([40], real), -55, **more)
    two = {"taps": 6, "num_references": 2, "nonlinear_order": 3}
    yield Subject(name, two, _system([6, 3], True), -55, variant="nonlinear", **more)
    scene, more["endurance"] = _system([300], False), 10**5
    yield Subject("interference_canceller_cc", {"taps": 300}, scene, -45, variant="long", **more)


def _receivers(n):
    source = white_noise(n + 7, 9)
    return np.array([source[:-7], 2j * source[7:]]) + 0.01 * white_noise((2, n), 10), source[:-7]


CALIBRATOR = Subject(
    "array_calibrator_cc",
    {"num_inputs": 2, "max_delay": 16, "length": 1000},
    _receivers,
    -35,
    setters={"frequency": [1e9, 2e9]},
)
SUBJECTS = [CALIBRATOR, *_beamformers(), *_blind_beamformers(), *_lattices(), *_filters()]
SUBJECTS += _subband_beamformers()
SUBJECTS += _cancellers()
