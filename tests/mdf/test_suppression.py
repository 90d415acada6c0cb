# SPDX-License-Identifier: GPL-3.0-or-later
"""The residual suppressor: what it removes, what it keeps, and what it puts in."""

import numpy as np
import pytest
from gnuradio import ortho
from gnuradio.ortho import scenes
from gnuradio.ortho.scenes import synthetic_speech, white_noise
from helpers import db, run_block
from scipy.signal import fftconvolve, welch

from trials import suppression

RATE = 16000
N = 10 * RATE
TIME = np.arange(N) / RATE
FAR, NEAR = synthetic_speech(N, seed=31), synthetic_speech(N, seed=32)
QUIET = 1e-4 * white_noise(N, 33, real=True)


def echo_of(x, delay=500, decay=250, seed=34):
    return fftconvolve(x, scenes.room_response(7 * decay, decay, delay, seed))[: len(x)]


def cleaned(x, microphone, rate=RATE, taps=2048, size=128, suppress=True):
    kind = ortho.kernel.echo_canceller_cc if np.iscomplexobj(x) else ortho.kernel.echo_canceller_ff
    canceller = kind(taps, size, rate, suppress=suppress)
    late = canceller.latency()
    return canceller.process(*np.pad([x, microphone], ((0, 0), (0, late))))[0][late:]


def ratio(signal, rest, start=0, stop=99):
    part = (start <= TIME) & (stop > TIME)
    return db(signal[part]) - db(rest[part] + 1e-12)


@pytest.mark.parametrize("gain", [0.03, 1, 5])
@pytest.mark.parametrize("delay", [0, 2000, 8000])
def test_it_acts_from_the_first_word(delay, gain):
    x = (FAR * (TIME > 0.5))[: 2 * RATE]
    echo = gain * echo_of(x, delay)
    assert db(cleaned(x, echo + gain * QUIET[: len(x)])) < db(echo) - 35


@pytest.mark.parametrize("level", [0.1, 1])
def test_it_lets_go_with_a_headset(level):
    near = level * NEAR + QUIET
    left = cleaned(FAR, near) - near
    assert ratio(near, left, 2.5, 8) > 15
    assert ratio(near, left, 8) > 100


def test_it_lets_go_when_a_headset_is_plugged_in():
    x, near = np.tile(FAR, 2), np.r_[QUIET, NEAR + QUIET]
    left = cleaned(x, echo_of(x) * (np.arange(2 * N) < N / 2) + near) - near
    assert ratio(NEAR, left[N:], 0, 8) > 20
    assert ratio(NEAR, left[N:], 8) > 100


def test_with_no_far_end_the_microphone_comes_through():
    assert ratio(NEAR, cleaned(0 * FAR, NEAR) - NEAR) > 100


def test_frozen_from_the_start_it_does_not_mute_the_near_end():
    canceller = ortho.kernel.echo_canceller_ff(2048, 128, RATE, suppress=True)
    canceller.set_adapt(False)
    left = np.roll(canceller.process(FAR, NEAR)[0], -canceller.latency()) - NEAR
    assert ratio(NEAR, left, 0, 9) > 100


CAUSES = {
    "clipping": echo_of(np.clip(FAR, *(0.2 * np.abs(FAR).max() * np.array([-1, 1])))),
    "a long tail": echo_of(FAR, decay=1600),
    "a wobbling delay": np.interp(TIME + 5e-4 * np.sin(20 * TIME), TIME, echo_of(FAR)),
    "a new path": np.where(TIME < 5, echo_of(FAR), echo_of(FAR, 520, seed=35)),
    "a jump in delay": np.where(TIME < 5, echo_of(FAR), echo_of(FAR, 3000)),
}


@pytest.mark.parametrize("cause", ["a new path", "a jump in delay"])
def test_a_sudden_change_leaks_only_briefly(cause):
    echo = CAUSES[cause]
    out = cleaned(FAR, echo + QUIET)
    is_loud = np.mean(out.reshape(-1, RATE // 100) ** 2, axis=1) > np.mean(echo**2) * 10**-3.5
    assert is_loud.sum() / 100 < 0.6  # seconds


@pytest.mark.parametrize("cause", ["clipping", "a long tail", "a wobbling delay"])
def test_it_removes_what_the_filter_cannot(cause):
    echo = CAUSES[cause]
    assert ratio(echo, cleaned(FAR, echo + QUIET, suppress=False)) < 15
    assert ratio(echo, cleaned(FAR, echo + QUIET)) > 35


@pytest.mark.parametrize("cause", ["clipping", "a long tail"])
def test_double_talk_is_as_clear_as_without_it_and_the_echo_goes_afterwards(cause):
    echo = CAUSES[cause]
    near = NEAR * np.std(echo) / np.std(NEAR) * (TIME > 4) * (TIME < 7) + QUIET
    linear, left = (cleaned(FAR, echo + near, suppress=flag) - near for flag in (False, True))
    assert ratio(near, left, 4, 7) > max(8, ratio(near, linear, 4, 7) - 1)
    assert ratio(echo, left, 8) > 40


def test_a_quiet_answer_is_kept():
    x, near = FAR * (TIME < 6), 0.1 * NEAR * (TIME > 6.5) + QUIET
    assert ratio(near, cleaned(x, echo_of(x) + near) - near, 6.5) > 20


@pytest.mark.parametrize("poles", [[], [-0.9]], ids=["hiss", "rumble"])
def test_the_background_keeps_its_level_and_colour(poles):
    noise = 2e-3 * scenes.autoregressive(N, poles, 36)
    out = cleaned(FAR, CAUSES["clipping"] + noise)[3 * RATE :]
    levels = [db(piece) - db(noise) for piece in out.reshape(-1, RATE // 4)]
    assert -3.5 < min(levels) <= max(levels) < 1.5
    colour = 10 * np.log10(welch(out, nperseg=32)[1] / welch(noise, nperseg=32)[1])[1:-1]
    assert -3 < colour.min() <= colour.max() < 1.5


def test_the_comfort_noise_follows_a_fan_that_starts():
    noise = QUIET * np.where(TIME > 2, 30, 1)
    x = FAR * ((TIME < 1.5) | (TIME > 6))
    assert abs(ratio(noise, cleaned(x, echo_of(x) + noise), 7)) < 3


@pytest.mark.parametrize("frequency", [0, 50])
def test_an_offset_or_hum_does_not_pass_for_talk(frequency):
    echo, steady = CAUSES["clipping"], 0.005 * np.cos(2 * np.pi * frequency * TIME)
    assert ratio(echo, cleaned(FAR, echo + steady + QUIET)) > ratio(echo, steady) - 1


def test_a_muted_microphone_stays_silent():
    out = cleaned(FAR, (echo_of(FAR) + 30 * QUIET) * (TIME < 5))
    assert np.abs(out[TIME > 5.3]).max() < 1e-6


@pytest.mark.parametrize(
    ("rate", "size"), [(8000, 80), (16000, 32), (16000, 1024), (44100, 441), (48000, 128)]
)
def test_other_rates_and_block_sizes(rate, size):
    x, near = (synthetic_speech(7 * rate, rate, seed) for seed in (37, 38))
    x[: rate // 2] = 0
    echo = echo_of(np.tanh(4 * x) / 4, rate // 20, rate // 100)
    near[: 5 * rate] = 0
    near += 1e-4 * white_noise(len(x), 0, real=True)
    out = cleaned(x, echo + near, rate, rate // 8, size)
    assert db(out[: 4 * rate]) < db(echo) - 35
    assert db((out - near)[5 * rate :]) < db(near[5 * rate :]) - 10


def test_complex_samples_keep_the_two_sides_of_the_band_apart():
    def shifted(signal, cycles):
        return fftconvolve(signal, np.hanning(17) / 8, "same") * np.exp(
            2j * np.pi * cycles * RATE * TIME
        )

    x, near = shifted(FAR, 0.15), shifted(NEAR, -0.15) * (TIME > 6) + 1e-4 * white_noise(N, 39)
    echo = echo_of(x / (1 + 10 * np.abs(x)))
    linear, left = (cleaned(x, echo + near, suppress=flag) - near for flag in (False, True))
    assert ratio(echo, left, 0, 6) > 35
    assert ratio(near, left, 6.5) > ratio(near, linear, 6.5)


@pytest.mark.parametrize("size", [8, 9, 65536])
def test_the_extreme_block_sizes_pass_a_lone_near_end(size):
    near = white_noise(4 * size + 1000, 40)
    assert db(cleaned(0 * near, near, 48000, size, size) - near) < -100


def test_the_block_gives_what_its_twin_does():
    inputs = [FAR[: 2 * RATE], CAUSES["clipping"][: 2 * RATE] + QUIET[: 2 * RATE]]
    twin = ortho.kernel.echo_canceller_ff(2048, 128, RATE, suppress=True)
    out = run_block(ortho.echo_canceller_ff(2048, 128, RATE, suppress=True), inputs)
    np.testing.assert_array_equal(out.outputs[0], twin.process(*inputs)[0])


# The bounds on ERLE are WebRTC's AEC3 on the same clips, as `./dev trials suppression` prints it.
@pytest.mark.long
@pytest.mark.filterwarnings("ignore:the echo comes before")
def test_it_beats_aec3_on_recordings(recordings, record_property):
    def scores(measure, calls):
        return np.array([measure(call, suppression.suppressed(call)) for call in calls])

    challenge, msa = (suppression.recorded(recordings, name) for name in ["aec-challenge", "msa"])
    assert (len(challenge), len(msa)) == (5, 12)
    erles = [scores(suppression.erle, calls).mean() for calls in (challenge, msa)]
    late = scores(suppression.first_second, challenge + msa) < 10
    talks = [suppression.with_talker(recordings, call, 0.5) for call in challenge + msa]
    sdr = scores(suppression.sdr, talks).mean()
    record_property("ERLE, poor first seconds, SDR", (erles, late.sum(), sdr))
    assert erles[0] > 17.8
    assert erles[1] > 34.8
    assert late.sum() <= 2
    assert sdr > 14


@pytest.mark.parametrize("first", [0, 1])
def test_it_hears_every_loudspeaker(first):
    far = np.array([FAR * (TIME < 5), NEAR * (TIME > 4)])[:: 1 - 2 * first]
    echo = echo_of(np.tanh(3 * far[0]) / 3) + echo_of(np.tanh(3 * far[1]) / 3, 540, seed=35)
    canceller = ortho.kernel.echo_canceller_ff(2048, 128, RATE, num_references=2, suppress=True)
    assert ratio(echo, canceller.process(far, echo + QUIET)[0]) > 35


@pytest.mark.parametrize("seed", range(3))
def test_in_stereo_a_new_far_end_talker_is_removed_and_the_near_end_is_kept(seed):
    call = suppression.stereo_call(np.random.default_rng(seed))
    assert suppression.erle(call, suppression.suppressed(call)) > 30.8
    near = NEAR * np.std(call.echo) / np.std(NEAR) * (TIME > 8)
    talk = suppression.Call(call.far, call.echo, near, 8 * RATE)
    assert suppression.sdr(talk, suppression.suppressed(talk)) > 10
