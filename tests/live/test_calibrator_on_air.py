# SPDX-License-Identifier: GPL-3.0-or-later
"""The calibrator among stations, rippled receivers, untagged drops and retunes."""

import numpy as np
import pytest
from gnuradio import ortho
from gnuradio.ortho.scenes import white_noise
from helpers import db, figure, relative_error, run_example

from trials.calibration import BURST, KINDS, Receivers, mismatch_db, phasors, station


@pytest.fixture
def rng():
    return np.random.default_rng(1)


@pytest.mark.long
@pytest.mark.parametrize(
    ("kind", "bound"),
    [("station", 0.3), ("any station", 0.3), ("ripple", -40), ("drop", 50), ("no drop", 0)],
)
def test_the_worst_of_the_first_trials(kind, bound, record_property):
    ours = KINDS[kind].run(6)["gr-ortho"]
    record_property("result", ours)
    assert ours.worst_tenth <= bound


@pytest.mark.parametrize(
    ("level_db", "centre"), [(0, 0.1), (-3, 0), (-17, 0.2), (-23, -0.3), (15, 0.46)]
)
def test_a_station_draws_no_warning_and_kills_no_input(level_db, centre, rng):
    receivers, signature = Receivers.random(rng, 5), 10 ** (level_db / 20) * phasors(rng, (5, 1))
    calibrator = receivers.calibrator(rng, signature * station(rng, BURST, 0.08, centre))
    assert min(calibrator.calibration()["quality"]) > 0.95
    assert mismatch_db(calibrator, receivers, rng) < -40


@pytest.mark.parametrize("sign", ["a quarter of the band", "envelope", "more than one source"])
def test_a_source_that_looks_like_an_emitter_is_named(sign, rng):
    jammer, wanted = ortho.Array.circular(5, 0.102).steering([100, 0], 1e9).T[..., None]
    x = white_noise((5, BURST), rng) + {
        "a quarter of the band": 10 * jammer * station(rng, BURST, 0.15),
        "envelope": 10 * jammer * phasors(rng, BURST),
        "more than one source": 50 * jammer * white_noise(BURST, rng)
        + wanted * phasors(rng, BURST),
    }.get(sign)
    with pytest.warns(RuntimeWarning, match=f"looks like an emitter.*{sign}"):
        ortho.kernel.array_calibrator_cc(5).process(x)
    expected = ortho.kernel.array_calibrator_cc(5, signature=jammer)
    expected.process(x)
    np.testing.assert_allclose(expected.calibration()["gains"], 1, atol=0.03)


def test_a_given_response_is_undone_at_the_usual_latency(rng):
    taps, x = np.array([0.02j, -0.03, 1, 0.05, 0.01j]), station(rng, 8192, 0.9, 0)
    calibrator = ortho.kernel.array_calibrator_cc(2)
    calibrator.set_calibration([0, 7], [1, 2j], responses=[[1], taps])
    y = calibrator.process([x, 2j * np.roll(np.convolve(x, taps, "same"), 7)])
    assert calibrator.latency() == 2088
    assert relative_error(y[1, 3000:], x[3000 - 2088 : -2088]) < 1e-5


def dropped(rng, port, lost, n=100_000, at=40_000):
    """Three ideal receivers under a jammer, and the phases that it arrives with."""
    phases = phasors(rng, (3, 1))
    x = phases * white_noise(n + lost, rng) + 0.1 * white_noise((3, n + lost), rng)
    x[port, at:n] = x[port, at + lost :].copy()
    return x[:, :n], phases


def ideal(**arguments):
    calibrator = ortho.kernel.array_calibrator_cc(3, **arguments)
    calibrator.set_calibration([0, 0, 0], [1, 1, 1])
    return calibrator


@pytest.mark.parametrize(("port", "lost"), [(1, 1), (0, 3), (0, 500), (2, 5000), (1, 60_000)])
def test_an_untagged_drop_is_mended_and_the_phases_stay(port, lost, rng):
    (x, phases), calibrator = dropped(rng, port, lost, 100_000 + 2 * lost), ideal()
    with pytest.warns(RuntimeWarning, match="dropped samples with no tag"):
        y = calibrator.process(x)[:, -10_000:] / phases
    assert db(y[1:] - y[0]) < -16
    assert calibrator.gaps() == 1
    assert calibrator.calibration()["gains"].tolist() == [1, 1, 1]
    assert min(calibrator.calibration()["quality"]) > 0.95


def test_a_drop_just_longer_than_any_path_is_mended_under_a_signal_in_a_fifth_of_the_band(rng):
    x, calibrator = 3 * station(rng, 60_000, 0.2) + white_noise((3, 60_000), rng), ideal()
    x[1] = np.roll(x[1], -17)
    with pytest.warns(RuntimeWarning, match="dropped samples with no tag"):
        y = calibrator.process(x)[:, -5000:]
    assert db(y[1] - y[0]) < 3.5


def test_a_short_drop_right_after_the_measurement_is_mended(rng):
    (x, _), calibrator = dropped(rng, 1, 2, 60_000, at=17_000), ortho.kernel.array_calibrator_cc(3)
    with pytest.warns(RuntimeWarning, match="dropped samples with no tag"):
        y = calibrator.process(x)[:, -5000:]
    assert db(y[1:] - y[0]) < -16


def test_quality_shows_a_drop_that_is_left_and_kills_no_input_when_passed_on(rng):
    (x, _), calibrator, second = dropped(rng, 1, 500), ideal(watch=False), ideal()
    calibrator.process(x)
    np.testing.assert_allclose(calibrator.calibration()["quality"], [0.99, 0, 0.99], atol=0.05)
    second.set_calibration(**calibrator.calibration())
    assert (calibrator.gaps(), second.dead_inputs()) == (0, [])


def test_mending_and_equalizing_do_not_depend_on_the_buffering(rng):
    receivers = Receivers.random(rng, 3, ripple_db=0.5)
    x = np.hstack([receivers(white_noise(BURST, rng)), receivers(dropped(rng, 2, 700)[0])])
    whole, pieces = (ortho.kernel.array_calibrator_cc(3) for _ in range(2))
    with pytest.warns(RuntimeWarning, match="no tag"):
        y = whole.process(x)
    cuts = np.sort(rng.integers(0, x.shape[1], 200))
    with pytest.warns(RuntimeWarning, match="no tag"):
        parts = [pieces.process(part) for part in np.split(x, cuts, axis=1)]
    np.testing.assert_array_equal(np.hstack(parts), y)


def test_the_watch_leaves_a_long_tagged_gap_as_it_was_mended(rng):
    (x, _), calibrator = dropped(rng, 1, 60_000, 180_000), ideal()
    calibrator.process(x[:, :40_000])
    calibrator.skip([0, 60_000, 0])
    with pytest.warns(RuntimeWarning, match="there was a gap"):
        calibrator.process(x[:, 40_000:])
    assert calibrator.gaps() == 1


def test_each_hop_takes_its_own_calibration_on_its_own_sample(rng):
    gains = {1e9: np.array([[1], [2j]]), 2e9: np.array([[1], [-0.5]])}
    calibrator = ortho.kernel.array_calibrator_cc(2)
    for frequency, own in gains.items():
        calibrator.set_frequency(frequency)
        calibrator.calibrate()
        calibrator.process(own * white_noise(BURST, rng))
    hops = []
    for frequency in [1e9, 2e9] * 4:
        calibrator.set_frequency(frequency + 10)
        hops.append(calibrator.process(gains[frequency] * white_noise(1000, rng)))
    y = np.hstack(hops)
    assert relative_error(y[1], y[0]) < 1e-3
    assert [each["frequency"] for each in calibrator.calibrations()] == [1e9, 2e9]


def test_a_calibration_given_with_no_frequency_replaces_the_measured_one(rng, tmp_path):
    calibrator, second = (ortho.kernel.array_calibrator_cc(2, frequency=1e9) for _ in range(2))
    calibrator.process([[1], [2j]] * white_noise(BURST, rng))
    calibrator.set_calibration([0, 0], [1, 3])
    calibrator.save_calibration(tmp_path / "array.json")
    second.load_calibration(tmp_path / "array.json")
    calibrator.set_frequency(2e9)
    calibrator.set_frequency(1e9)
    assert [each.calibration()["gains"][1] for each in (calibrator, second)] == [3, 3]


@pytest.mark.long
def test_a_beam_behind_rippled_receivers_nulls_a_wideband_jammer(tmp_path):
    printed = run_example("calibrate_receivers", "match.png", cwd=tmp_path)
    perfect = figure(printed, "perfect receivers")
    assert figure(printed, "calibrated") > perfect - 0.2 > figure(printed, "gain only") + 5
    assert (tmp_path / "match.png").stat().st_size > 0
