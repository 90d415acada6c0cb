# SPDX-License-Identifier: GPL-3.0-or-later
"""The echo canceller in simulated rooms, with the faults of the field."""

import numpy as np
import pytest
from gnuradio import ortho
from gnuradio.ortho import scenes
from gnuradio.ortho.scenes import synthetic_speech, white_noise
from helpers import db, figure, relative_error, run_block
from scipy.signal import fftconvolve, firwin, lfilter

RATE = 16000
N = 12 * RATE
TIME = np.arange(N) / RATE
FAR, NEAR = synthetic_speech(N, seed=11), synthetic_speech(N, seed=12)
NOISE = 1e-4 * white_noise(N, 13, real=True)


def echo_of(x, delay, seed=14):
    return fftconvolve(x, scenes.room_response(1500, 200, delay, seed))[: len(x)]


def cancel(x, echo, near=NOISE, rate=RATE, taps=2048, size=128, **keywords):
    """The canceller, and the echo that it left."""
    canceller = ortho.kernel.echo_canceller_ff(taps, size, rate, **keywords)
    late = canceller.latency()
    return canceller, canceller.process(*np.pad([x, echo + near], ((0, 0), (0, late))))[0][
        late:
    ] - near


def erle(echo, left, start, stop=99):
    part = (start <= TIME) & (stop > TIME)
    return db(echo[part]) - db(left[part])


@pytest.mark.parametrize("delayless", [False, True])
@pytest.mark.parametrize("delay", [0, 30, 700, RATE, 2 * RATE - 100])
def test_it_finds_the_delay(delay, delayless):
    echo = echo_of(FAR, delay)
    canceller, left = cancel(FAR, echo, delayless=delayless)
    assert canceller.delay() == pytest.approx(delay, abs=8)
    assert abs(np.argmax(np.abs(canceller.taps())) - delay) <= 1
    assert erle(echo, left, 8) > 30
    assert canceller.erle() > 25
    assert canceller.latency() == (0 if delayless else 128)


def test_double_talk_is_heard_and_does_no_harm():
    echo, near = echo_of(FAR, 500), NEAR * (TIME > 6) * (TIME < 10) + NOISE
    assert erle(echo, cancel(FAR, echo, near)[1], 6, 10) > 25
    reports = run_block(
        ortho.echo_canceller_ff(2048, 128, RATE, report_interval=1600), [FAR, echo + near]
    ).reports
    heard = np.array([report["double_talk"] for report in reports])
    assert heard[30:60].mean() < 0.1
    assert heard[60:100].mean() > 0.5
    assert reports[-1]["delay"] == pytest.approx(500, abs=8)


@pytest.mark.parametrize("after", [100, 1505, 1900, 9000])
def test_it_keeps_what_it_learned_when_the_delay_jumps(after):
    echo = np.where(TIME < 6, echo_of(FAR, 1500), echo_of(FAR, after))
    canceller, left = cancel(FAR, echo)
    assert erle(echo, left, 7, 8) > 30
    assert canceller.delay() == pytest.approx(after, abs=8)


def test_it_recovers_from_a_new_path():
    echo = np.where(TIME < 5, echo_of(FAR, 500), echo_of(FAR, 520, seed=15))
    left = cancel(FAR, echo)[1]
    assert erle(echo, left, 5, 6) > -1
    assert erle(echo, left, 9) > 25


def test_it_finds_a_new_path_that_begins_just_before_its_taps():
    echo = np.where(TIME < 4, echo_of(FAR, 100), echo_of(FAR, 2, seed=15))
    canceller, left = cancel(FAR, echo)
    assert canceller.delay() == pytest.approx(2, abs=8)
    assert erle(echo, left, 9) > 25


@pytest.mark.parametrize("delayless", [False, True])
@pytest.mark.parametrize("offset", [0.001, -0.03])
def test_a_dc_offset_passes_through_and_costs_nothing(offset, delayless):
    echo = echo_of(FAR, 500)
    plain, shifted = (cancel(FAR, echo, NOISE + dc, delayless=delayless)[1] for dc in (0, offset))
    assert erle(echo, shifted, 8) > erle(echo, plain, 8) - 2


@pytest.mark.parametrize("delayless", [False, True])
@pytest.mark.parametrize("filler", [0, np.nan])
def test_a_muted_microphone_comes_out_silent(filler, delayless):
    echo, muted = echo_of(FAR, 500), (TIME > 6.003) & (TIME < 8.01)
    canceller = ortho.kernel.echo_canceller_ff(2048, 128, RATE, delayless=delayless)
    late = canceller.latency()
    inputs = np.pad([FAR, np.where(muted, filler, echo + NOISE)], ((0, 0), (0, late)))
    cleaned, subtracted = (each[late:] for each in canceller.process(*inputs))
    assert not cleaned[muted].any()
    assert not subtracted[muted].any()
    assert erle(echo, cleaned, 8.01, 9) > 35


@pytest.mark.parametrize("delayless", [False, True])
def test_it_takes_its_filter_back_after_a_mute_switch_that_leaves_noise(delayless):
    echo = echo_of(FAR, 500) * ((TIME < 5) | (TIME > 9))
    left = cancel(FAR, echo, delayless=delayless)[1]
    assert db(left[(TIME > 5.1) & (TIME < 9)]) < db(NOISE)
    assert erle(echo, left, 9.5, 10) > 30


@pytest.mark.parametrize("delayless", [False, True])
def test_a_converter_s_chance_zeros_are_not_taken_for_muting(delayless):
    echo, near = 3000 * echo_of(FAR, 500), 300 * white_noise(N, 17, real=True) * (TIME > 8)
    near = np.round(echo + near) - echo
    left = cancel(FAR, echo, near, delayless=delayless)[1]
    by_chance = (echo + near == 0) & (TIME > 8) & (np.abs(echo) > 100)
    assert by_chance.sum() > 10
    assert db(left[by_chance]) < db(echo[by_chance]) - 20


def hum(frequency, sizes):
    """As loud as the far end. The mains wander by 0.02 Hz."""
    turns = frequency * TIME + 0.02 * np.sin(TIME)
    sound = sum(size * np.sin(2 * np.pi * k * turns + k) for k, size in enumerate(sizes, 1))
    return sound * np.std(FAR) / np.std(sound)


@pytest.mark.parametrize(
    "near",
    [
        pytest.param(lambda: hum(50, [1]), id="sine"),
        pytest.param(lambda: hum(60.05, [0, 1, 0, 0.5, 0, 0.2]), id="rectifier"),
        pytest.param(lambda: hum(49.9, 1 / np.arange(1, 13)), id="buzz"),
        pytest.param(lambda: hum(60, [1, 0, 0.4]) * (TIME > 3), id="begins"),
        pytest.param(lambda: hum(50, [1, 0, 0.4]) * (TIME < 3), id="stops"),
    ],
)
def test_hum_passes_through_and_costs_under_a_decibel(near):
    echo = echo_of(FAR, 500)
    plain, humming = (cancel(FAR, echo, 30 * NOISE + each)[1] for each in (0, near()))
    assert erle(echo, humming, 6) > erle(echo, plain, 6) - 1


def test_the_echo_of_hum_is_cancelled():
    x = hum(50, [1, 0, 0.3])
    echo = echo_of(x, 20)
    assert erle(echo, cancel(x, echo, max_delay=0)[1], 4) > 40


def test_the_echo_of_a_carrier_at_0_hz_is_not_taken_for_an_offset():
    x = 1 + 0.3 * white_noise(60000, 16)
    echo = np.convolve(x, [0, 0, 0.5j, 0.2])[: len(x)]
    cleaned = ortho.kernel.echo_canceller_cc(64, 32, 1e6).process(x, echo)[0]
    assert db(cleaned[-10000:]) < db(echo) - 40


@pytest.mark.parametrize("ppm", [-100, 100])
def test_it_follows_clock_drift(ppm):
    echo = scenes.drifted(echo_of(FAR, 600), ppm)
    canceller, left = cancel(FAR, echo)
    assert canceller.drift() == pytest.approx(ppm, abs=5)
    assert erle(echo, left, 8) > max(22, erle(echo, cancel(FAR, echo, track_drift=False)[1], 8) + 6)


@pytest.mark.parametrize("slip", [-1, 1])
def test_it_follows_a_slipped_sample_through_double_talk(slip):
    echo = np.where(TIME < 7, echo_of(FAR, 600), echo_of(FAR, 600 + slip))
    left = cancel(FAR, echo, NEAR * (TIME > 6) + NOISE)[1]
    assert erle(echo, left, 7.5, 9) > 20


@pytest.mark.parametrize("start", [0, 4])
def test_a_quiet_reference_under_near_end_talk_does_not_make_it_diverge(start):
    quiet = (start <= TIME) & (start + 4 > TIME)
    x = np.where(quiet, 1e-3, 1) * FAR + 1e-5 * white_noise(N, 16, real=True)
    echo = echo_of(x, 300)
    left = cancel(x, echo, NEAR * quiet + NOISE)[1]
    assert db(left[quiet]) < db(NEAR) - 30
    assert erle(echo, left, start + 4, start + 5) > (20 if start else 0)
    assert erle(echo, left, 10) > 25


@pytest.mark.parametrize("rate", [8000, 16000, 44100, 48000])
def test_the_near_end_is_unchanged_when_there_is_no_echo(rate):
    x, near = (synthetic_speech(8 * rate, rate, seed) for seed in (21, 22))
    canceller, left = cancel(x, 0 * x, near.astype(np.float32), rate)
    assert not left.any()
    assert canceller.delay() is None


@pytest.mark.parametrize(
    ("rate", "size"), [(8000, 64), (8000, 80), (44100, 441), (48000, 128), (16000, 1024)]
)
def test_other_rates_and_block_sizes(rate, size):
    x = synthetic_speech(10 * rate, rate, 23)
    echo = fftconvolve(x, scenes.room_response(rate // 20, rate / 150, rate // 4))[: len(x)]
    left = cancel(x, echo, 1e-4 * white_noise(len(x), 0, True), rate, rate // 8, size)[1]
    assert db(left[-2 * rate :]) < db(echo[-2 * rate :]) - 20


def test_an_early_echo_is_named_and_a_microphone_delay_mends_it():
    x, echo = np.pad(FAR, (90, 0))[:N], echo_of(FAR, 0)
    with pytest.warns(RuntimeWarning, match="microphone_delay to 256"):
        assert cancel(x, echo)[0].delay() == pytest.approx(-90, abs=16)
    canceller, left = cancel(x, echo, microphone_delay=256)
    assert erle(echo, left, 8) > 30
    assert canceller.delay() == pytest.approx(-90, abs=8)


@pytest.mark.filterwarnings("ignore:the echo comes before")
def test_swapped_inputs_come_out_no_worse():
    assert db(cancel(echo_of(FAR, 400), FAR)[1]) < db(FAR) + 0.1


def test_the_suppressor_takes_more_echo_and_spares_the_near_end():
    x = FAR * (TIME < 8)
    echo, near = echo_of(np.tanh(3 * x) / 3, 300), NEAR * (TIME > 9) + NOISE
    linear, suppressed = (cancel(x, echo, near, suppress=flag)[1] for flag in (False, True))
    assert erle(echo, suppressed, 4, 8) > erle(echo, linear, 4, 8) + 6
    assert relative_error((suppressed + near)[TIME > 9], near[TIME > 9]) < 0.01


def test_leakage_with_no_wanted_signal_goes_down_to_the_noise():
    sent = lfilter(firwin(63, 0.6), 1, white_noise(300_000, 1))
    leakage = fftconvolve(sent, scenes.room_response(40, 6, 700, 2, real=False))[: len(sent)]
    noise = white_noise(len(sent), 3) * np.std(leakage) * 10 ** (-50 / 20)
    cleaned = ortho.kernel.echo_canceller_cc(128, 64, 10e6).process(sent, leakage + noise)[0]
    assert db(cleaned[-50_000:]) < db(noise) + 1.5


def test_the_demos(command, record_property):
    said = command("demo", "echo", "identification")
    record_property("said", said)
    assert figure(said, "single talk") > 45.8
    assert figure(said, "double talk") > 38.8
    assert figure(said, "pta") < -26.5
