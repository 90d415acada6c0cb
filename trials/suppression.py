# SPDX-License-Identifier: GPL-3.0-or-later
"""The echo canceller with suppression beside WebRTC's AEC3, which stands in for the oracle.

The recorded calls are in the folder that ORTHO_RECORDINGS names. Every second one of each set is
held out: the defaults were chosen without it.
"""

import os
import sys
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cache, partial
from pathlib import Path

import numpy as np
import soundfile
from gnuradio import ortho
from gnuradio.ortho import scenes
from scipy.signal import butter, fftconvolve, sosfilt

from .measure import Kind, Metric, Result

RATE, TAPS, BLOCK = 16000, 4096, 128
AEC3_LATENCY, AEC3_FRAME = 128, 160
HIGH_PASS = butter(2, 100, "highpass", fs=RATE, output="sos")  # or AEC3's own would count as ERLE


@dataclass(frozen=True, eq=False)
class Call:
    far: np.ndarray
    """One loudspeaker, or a row for each."""
    echo: np.ndarray
    """With the room's noise."""
    near: np.ndarray
    start: int = 0
    """The sample from which the near end is judged."""

    @property
    def microphone(self) -> np.ndarray:
        return self.echo + self.near


Measure = Callable[[Call, np.ndarray], float]


def _ours(suppress: bool, call: Call) -> np.ndarray:
    far = np.atleast_2d(call.far)
    canceller = ortho.kernel.echo_canceller_ff(
        TAPS, BLOCK, RATE, num_references=len(far), suppress=suppress
    )
    late = canceller.latency()
    return canceller.process(np.pad(far, ((0, 0), (0, late))), np.pad(call.microphone, (0, late)))[
        0
    ][late:]


suppressed = partial(_ours, True)


def _aec3(call: Call) -> np.ndarray:
    from pywebrtc_audio import EchoCanceller

    # It takes as many microphones as loudspeakers, interleaved.
    far = np.atleast_2d(call.far)
    channels, n = far.shape
    padding = ((0, 0), (0, AEC3_LATENCY + -(n + AEC3_LATENCY) % AEC3_FRAME))
    inputs = (
        np.pad(x, padding).T.ravel().astype(np.float32)
        for x in (np.tile(call.microphone, (channels, 1)), far)
    )
    return EchoCanceller(RATE, channels).process(*inputs)[::channels][AEC3_LATENCY:][:n]


@cache
def _outputs(call: Call) -> dict[str, np.ndarray]:
    return {"gr-ortho": suppressed(call), "AEC3": _aec3(call), "linear": _ours(False, call)}


def _ratio(signal: np.ndarray, rest: np.ndarray) -> float:
    """In dB, and at most 100."""
    return float(-10 * np.log10(np.sum(np.square(rest, dtype=float)) / np.sum(signal**2) + 1e-10))


def erle(call: Call, out: np.ndarray) -> float:
    return _ratio(call.echo, out)


def first_second(call: Call, out: np.ndarray) -> float:
    return _ratio(call.echo[:RATE], out[:RATE])


def sdr(call: Call, out: np.ndarray) -> float:
    return _ratio(call.near[call.start :], (out - call.near)[call.start :])


def _aec3_near(call: Call) -> np.ndarray:
    return _aec3(replace(call, far=0 * call.far, echo=0 * call.echo))


def _stoi(call: Call, out: np.ndarray) -> float:
    from pystoi import stoi

    return float(stoi(call.near[call.start :], out[call.start :], RATE))


def _aecmos(key: str, call: Call, out: np.ndarray) -> float:
    from speechmos import aecmos

    signals = np.clip([call.far, call.microphone, out], -1, 1)
    sample = dict(zip(["lpb", "mic", "enh"], signals, strict=True))
    return float(aecmos.run(sample, RATE, "dt" if call.near.any() else "st")[key])


@cache
def recorded(folder: Path, name: str) -> list[Call]:
    """Calls with echo alone."""
    calls = []
    for path in sorted((folder / "echo" / name).glob("*_lpb.flac")):
        (other,) = set(path.parent.glob(path.name.replace("lpb", "*"))) - {path}
        far, echo = soundfile.read(path)[0], sosfilt(HIGH_PASS, soundfile.read(other)[0])
        n = min(len(far), len(echo))
        calls.append(Call(far[:n], echo[:n], np.zeros(n)))
    return calls


@cache
def with_talker(folder: Path, call: Call, share: float) -> Call:
    """Adds speech as loud as the echo, from that share of the call on."""
    speech = [soundfile.read(path)[0] for path in sorted(folder.glob("echo/speech/*.wav"))]
    start = int(share * len(call.far))
    talk = np.resize(sosfilt(HIGH_PASS, np.concatenate(speech)), len(call.far) - start)
    near = np.pad(talk * np.std(call.echo) / np.std(talk), (start, 0))
    scale = min(1, 0.99 / np.abs(call.echo + near).max())  # AEC3 clips at 1
    return Call(call.far, scale * call.echo, scale * near, start)


def _scores(measure: Measure, call: Call) -> dict[str, float]:
    scores = {method: measure(call, out) for method, out in _outputs(call).items()}
    if measure is sdr:  # AEC3's high-pass turns the phase, which is no damage
        scores["AEC3"] = sdr(replace(call, near=_aec3_near(call)), _outputs(call)["AEC3"])
    return scores


@dataclass(frozen=True)
class _Recorded:
    """Like a Kind, on calls that are given and not drawn."""

    calls: Callable[[], list[Call]]
    metric: Metric
    measure: Measure

    def run(self, count: int | None = None, seed: int = 0) -> dict[str, Result]:
        scores = [_scores(self.measure, call) for call in self.calls()[:count]]
        each = iter(scores)
        return Kind(lambda _: next(each), self.metric, "AEC3", len(scores)).run()


def _room(rng: np.random.Generator, clipping: float, noise_db: float) -> tuple[Call, np.ndarray]:
    """Ten seconds of far-end talk, and the noise that the echo includes."""
    far = scenes.synthetic_speech(10 * RATE, RATE, rng)
    far *= 0.7 / np.abs(far).max()
    decay = int(rng.uniform(150, 900))
    path = scenes.room_response(7 * decay, decay, int(rng.uniform(100, 4000)), rng)
    echo = fftconvolve(np.clip(far, -0.7 * clipping, 0.7 * clipping), path)[: len(far)] / 2
    noise = scenes.autoregressive(len(far), [-rng.uniform(0, 0.9)], rng)
    noise = sosfilt(HIGH_PASS, noise * np.std(echo) * 10 ** (noise_db / 20))
    return Call(far, sosfilt(HIGH_PASS, echo) + noise, 0 * far), noise


def _clipped(rng: np.random.Generator) -> dict[str, float]:
    return _scores(erle, _room(rng, 0.2, -50)[0])


def stereo_call(rng: np.random.Generator) -> Call:
    """Two talkers at different places take turns, into two microphones and so two loudspeakers."""

    def through_room(x: np.ndarray, decay: int, delay: float) -> np.ndarray:
        return fftconvolve(x, scenes.room_response(7 * decay, decay, int(delay), rng))[: len(x)]

    turns = np.arange(10 * RATE) // (5 * RATE // 2) % 2
    talkers = [scenes.synthetic_speech(len(turns), RATE, rng) * (turns == each) for each in (0, 1)]
    far = np.array(
        [sum(through_room(x, 150, rng.uniform(0, 30)) for x in talkers) / 2 for _ in range(2)]
    )
    echo = sum(through_room(x, 300, rng.uniform(500, 550)) for x in far) / 2
    noise = np.std(echo) * 10 ** (-50 / 20) * scenes.white_noise(len(turns), rng, real=True)
    return Call(far, sosfilt(HIGH_PASS, echo + noise), 0 * noise)


def _background(rng: np.random.Generator) -> dict[str, float]:
    call, noise = _room(rng, 0.5, -25)

    def departure(_: Call, out: np.ndarray) -> float:
        pieces = (each[2 * RATE :].reshape(-1, RATE // 4) for each in (noise, out))
        return float(np.mean([abs(_ratio(*pair)) for pair in zip(*pieces, strict=True)]))

    return _scores(departure, call)


def _headset(start: int, rng: np.random.Generator) -> dict[str, float]:
    call, noise = _room(rng, 1, -45)
    talk = scenes.synthetic_speech(len(noise), RATE, rng) * 10 ** rng.uniform(-1.3, -0.3)
    return _scores(sdr, Call(call.far, 0 * noise, sosfilt(HIGH_PASS, talk) + noise, start))


ERLE = Metric("ERLE, dB", higher_is_better=True)
SDR = Metric("Near-end SDR, dB", higher_is_better=True)
ECHO_MOS = (Metric("AECMOS, echo", True, number_format=".2f"), partial(_aecmos, "echo_mos"))
OTHER_MOS = (Metric("AECMOS, other", True, number_format=".2f"), partial(_aecmos, "deg_mos"))
STOI = (Metric("STOI", True, number_format=".3f"), _stoi)
POOR_START = Metric("First second under 10 dB", higher_is_better=False, number_format=".0%")


def _recorded_kinds(folder: Path) -> dict[str, _Recorded]:
    def calls(names: list[str], part: slice, share: float | None = None) -> list[Call]:
        chosen = [call for name in names for call in recorded(folder, name)[part]]
        return chosen if share is None else [with_talker(folder, call, share) for call in chosen]

    def is_poor(call: Call, out: np.ndarray) -> float:
        return float(first_second(call, out) < 10)

    both, kinds = ["aec-challenge", "msa"], {}
    for label, part in [("all", slice(None)), ("held out", slice(1, None, 2))]:
        for name in both:
            kinds[f"{name}, {label}"] = _Recorded(partial(calls, [name], part), ERLE, erle)
        single, double = partial(calls, both, part), partial(calls, both, part, 0.5)
        kinds[f"start, {label}"] = _Recorded(single, POOR_START, is_poor)
        kinds[f"double talk, {label}"] = _Recorded(double, SDR, sdr)
        kinds[f"talk throughout, {label}"] = _Recorded(partial(calls, both, part, 0), SDR, sdr)
        if label == "held out":
            kinds["single talk's echo, held out"] = _Recorded(single, *ECHO_MOS)
            kinds["double talk's echo, held out"] = _Recorded(double, *ECHO_MOS)
            kinds["double talk's quality, held out"] = _Recorded(double, *OTHER_MOS)
            kinds["double talk's clarity, held out"] = _Recorded(double, *STOI)
    return kinds


KINDS: dict[str, Kind | _Recorded] = {
    "clipped": Kind(_clipped, ERLE, "AEC3", 10),
    "stereo": Kind(lambda rng: _scores(erle, stereo_call(rng)), ERLE, "AEC3", 10),
    "background": Kind(_background, Metric("Distance from the noise, dB", False), "AEC3", 10),
    "headset": Kind(partial(_headset, 0), SDR, "AEC3", 10),
    "headset after 5 s": Kind(partial(_headset, 5 * RATE), SDR, "AEC3", 10),
}
if os.environ.get("ORTHO_RECORDINGS"):
    KINDS |= _recorded_kinds(Path(os.environ["ORTHO_RECORDINGS"]))
else:
    print("suppression: ORTHO_RECORDINGS is not set, so no recorded call is tried", file=sys.stderr)
