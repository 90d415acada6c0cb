# SPDX-License-Identifier: GPL-3.0-or-later
"""The start of each trial, held to its figures, and the scenes and statistics that it rests on."""

import sys
from dataclasses import astuple

import numpy as np
import pytest
from gnuradio import ortho
from gnuradio.ortho import scenes
from helpers import ROOT, output_of, relative_error

from trials import arrays
from trials.measure import Kind, Metric


# The bounds are about 0.5 dB and one scene over what these first of the manual's scenes give.
@pytest.mark.parametrize(
    ("kind", "count", "mean_loss", "large_losses"),
    [
        ("small", 40, 1.5, 2),
        ("weak", 40, 1, 1),
        ("large", 15, 1.5, 0),
        ("reflection", 40, 5, 8),
        ("crowded", 30, 4, 5),
        ("unequal noise", 30, 1.5, 1),
        ("steady", 2, 0.2, 0),
        ("moving", 2, 1.1, 0),
        ("hopping", 2, 0.6, 0),
    ],
)
def test_arrays(kind, count, mean_loss, large_losses, record_property):
    results = arrays.KINDS[kind].run(count)
    ours = results["gr-ortho"]
    record_property("result", ours)
    assert -0.1 < ours.mean_loss < min(mean_loss, results["norm limit 1.5"].mean_loss + 0.1)
    assert ours.large_loss_share <= large_losses / count


@pytest.mark.parametrize(
    ("higher_is_better", "oracle", "expected"),
    [(False, 0, (9.5, 18.5, 9.5, 18.5, 0.2)), (True, 20, (9.5, 0.5, 10.5, 19.5, 0.25))],
)
def test_statistics_of_known_scores(higher_is_better, oracle, expected):
    scores = iter(range(20))
    metric = Metric("score", higher_is_better, large_loss=15)
    kind = Kind(lambda _: {"ours": next(scores), "best": oracle}, metric, "best", count=20)
    assert astuple(kind.run()["ours"]) == pytest.approx(expected)


def test_the_seed_alone_chooses_the_scenes():
    def table(seed):
        words = ["-m", "trials", "arrays", "--count", "1", "--seed", seed]
        return output_of(sys.executable, *words, cwd=ROOT)

    ours = arrays.KINDS["small"].run(count=1, seed=7)["gr-ortho"]
    assert f"small | SINR, dB | gr-ortho | {ours.mean:.1f} |" in table("7")
    assert ours != arrays.KINDS["small"].run(count=1, seed=8)["gr-ortho"]


def test_a_scene_with_sensor_errors_and_a_reflection_has_its_closed_form():
    array, gains, noise = ortho.Array.linear(3, 0.15), np.array([1, 0.8j, -1.2]), [1, 10, 0.1]
    scene = scenes.ArrayScene(
        array,
        1e9,
        scenes.Emitter(10, 20),
        [scenes.Emitter(-40, 0)],
        gains,
        10 * np.log10(noise),
        [scenes.Reflection(50, 0.5j)],
    )
    direct, reflected, jammer = gains * array.steering([10, 50, -40], 1e9).T
    wanted = 10 * (direct + 0.5j * reflected)
    rest = np.outer(jammer, jammer.conj()) + np.diag(noise)
    for samples, stated, expected in zip(
        scene.parts(50000),
        [scene.signal_covariance, scene.interference_covariance],
        [np.outer(wanted, wanted.conj()), rest],
        strict=True,
    ):
        assert relative_error(stated, expected) < 1e-12
        assert relative_error(ortho.sample_covariance(samples), expected) < 0.02
    best = np.vdot(wanted, np.linalg.solve(rest, wanted)).real
    assert scene.optimum_sinr() == pytest.approx(10 * np.log10(best))
    with pytest.raises(ValueError, match=r"noise_db.*each of 3 sensors"):
        scenes.ArrayScene(array, 1e9, scene.wanted, noise_db=[0, 0])
