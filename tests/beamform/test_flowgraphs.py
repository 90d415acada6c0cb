# SPDX-License-Identifier: GPL-3.0-or-later
"""Tags, messages and ports of the beamformer blocks."""

import numpy as np
import pytest
from gnuradio import ortho
from gnuradio.ortho import scenes
from helpers import db, relative_error, run_block, tag

SCENE = scenes.missteered_scene()
AIM = (SCENE.array, SCENE.frequency, 0)


def test_unconnected_it_is_a_sink_that_reports_weights_and_power():
    x = SCENE.samples(8000)
    reports = run_block(ortho.steered_beamformer_cc(*AIM, report_interval=2000), x, "").reports
    twin = ortho.kernel.steered_beamformer_cc(*AIM)
    y = twin.process(x)
    assert len(reports) == 4
    assert relative_error(reports[-1]["weights"], twin.weights()) < 1e-6
    assert 10 * np.log10(reports[-1]["power"]) == pytest.approx(db(y[6000:]), abs=0.01)


def test_a_tag_gates_learning():
    signal, rest = SCENE.parts(20000)
    signal[:, :5000] = 0
    beam = ortho.steered_beamformer_cc(*AIM, norm_limit=0)
    run_block(beam, signal + rest, tags=[tag(5000, "adapt", False)])
    assert SCENE.sinr(beam.weights()) > 28


def test_it_follows_rx_freq_from_the_tagged_sample():
    x = SCENE.samples(3000)
    tags = [tag(1001, "rx_freq", 0.8e9), tag(2000, "rx_freq", "broken")]
    found = run_block(ortho.steered_beamformer_cc(SCENE.array, 1e9, 30), x, tags=tags).outputs[0]
    twin = ortho.kernel.steered_beamformer_cc(SCENE.array, 1e9, 30)
    before = twin.process(x[:, :1001])
    twin.set_frequency(0.8e9)
    np.testing.assert_array_equal(found, np.concatenate([before, twin.process(x[:, 1001:])]))


def test_messages_steer_it():
    beam = ortho.steered_beamformer_cc(*AIM)
    commands = [{"azimuth": 20, "nulls": [-10, (50, 5)]}, {"azimuth": -10}]
    run_block(beam, SCENE.samples(100), commands=commands)
    assert (beam.azimuth(), beam.nulls()) == (20, [(-10, 0), (50, 5)])


def test_messages_change_the_constraints_and_one_blocks_status_drives_another():
    x = SCENE.samples(8192)
    constraints, response = ortho.steering_constraints(*AIM, [30])
    first, second = (ortho.lcmv_beamformer_cc(np.arange(1, 9), [1]) for _ in range(2))
    change = {"constraints": constraints.ravel(), "response": response}
    status = run_block(first, x, commands=[change]).reports[-1]
    np.testing.assert_allclose(constraints.conj().T @ first.weights(), response, atol=1e-6)
    run_block(second, x, commands=[change, {"adapt": False}, status])
    assert relative_error(second.weights(), first.weights()) < 1e-5


def test_least_squares_on_the_blocked_streams_finishes_the_job():
    scene = scenes.householder_paper_scene()
    transform = ortho.householder_transform_cc(scene.array.steering(0, 1e9), [1])
    quiescent, *blocked = run_block(transform, scene.samples(50000), "c" * 12).outputs
    free = -np.linalg.lstsq(np.transpose(blocked), quiescent, rcond=None)[0].conj()
    assert scene.sinr(transform.expand(free)) > 24.5


def test_after_a_retune_it_nulls_as_soon_as_a_new_one():
    tuned = scenes.ArrayScene(SCENE.array, 0.7 * SCENE.frequency, SCENE.wanted, SCENE.interferers)
    beam = ortho.kernel.steered_beamformer_cc(*AIM)
    beam.process(SCENE.samples(20000))
    beam.set_frequency(tuned.frequency)
    fresh = ortho.kernel.steered_beamformer_cc(tuned.array, tuned.frequency, 0)
    x = tuned.samples(3000)
    assert relative_error(beam.process(x), fresh.process(x)) < 1e-3
