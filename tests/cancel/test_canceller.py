# SPDX-License-Identifier: GPL-3.0-or-later
"""The interference canceller against least squares, known paths and closed forms."""

import numpy as np
import pytest
from gnuradio import ortho
from gnuradio.ortho import scenes
from gnuradio.ortho.reference.cancel import least_squares
from gnuradio.ortho.scenes import white_noise
from gnuradio.ortho.scenes.interference import band_limited, through
from helpers import db, relative_error, run_block

N = 60_000
END = slice(-10_000, None)
TIME = np.arange(N)
X, NOISE, SIGNAL = white_noise((3, N), 1)
WANTED = 10 * SIGNAL
make = ortho.kernel.interference_canceller_cc


def path(length=16, delay=3, seed=2, real=False):
    """Its gain is 50 dB."""
    return 316 * scenes.room_response(length, length / 4, delay, seed, real)


def left_over(canceller, reference, interference, wanted=WANTED):
    """The noise, whose power is 0 dB, and whatever was missed or damaged."""
    return canceller.process(reference, interference + wanted + NOISE)[0] - wanted


def test_the_reference_is_what_lstsq_gives():
    x, d = white_noise((2, 5000), 3), white_noise(5000, 4) + 2
    lags = [np.pad(row, (k, 0))[:5000] for row in x for k in range(3)]
    columns = np.column_stack([*lags, np.ones(5000)])
    fit = np.linalg.lstsq(columns[100:4500], d[100:4500], rcond=None)[0]
    assert relative_error(least_squares(x, d, 3, slice(100, 4500)), d - columns @ fit) < 1e-10


@pytest.mark.parametrize("real", [False, True])
@pytest.mark.parametrize("taps", [1, 21, 300])
def test_it_finds_the_paths_and_the_offset(taps, real, target):
    x = white_noise((2, 20_000), 5, real)
    x[1] += x[0]
    paths = np.array([path(taps, 0, seed, real) for seed in (6, 7)])
    received = through(paths[0], x[0]) + through(paths[1], x[1]) + 40 + NOISE.real[:20_000]
    canceller = (ortho.kernel.interference_canceller_ff if real else make)(taps, 2, delay=0)
    cleaned, estimate = canceller.process(x, received)
    assert relative_error(canceller.taps(), paths) < 2e-3
    assert canceller.dc_offset() == pytest.approx(40, abs=0.1)
    assert relative_error(cleaned + estimate, received) < 1e-6


@pytest.mark.long
@pytest.mark.parametrize(("taps", "share"), [(1024, 0.5), (4096, 1)])
def test_a_long_filter_reaches_the_noise(taps, share):
    x, noise = band_limited(200_000, share, np.random.default_rng(8)), white_noise(200_000, 9)
    cleaned = make(taps).process(x, through(path(taps * 3 // 4, 100), x) + noise)[0]
    assert db(cleaned[END]) < 0.6


@pytest.mark.parametrize(("taps", "leakage_db"), [(32, 20), (32, 110), (300, 80)])
def test_the_depth_has_no_limit_short_of_single_precision(taps, leakage_db):
    x = band_limited(N, 0.5, np.random.default_rng(8))
    leakage = through(path(), x) * 10 ** ((leakage_db - 50) / 20)
    assert db(left_over(make(taps), x, leakage + 30, SIGNAL)[END]) < 0.6


@pytest.mark.parametrize("taps", [20, 200])
def test_references_may_differ_in_level_and_one_may_be_dead(taps):
    x = white_noise((3, N), 10)
    leakage = through(path(seed=1), x[0]) + through(path(seed=2), x[1])
    left = left_over(make(taps, 3), x * [[1e-4], [3e4], [0]], leakage, 0)
    assert db(left[END]) < 0.3


def test_eight_references():
    x = white_noise((8, N), 11)
    leakage = sum(through(path(8, 500 + seed, seed), row) for seed, row in enumerate(x))
    assert db(left_over(make(20, 8), x, leakage, 0)[END]) < 0.3


@pytest.mark.parametrize("delay", [0, 25, 700, 4090])
@pytest.mark.parametrize("share", [1, 0.5])
def test_it_finds_the_delay(delay, share):
    x, canceller = band_limited(N, share, np.random.default_rng(12)), make(32)
    assert db(left_over(canceller, x, through(path(delay=delay), x))[END]) < 0.7
    assert delay - 16 <= canceller.delay() <= delay


def test_it_follows_a_jump_of_the_delay():
    leakage = np.where(TIME < 25_000, through(path(), X), through(path(delay=900), X))
    assert db(left_over(make(32), X, leakage)[END]) < 1


def test_an_onset_of_the_reference_and_a_click_are_no_path():
    hum, clicks = np.sin(0.1 * np.pi * TIME), NOISE.real + 100 * (TIME % 700 == 650)
    canceller = ortho.kernel.interference_canceller_ff(16)
    canceller.process(hum, 30 * np.roll(hum, 3) + clicks)
    assert canceller.delay() == 0


def test_the_memory_grows_while_the_path_holds_and_shortens_when_it_jumps():
    canceller, half = make(32), N // 2
    canceller.process(X[:half], (through(path(), X) + WANTED)[:half])
    assert canceller.memory_in_use() > 0.85 * half
    canceller.process(X[half:], (through(path(seed=9), X) + WANTED)[half:])
    assert 0.6 * half < canceller.memory_in_use() <= half


@pytest.mark.parametrize("widths", [0.5, 1, 3])
def test_the_doppler_notch_is_that_of_one_pole(widths):
    memory = 3000
    echo = np.roll(X, 5) * np.exp(1j * widths / memory * TIME)
    cleaned = make(16, memory=memory).process(X, through(path(8), X) + echo + NOISE)[0]
    gain = np.mean((cleaned * echo.conj())[N // 3 :])
    assert db(gain) == pytest.approx(10 * np.log10(widths**2 / (1 + widths**2)), abs=0.7)


def test_each_order_takes_more_of_an_amplifier():
    leakage = through(path(8), scenes.amplified(X, 9))
    left = [db(left_over(make(12, nonlinear_order=n), X, leakage, 0)[END]) for n in (1, 3, 5, 7)]
    assert np.all(np.diff(left) < -0.5)
    assert left[0] > 20  # the image alone is 30 dB under the leakage
    assert left[-1] < 4


@pytest.mark.parametrize("real", [False, True])
@pytest.mark.parametrize("level", [1e-4, 3e4])
def test_a_polynomial_of_its_order_is_cancelled_whole_at_any_level(real, level):
    x = X.real if real else X
    sent = x * np.polyval([1e-4, -2e-3, 0.03, 1], np.abs(x) ** 2) + 0.03 * x.conj()
    received = through(path(4, 0, real=real), sent) + (NOISE.real if real else NOISE)
    canceller = (ortho.kernel.interference_canceller_ff if real else make)(4, nonlinear_order=7)
    cleaned = canceller.process(level * x, level * received)[0] / level
    assert db(cleaned[END]) < (-3 if real else 0) + 0.3


def test_a_faint_reference_that_gets_loud_makes_no_burst():
    x = X * np.where(TIME < N // 2, 1e-5, 1)
    leakage = through(path(), x)
    left = left_over(make(32), x, leakage)
    onset = slice(N // 2, N // 2 + 500)
    assert db(left[onset]) < db(leakage[onset]) + 0.1
    assert db(left[END]) < 1


def test_a_transmitter_may_pause():
    x = X * np.where(TIME % 15_000 < 5000, 1, 1e-5)
    assert db(left_over(make(32), x, through(path(), x))[15_000:]) < 1


def test_it_follows_a_step_of_the_offset():
    offset = np.where(TIME < N // 2, 30, 25)
    assert db(left_over(make(32), X, through(path(), X) + offset)[END]) < 0.5


@pytest.mark.parametrize("carrier", [0, 1])
def test_a_jump_of_the_path_leaves_no_false_offset(carrier):
    x = band_limited(N, 0.6, np.random.default_rng(13), centre=0.35 * carrier) + carrier
    leakage = np.where(TIME < N // 3, through(path(), x), through(path(seed=9), x))
    assert abs(np.mean(left_over(make(32), x, leakage + 30)[END])) < 0.3


@pytest.mark.long
def test_with_nothing_to_cancel_the_signal_passes_and_that_is_said():
    x, received = white_noise((2, 300_000), 14).astype(np.complex64)
    canceller = make(32)
    with pytest.warns(RuntimeWarning, match="explain nothing.*raise max_delay"):
        cleaned = canceller.process(x, received)[0]
    assert relative_error(cleaned[2000:], received[2000:]) < 2e-3
    assert canceller.cancellation() == pytest.approx(0, abs=0.01)


def test_early_interference_is_named_with_a_cure_that_works():
    leakage = np.roll(through(path(), X), -103)
    with pytest.warns(RuntimeWarning, match="comes before its reference") as said:
        make(32).process(X, leakage + NOISE)
    cure = int(str(said[0].message).split()[-2])
    assert db(left_over(make(32), X, np.roll(leakage, cure), 0)[END]) < 0.3


def test_a_path_longer_than_the_taps_is_named():
    with pytest.warns(RuntimeWarning, match=r"at least (9\d|100) samples long and taps is 32"):
        make(32).process(np.tile(X, 2), through(white_noise(100, 15), np.tile(X, 2)))


def test_status_has_the_cancellation_the_delay_and_the_memory():
    received = through(path(delay=200), X) + WANTED + 300
    block = ortho.interference_canceller_cc(32, report_interval=20_000)
    run = run_block(block, [X[:20_000], received[:20_000]])
    status = run.reports[-1]
    assert status["cancellation"] == pytest.approx(50 - 20, abs=0.5)
    assert 184 <= status["delay"] <= 200
    assert 15_000 < status["memory_in_use"] < 20_000


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"taps": 4097}, "taps is 4097"),
        ({"taps": 8, "num_references": 9}, "num_references is 9"),
        ({"taps": 8, "nonlinear_order": 4}, "nonlinear_order is 4; it must be 1, 3, 5 or 7"),
        ({"taps": 64, "memory": 100}, "memory is 100; it must be at least 128"),
        ({"taps": 4096, "num_references": 8, "nonlinear_order": 7}, "at most 167"),
    ],
)
def test_a_bad_argument_is_named(arguments, message):
    with pytest.raises(ValueError, match=message):
        make(**arguments)
