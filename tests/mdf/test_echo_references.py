# SPDX-License-Identifier: GPL-3.0-or-later
"""The echo canceller with several loudspeakers."""

import numpy as np
import pytest
from gnuradio import ortho
from gnuradio.ortho import scenes
from gnuradio.ortho.scenes import synthetic_speech, white_noise
from helpers import db, relative_error, run_block
from scipy.signal import oaconvolve

RATE = 16000
N = 10 * RATE
TIME = np.arange(N) / RATE
FIRST, SECOND = synthetic_speech(N, seed=1), synthetic_speech(N, seed=2)
NOISE = 3e-4 * white_noise(N, 3, real=True)


def echo_of(references, delays):
    return sum(
        oaconvolve(x, scenes.room_response(1000, 150, delay, seed))[:N]
        for seed, (x, delay) in enumerate(zip(references, delays, strict=True))
    )


def cancel(references, echo, near=NOISE, **keywords):
    """The canceller, and the echo that it left."""
    canceller = ortho.kernel.echo_canceller_ff(
        2048, 128, RATE, num_references=len(references), **keywords
    )
    late = canceller.latency()
    inputs = np.pad([*references, echo + near], ((0, 0), (0, late)))
    return canceller, canceller.process(inputs[:-1], inputs[-1])[0][late:] - near


def erle(echo, left, start, stop=99):
    part = (start <= TIME) & (stop > TIME)
    return db(echo[part]) - db(left[part])


@pytest.mark.usefixtures("target")
@pytest.mark.parametrize("real", [False, True])
@pytest.mark.parametrize("count", [2, 3, 8])
def test_it_finds_the_path_of_each_of_its_correlated_references(count, real):
    x = white_noise(20000, 1, real) + 0.3 * white_noise((count, 20000), 2, real)
    paths = white_noise((count, 40), 3, real)
    d = sum(np.convolve(*pair)[:20000] for pair in zip(x, paths, strict=True))
    make = ortho.kernel.echo_canceller_ff if real else ortho.kernel.echo_canceller_cc
    canceller = make(40, 32, 8000, max_delay=0, num_references=count)
    canceller.process(x, d + 0.01 * white_noise(20000, 4, real))
    assert relative_error(np.array(canceller.taps()), paths) < 0.01


@pytest.mark.parametrize("delayless", [False, True])
@pytest.mark.parametrize(
    "mix",
    [
        pytest.param([[1, 0], [0, 1]], id="apart"),
        pytest.param([[1, 0.5], [0.5, 1]], id="panned"),
        pytest.param([[1, 0], [1, 0]], id="mono"),
        pytest.param([[1, 0], [-1, 0]], id="opposite"),
        pytest.param([[0, 0], [1, 0]], id="one silent"),
    ],
)
def test_stereo(mix, delayless):
    x = np.array(mix) @ [FIRST, SECOND]
    echo = echo_of(x, [3000, 3040])
    canceller, left = cancel(x, echo, delayless=delayless)
    assert erle(echo, left, 6) > 35
    assert canceller.delay() == pytest.approx(3020, abs=60)


def test_a_talker_who_speaks_again_is_still_cancelled():
    is_first = TIME // 3 % 2 == 0
    x = np.array([[1, 0.3], [0.3, 1]]) @ [FIRST * is_first, SECOND * ~is_first]
    echo = echo_of(x, [400, 430])
    assert erle(echo, cancel(x, echo)[1], 6, 7) > 30


def test_a_nearer_loudspeaker_that_begins_later_is_found():
    x = [FIRST, SECOND * (TIME > 3)]
    echo = echo_of(x, [1300, 500])
    assert erle(echo, cancel(x, echo)[1], 8) > 30


def test_both_paths_are_kept_through_double_talk_drift_and_a_jump():
    x = [FIRST, SECOND]
    echo = scenes.drifted(np.where(TIME < 8, echo_of(x, [600, 640]), echo_of(x, [2600, 2640])), 50)
    near = synthetic_speech(N, seed=4) * (TIME > 5) * (TIME < 7) + NOISE
    left = cancel(x, echo, near)[1]
    assert erle(echo, left, 5, 7) > 24
    assert erle(echo, left, 9) > 24


def test_bad_samples_on_any_input_are_counted_once_and_not_learned():
    x = np.array([FIRST, SECOND])
    echo, near = echo_of(x, [400, 430]), NOISE.copy()
    x[1, 100_000:100_300] = near[110_000:110_050] = np.nan
    canceller, left = cancel(x, echo, near)
    assert canceller.bad_samples() == 350
    assert erle(echo, left, 7, 8) > 35


def test_the_block_has_a_port_for_each():
    x = np.array([FIRST, SECOND, FIRST[::-1]], np.float32)[:, :20000]
    d = np.roll(x, 300, axis=1).sum(axis=0)
    arguments = {"taps": 512, "block_size": 64, "sample_rate": RATE, "num_references": 3}
    expected = ortho.kernel.echo_canceller_ff(**arguments).process(x, d)[0]
    result = run_block(ortho.echo_canceller_ff(**arguments), [*x, d])
    np.testing.assert_array_equal(result.outputs[0], expected)
    assert db(expected[-4000:]) < db(d[-4000:]) - 15


def test_wrong_counts_are_refused():
    for count in (0, 9):
        with pytest.raises(ValueError, match="num_references"):
            ortho.kernel.echo_canceller_ff(512, 64, RATE, num_references=count)
    with pytest.raises(ValueError, match="reference"):
        ortho.kernel.echo_canceller_ff(512, 64, RATE, num_references=2).process(FIRST, FIRST)
