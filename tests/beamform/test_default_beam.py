# SPDX-License-Identifier: GPL-3.0-or-later
"""The beam that estimates its signal's signature and chooses its memory, against the optimum."""

import warnings

import numpy as np
import pytest
from gnuradio import ortho
from gnuradio.ortho import reference, scenes
from gnuradio.ortho.scenes import ArrayScene, Emitter
from helpers import db, relative_error, run_block, tag

RING = scenes.jammed_ring([90]).array
PAIR = ortho.Array.linear(2, 0.15)
NEAR = ArrayScene(RING, 1e9, Emitter(0, 0), [Emitter(30, 35)])
ERRORS = np.exp(1j * np.radians([6, -4, 0, 5, -7])) * [1, 1.05, 0.95, 1, 1.04]
MISSTEERED = ArrayScene(RING, 1e9, Emitter(3, 20), [Emitter(40, 40)], ERRORS)
steered = ortho.kernel.steered_beamformer_cc


def learned(scene, n=32768, **settings):
    beam = steered(scene.array, 1e9, 0, **settings)
    beam.process(scene.samples(n))
    return beam


def loss(scene, beam):
    return scene.optimum_sinr() - scene.sinr(beam.weights())


@pytest.mark.parametrize(
    "scene",
    [
        NEAR,
        MISSTEERED,
        ArrayScene(RING, 1e9, Emitter(0, 0), [Emitter(90, 35), Emitter(200, 35)]),
        ArrayScene(RING, 1e9, Emitter(0, -20), [Emitter(30, 35)], ERRORS),
        ArrayScene(ortho.Array.linear(32, 0.15), 1e9, Emitter(2, 20)),
        ArrayScene(RING, 1e9, Emitter(0, 12), reflections=[scenes.Reflection(70, 0.707j)]),
        ArrayScene(
            ortho.Array.rectangular(3, 4, 0.15), 1e9, Emitter(2, 20, 3), [Emitter(0, 40, 30)]
        ),
    ],
)
@pytest.mark.parametrize("algorithm", ["smi", "rls", "nlms", "lms", "qn"])
def test_it_nears_the_optimum_and_keeps_its_constraints(scene, algorithm):
    beam = learned(scene, 40000, algorithm=algorithm)
    # The signal drives a recursion's misadjustment, which bounds its SINR.
    if algorithm == "smi":
        assert loss(scene, beam) < 1
    assert scene.sinr(beam.weights()) > min(scene.optimum_sinr() - 2.5, 24)
    assert np.vdot(beam.weights(), scene.array.steering(0, 1e9)) == pytest.approx(1, abs=1e-5)


@pytest.mark.parametrize("signal_db", [10, 20, 30])
@pytest.mark.parametrize("noise_db", [0, -30])
def test_a_weak_antenna_never_makes_it_worse_than_the_good_one(signal_db, noise_db):
    scene = ArrayScene(PAIR, 1e9, Emitter(0, signal_db), (), [1, 0.0316], [0, noise_db])
    assert scene.sinr(learned(scene).weights()) > signal_db - 0.1


def test_the_gain_holds_still_for_a_signal_in_a_null_of_the_nominal_beam():
    scene = ArrayScene(ortho.Array.linear(32, 0.15), 1e9, Emitter(3.58, 10))
    beam, signature = learned(scene, 2048), scene.array.steering(3.58, 1e9)
    gains = []
    for seed in range(1, 9):
        beam.process(scene.samples(8192, seed))
        gains.append(np.vdot(beam.weights(), signature))
    assert np.std(gains) < 0.01 * abs(gains[0])
    assert loss(scene, beam) < 0.2


def test_fixed_nulls_hold():
    beam = learned(MISSTEERED, nulls=[-100])
    assert db(ortho.beam_pattern(beam.weights(), RING, 1e9, -100)) < -100
    assert loss(MISSTEERED, beam) < 2


def test_given_constraints_get_a_signature_too():
    beam = ortho.kernel.lcmv_beamformer_cc(RING.steering(0, 1e9), [2j])
    beam.process(MISSTEERED.samples(32768))
    assert loss(MISSTEERED, beam) < 0.5
    assert np.vdot(RING.steering(0, 1e9), beam.weights()) == pytest.approx(2j)


def test_a_wideband_beam_at_radio_frequencies_gets_a_signature_too():
    signal, rest = MISSTEERED.parts(40000)
    beam = steered(RING, 1e9, 0, sample_rate=2.4e6)
    beam.process(signal + rest)
    beam.set_adapt(False)
    sinr = db(beam.process(signal)[100:]) - db(beam.process(rest)[100:])
    assert sinr > MISSTEERED.optimum_sinr() - 2


def test_the_tolerance_says_which_source_is_the_signal():
    scene = ArrayScene(RING, 1e9, Emitter(14, 20), [Emitter(120, 35)])
    with pytest.warns(RuntimeWarning, match="raise pointing_tolerance"):
        beam = learned(scene)
    assert loss(scene, beam) > 20
    beam.set_pointing_tolerance(20)
    beam.process(scene.samples(100))
    assert loss(scene, beam) < 0.5
    assert beam.signal_azimuth() == pytest.approx(14, abs=1)


def test_a_signal_said_to_be_under_the_noise_has_every_source_nulled():
    scene = ArrayScene(RING, 1e9, Emitter(0, -20), [Emitter(6, 40)])
    assert loss(scene, learned(scene)) > 10
    assert loss(scene, learned(scene, signal_under_noise=True)) < 0.2


def test_a_given_limit_and_memory_solve_the_bounded_problem():
    x, look = MISSTEERED.samples(8192), RING.steering(0, 1e9)
    beam = steered(RING, 1e9, 0, norm_limit=4, forgetting=1, update_interval=2048)
    beam.process(x)
    covariance = ortho.sample_covariance(reference.snapshots(x, 1))
    loaded = [
        ortho.optimum_weights(covariance + loading * np.eye(5), look, 1)
        for loading in np.logspace(-2, 4, 2000)
    ]
    best = next(w for w in loaded if 5 * np.vdot(w, w).real <= 4)
    assert relative_error(beam.weights(), best) < 0.01


def test_weights_pass_to_any_block_with_the_same_constraints(tmp_path):
    source = ortho.steered_beamformer_cc(RING, 1e9, 0)
    x = MISSTEERED.samples(8192)
    status = run_block(source, x).reports[-1]
    source.save_weights(tmp_path / "weights.json")
    for make in [
        lambda: ortho.steered_beamformer_cc(RING, 1e9, 0, algorithm="rls"),
        lambda: ortho.steered_beamformer_cc(RING, 1e9, 0, norm_limit=1.5),
        lambda: ortho.lcmv_beamformer_cc(RING.steering(0, 1e9), [1]),
    ]:
        by_call, by_file, by_message = make(), make(), make()
        by_call.set_weights(source.weights())
        by_file.load_weights(tmp_path / "weights.json")
        run_block(by_message, x, commands=[{"adapt": False}, status])
        for each in by_call, by_file, by_message:
            assert relative_error(each.weights(), source.weights()) < 1e-5


@pytest.mark.parametrize(("offset", "tolerance"), [(0.001, 1e-12), (20e3, 1e-4)])
def test_frozen_weights_survive_a_radio_that_rounds_its_frequency(offset, tolerance):
    beam = ortho.steered_beamformer_cc(RING, 1e9, 0)
    best = ortho.optimum_weights(NEAR.covariance, *beam.constraints())
    beam.set_weights(best)
    beam.set_adapt(False)
    run_block(beam, NEAR.samples(100), tags=[tag(50, "rx_freq", 1e9 + offset)])
    assert beam.frequency() == 1e9 + offset
    assert relative_error(beam.weights(), best) < tolerance


def test_the_memory_is_long_when_steady_and_short_after_a_hop():
    scene = scenes.jammed_ring(np.where(np.arange(66536) < 65536, 90, 200))
    beam = ortho.steered_beamformer_cc(RING, 1e9, 0, report_interval=1024)
    memories = [report["memory"] for report in run_block(beam, scene.x).reports]
    assert min(memories) > 100_000
    assert 1 / (1 - beam.forgetting()) < 400


def test_look_ahead_leaks_nothing_of_a_pulse():
    time = np.arange(30000)
    scene = scenes.jammed_ring(np.where(time < 15000, 70, 200), time % 10000 > 9950)
    beam = steered(RING, 1e9, 0, lookahead=256)
    assert beam.latency() == 256
    error = beam.process(scene.x)[256:] - scene.wanted[:-256]
    assert db(error[time[:-256] % 10000 > 9950]) < 3 - scene.optimum_sinr


def test_the_status_tells_what_it_sees():
    beam = ortho.steered_beamformer_cc(RING, 1e9, 0)
    scene = ArrayScene(RING, 1e9, Emitter(-2.5, 10), [Emitter(60, 35), Emitter(200, 30)])
    status = run_block(beam, scene.samples(32768)).reports[-1]
    assert status["sources"] == 3
    assert status["signal_azimuth"] == pytest.approx(-2.5, abs=0.7)
    assert status["sinr"] == pytest.approx(scene.sinr(beam.weights()), abs=0.5)
    assert not len(status["advice"])


@pytest.mark.parametrize(
    ("scene", "settings", "cure"),
    [
        (NEAR, {"norm_limit": 1.5}, "Leave norm_limit unset"),
        (ArrayScene(RING, 1e9, Emitter(0, 30)), {"signal_under_noise": True}, "under_noise off"),
        (ArrayScene(RING, 1e9, Emitter(2, 40)), {"signal_under_noise": True}, "steer nearer"),
        (
            ArrayScene(RING, 1e9, Emitter(0, -20), [Emitter(a, 40) for a in (60, 130, 200, 290)]),
            {},
            "Add sensors",
        ),
    ],
)
def test_trouble_is_said_once_with_its_cure(scene, settings, cure):
    beam = steered(RING, 1e9, 0, **settings)
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        for seed in range(8):
            beam.process(scene.samples(5000, seed))
    assert [cure in str(each.message) for each in caught] == [True]
    assert cure in beam.advice()[0]


def test_a_sinr_under_a_leaking_jammer_does_not_flatter():
    with pytest.warns(RuntimeWarning, match="left in the beam"):
        beam = learned(NEAR, norm_limit=1.5)
    assert beam.sinr() == pytest.approx(NEAR.sinr(beam.weights()), abs=1)


def test_an_unset_setting_reads_as_a_number_and_stays_automatic():
    beam = steered(RING, 1e9, 0)
    assert beam.norm_limit() == 1.5
    assert 0.999 < beam.forgetting() < 1
    beam.set_norm_limit(beam.norm_limit())
    beam.process(NEAR.samples(8192))
    assert loss(NEAR, beam) < 0.5
