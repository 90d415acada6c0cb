# SPDX-License-Identifier: GPL-3.0-or-later
"""The five algorithms against the reference, the closed form and the stated figures."""

import numpy as np
import pytest
from gnuradio import ortho
from gnuradio.ortho import reference, scenes
from gnuradio.ortho.scenes import white_noise
from helpers import relative_error

ALGORITHMS = ["lms", "nlms", "qn", "rls", "smi"]
SIZES = [(2, 1, 1), (3, 2, 2), (7, 1, 3), (12, 1, 3), (19, 1, 2), (5, 7, 7)]


def problem(sensors, taps, count, real, n=600):
    rng = np.random.default_rng(sensors)
    mixing = np.eye(sensors) + 0.5 * white_noise((sensors, sensors), rng, real) / sensors**0.5
    x = mixing @ white_noise((sensors, n), rng, real)
    return x, white_noise((sensors * taps, count), rng, real), white_noise(count, rng, real)


def beamformer(real, *arguments, **keywords):
    make = ortho.kernel.lcmv_beamformer_ff if real else ortho.kernel.lcmv_beamformer_cc
    return make(*arguments, **keywords)


@pytest.mark.usefixtures("target")
@pytest.mark.parametrize("real", [False, True])
@pytest.mark.parametrize(("sensors", "taps", "count"), SIZES)
@pytest.mark.parametrize(
    ("algorithm", "step", "references"),
    [
        ("lms", 0.003, [reference.hclms, reference.clms]),
        ("nlms", 0.05, [reference.nhclms, reference.nclms]),
        ("qn", 0.05, [reference.hcqn]),
    ],
)
def test_recursions_match_the_papers_sample_for_sample(
    algorithm, step, references, sensors, taps, count, real
):
    x, constraints, response = problem(sensors, taps, count, real)
    beam = beamformer(real, constraints, response, taps, algorithm, step, 0, delta=1)
    y = beam.process(x)
    for run in references:
        expected, weights = run(reference.snapshots(x, taps), constraints, response, step)
        assert relative_error(y, expected) < 1e-4
        assert relative_error(beam.weights(), weights) < 1e-4


@pytest.mark.usefixtures("target")
@pytest.mark.parametrize("real", [False, True])
@pytest.mark.parametrize(("sensors", "taps", "count"), SIZES)
@pytest.mark.parametrize("algorithm", ["rls", "smi"])
def test_least_squares_forms_reach_the_closed_form(algorithm, sensors, taps, count, real):
    x, constraints, response = problem(sensors, taps, count, real, n=8192)
    beam = beamformer(real, constraints, response, taps, algorithm, norm_limit=0, forgetting=1)
    beam.process(x)
    covariance = ortho.sample_covariance(reference.snapshots(x, taps))
    best = ortho.optimum_weights(covariance, constraints, response)
    assert relative_error(beam.weights(), best) < 2e-3


@pytest.mark.parametrize("algorithm", ALGORITHMS)
@pytest.mark.long
def test_constraints_hold_after_ten_million_samples(algorithm):
    x, constraints, response = problem(5, 1, 2, False, n=10**5)
    beam = beamformer(False, constraints, response, algorithm=algorithm, norm_limit=0)
    x = x.astype(np.complex64)
    for _ in range(100):
        beam.process(x)
    assert np.linalg.norm(constraints.conj().T @ beam.weights() - response) < 1e-5


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize(
    ("scene", "optimum", "least"),
    [(scenes.householder_paper_scene(), 25.4, 23.4), (scenes.missteered_scene(), 29.0, 26.0)],
)
def test_sinr_on_defaults(scene, optimum, least, seed, record_property):
    beam = ortho.kernel.steered_beamformer_cc(scene.array, scene.frequency, 0)
    beam.process(scene.samples(7000, seed))
    assert scene.optimum_sinr() == pytest.approx(optimum, abs=0.05)
    record_property("SINR", scene.sinr(beam.weights()))
    assert scene.sinr(beam.weights()) >= least


@pytest.mark.parametrize("algorithm", ALGORITHMS)
def test_norm_limit_saves_a_missteered_signal(algorithm):
    scene = scenes.missteered_scene()
    aim = (scene.array, scene.frequency, 0)
    beam = ortho.kernel.steered_beamformer_cc(*aim, algorithm=algorithm, norm_limit=1.5)
    quiescent = beam.weights()
    beam.process(scene.samples(100000))
    assert np.linalg.norm(beam.weights()) ** 2 <= 1.501 * np.linalg.norm(quiescent) ** 2
    assert scene.sinr(beam.weights()) > 20


def test_without_the_norm_limit_a_missteered_signal_is_cancelled():
    scene = scenes.missteered_scene()
    beam = ortho.kernel.steered_beamformer_cc(scene.array, scene.frequency, 0, norm_limit=0)
    beam.process(scene.samples(100000))
    assert scene.sinr(beam.weights()) < -10


def test_a_reflection_does_not_cancel_the_wanted_signal():
    array = ortho.Array.linear(8, 0.15)
    wanted, *noise = white_noise((9, 50000))
    paths = array.steering(0, 1e9) + 0.5j * array.steering(35, 1e9)
    beam = ortho.kernel.steered_beamformer_cc(array, 1e9, 0)
    beam.process(10 * np.outer(paths, wanted) + noise)
    assert abs(np.vdot(beam.weights(), paths)) > 0.5


def test_divergence_restarts_the_filter_and_is_said_once():
    x, constraints, response = problem(4, 1, 1, False, n=5000)
    beam = beamformer(False, constraints, response, algorithm="lms", step=10, norm_limit=0)
    with pytest.warns(RuntimeWarning, match="diverged"):
        first = beam.process(x)
    assert np.isfinite([first, beam.process(x)]).all()
    assert beam.restarts() > 1


@pytest.mark.parametrize("blocking", [reference.svd_blocking, reference.griffiths_jim_blocking])
def test_reference_sidelobe_cancellers_approach_the_optimum(blocking):
    x, constraints, response = problem(5, 1, 2, False, n=20000)
    matrix = blocking(constraints)
    assert np.abs(matrix @ constraints).max() < 1e-12
    best = ortho.optimum_weights(ortho.sample_covariance(x), constraints, response)
    for run, step in [(reference.gsc_lms, 0.002), (reference.gsc_nlms, 0.003)]:
        assert relative_error(run(x, constraints, response, step, matrix)[1], best) < 0.15


@pytest.mark.usefixtures("target")
@pytest.mark.parametrize("real", [False, True])
@pytest.mark.parametrize(("sensors", "taps", "count"), SIZES)
def test_householder_transform_is_the_papers_matrix(sensors, taps, count, real):
    x, constraints, response = problem(sensors, taps, count, real)
    make = ortho.kernel.householder_transform_ff if real else ortho.kernel.householder_transform_cc
    transform = make(constraints, response, taps)
    quiescent, blocked = transform.process(x)
    snapshots = reference.snapshots(x, taps)
    weights = ortho.quiescent_weights(constraints, response)
    assert relative_error(quiescent, weights.conj() @ snapshots) < 1e-5
    rows = reference.householder_matrix(constraints)[count:]
    assert relative_error(blocked, rows @ snapshots) < 1e-5
    free = white_noise(len(blocked), 1, real)
    beam = transform.expand(free).conj() @ snapshots
    assert relative_error(quiescent + free.conj() @ blocked, beam) < 1e-5
