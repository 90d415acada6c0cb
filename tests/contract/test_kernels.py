# SPDX-License-Identifier: GPL-3.0-or-later
"""The rules that hold for every block, on its NumPy twin."""

from itertools import pairwise

import numpy as np
import pytest
from gnuradio import ortho
from helpers import db, relative_error
from subjects import SUBJECTS

pytestmark = pytest.mark.parametrize("subject", SUBJECTS, ids=str)


def run(subject, x, start=0):
    twin = subject.twin()
    y = subject.process(twin, x, start)
    assert np.isfinite(y).all()
    return twin, y


def test_reaches_its_figure_with_the_stated_latency(subject):
    x, ideal = subject.signals()
    twin, y = run(subject, x)
    assert len(y) == subject.length
    assert subject.error_db(twin, y, ideal) < subject.good_db
    assert (twin.bad_samples(), twin.restarts(), twin.dead_inputs()) == (0, 0, [])


def test_output_does_not_depend_on_the_buffering(subject):
    x, _ = subject.signals()
    x[:, 3000:3300] = 0
    x[0, 5000] = np.nan
    rng = np.random.default_rng(0)
    cuts = np.sort([0, 1, 1, 2, x.shape[1], *rng.integers(1, x.shape[1], 150)])
    twin = subject.twin()
    pieces = [subject.process(twin, x[:, a:b], None if a else 0) for a, b in pairwise(cuts)]
    np.testing.assert_array_equal(np.concatenate(pieces), run(subject, x)[1])


def test_every_simd_target_agrees_with_the_plain_one(subject):
    x, _ = subject.signals(3001)
    outputs = []
    for name in ortho.simd.targets():
        ortho.simd.set_target(name)
        outputs.append(run(subject, x)[1])
    for y in outputs:
        assert np.linalg.norm(y - outputs[-1]) <= subject.tolerance * np.linalg.norm(outputs[-1])


@pytest.mark.filterwarnings("ignore:the fixed-point words")
@pytest.mark.parametrize("level", [1e-4, 3e4])
def test_defaults_work_at_any_level(subject, level):
    x, ideal = subject.signals()
    twin, y = run(subject, x * level)
    if subject.any_level:
        usual = subject.error_db(*run(subject, x), ideal)
        assert subject.error_db(twin, y, ideal, level) == pytest.approx(usual, abs=1)


def test_leading_zeros_do_no_harm(subject):
    x, ideal = subject.signals()
    zeros = 100 * subject.decimation
    twin, y = run(subject, np.pad(x, ((0, 0), (zeros, 0))), zeros)
    assert subject.error_db(twin, y[100:], ideal) < subject.good_db


@pytest.mark.long
@pytest.mark.filterwarnings("ignore:locked again without training")
def test_silence_changes_nothing_learned(subject):
    x, ideal = subject.signals()
    twin, _ = run(subject, x)
    quiet = subject.process(twin, np.zeros((len(x), 10**6 * subject.decimation), x.dtype))
    assert not quiet[-1000:].any()
    y = subject.process(twin, x)
    assert subject.error_db(twin, y, ideal, part=slice(300, 1300)) < subject.good_db


@pytest.mark.parametrize("bad", [np.nan, np.inf, -3e38])
def test_a_burst_of_bad_samples_is_counted_and_not_learned(subject, bad):
    x, ideal = subject.signals()
    end = x.shape[1] - 3000 * subject.decimation
    x[0, end - 50 : end] = bad
    x[-1, end - 90 : end - 80] = bad
    twin, y = run(subject, x)
    assert twin.bad_samples() == 60
    assert subject.error_db(twin, y, ideal) < subject.good_db


@pytest.mark.long
@pytest.mark.filterwarnings("ignore:the calibration source is too narrow")
@pytest.mark.filterwarnings("ignore:cannot lock")
def test_a_long_tone_alike_on_all_inputs_does_not_blow_it_up(subject):
    x, ideal = subject.signals()
    tone = np.exp(2j * np.pi * 0.0371 * np.arange(10**5))
    tone = np.tile(tone if np.iscomplexobj(x) else tone.real, (len(x), 1)).astype(x.dtype)
    twin = subject.twin()
    for turn in range(subject.endurance // 10**5):
        assert np.abs(subject.process(twin, tone, None if turn else 0)[100:]).max() < 10
    y = [subject.process(twin, x, 0) for _ in range(2)][-1]
    assert subject.error_db(twin, y, ideal) < subject.good_db + 3


@pytest.mark.long
@pytest.mark.filterwarnings("ignore:the echo comes before")
@pytest.mark.filterwarnings("ignore:the calibration source is too narrow")
@pytest.mark.filterwarnings("ignore:there is more than one source")
@pytest.mark.filterwarnings("ignore:cannot lock")
def test_no_pair_of_tones_blows_it_up(subject):
    x, _ = subject.signals()
    random = np.random.default_rng(6)
    for frequencies in random.uniform(0, np.pi, (8, 2, 1)):
        gains = np.exp(1j * random.uniform(0, 2 * np.pi, (len(x), 2))) * [0.5, random.random() / 2]
        tones = gains @ np.exp(1j * frequencies * np.arange(subject.length))
        tones = (tones if np.iscomplexobj(x) else tones.real).astype(x.dtype)
        y = subject.process(subject.twin(), tones, 0)
        assert np.abs(y[subject.length // 4 :]).max() < 10, frequencies


@pytest.mark.filterwarnings("ignore::RuntimeWarning")
def test_wild_jumps_in_level_leave_the_output_finite(subject):
    x, _ = subject.signals()
    exponents = np.random.default_rng(3).uniform(-25, 14, (len(x), x.shape[1] // 100))
    assert len(run(subject, x * np.repeat(10**exponents, 100, axis=1))[1]) == subject.length


@pytest.mark.filterwarnings("ignore:the echo comes before")
@pytest.mark.filterwarnings("ignore:the interference comes before")
def test_reset_gives_a_new_filter(subject):
    x, _ = subject.signals(5000)
    twin, _ = run(subject, np.where(np.arange(x.shape[1]) == 7, np.nan, 3 * x[::-1])[:, :-3])
    twin.reset()
    assert twin.bad_samples() == 0
    np.testing.assert_array_equal(subject.process(twin, x, 0), run(subject, x)[1])


def test_frozen_it_keeps_filtering_and_learns_nothing(subject):
    x, ideal = subject.signals()
    twin, _ = run(subject, x)
    twin.set_adapt(False)
    first = subject.process(twin, x, 0)
    subject.process(twin, x[::-1, ::-1])
    second = subject.process(twin, x, 0)
    assert db((first - second)[-2000:]) < -60
    assert subject.error_db(twin, second, ideal) < subject.good_db


def test_any_dtype_and_stride_is_accepted(subject):
    x, _ = subject.signals(1000)
    wide = np.asfortranarray(x.astype(np.result_type(x, float)))
    assert relative_error(run(subject, wide)[1], run(subject, x)[1]) == 0


def test_a_wrong_number_of_inputs_is_named(subject):
    x, _ = subject.signals(1000)
    with pytest.raises(ValueError, match=r"the shape of \w+ is \(\d+, \d+\)"):
        subject.process(subject.twin(), np.concatenate([x, x]))


def test_a_bad_setting_is_named_and_changes_nothing(subject):
    twin = subject.twin()
    for key, values in subject.setters.items():
        getattr(twin, f"set_{key}")(values[0])
        with pytest.raises(ValueError, match=f"{key} is -1000; it must be"):
            getattr(twin, f"set_{key}")(-1000)
        assert getattr(twin, key)() == values[0]
