# SPDX-License-Identifier: GPL-3.0-or-later
"""The QR-LS filters against dense solves, and in the paper's examples."""

import numpy as np
import pmt
import pytest
from gnuradio import blocks, gr, ortho
from gnuradio.ortho import reference, scenes
from gnuradio.ortho.reference import qrls
from gnuradio.ortho.scenes import white_noise
from helpers import db, figure, relative_error, run_example, source_of
from scipy.linalg import block_diag


def filter_of(real, *arguments, **keywords):
    make = ortho.kernel.qrls_filter_ff if real else ortho.kernel.qrls_filter_cc
    return make(*arguments, **keywords)


def problem(lengths, real, n=300):
    x = np.array([scenes.autoregressive(n, [-0.6], seed, real) for seed in range(len(lengths))])
    u = reference.regressors(x, lengths)
    taps = white_noise(u.shape[1], 50, real) / np.sqrt(u.shape[1])
    return x, u, u @ taps + 0.05 * white_noise(n, 51, real)


@pytest.mark.usefixtures("target")
@pytest.mark.parametrize("real", [False, True])
@pytest.mark.parametrize("lengths", [[1], [5], [17], [33], [3, 18, 1], [1] * 7])
@pytest.mark.parametrize(
    ("algorithm", "kind"),
    [("qrlms", "dct"), ("a", "dct"), ("ta", "dct"), ("ta", "dft"), ("ta", "dht"), ("pta", "dct")],
)
def test_each_step_equals_a_dense_qr_solve(algorithm, kind, lengths, real):
    x, u, d = problem(lengths, real)
    sizes = [len(lengths)] if max(lengths) == 1 else lengths
    matrix = block_diag(*(qrls.unitary_matrix(size, kind, real) for size in sizes))
    errors, history = qrls.approximate_qrls(u, d, algorithm, 0.97, 0.5, matrix, qrls.dense_step)
    filter_ = filter_of(real, lengths, algorithm, 0.97, transform=kind, delta=0.5)
    assert np.abs(filter_.process(x, d)[0] - errors).max() < 2e-4
    assert relative_error(filter_.weights().conj(), history[-1]) < 2e-4


@pytest.mark.parametrize("real", [False, True])
@pytest.mark.parametrize("step", [qrls.givens_step, qrls.table_step])
def test_the_papers_forms_equal_the_dense_one(step, real):
    _, u, d = problem([9], real)
    found, expected = (
        qrls.approximate_qrls(u, d, "ta", 0.9, step=s) for s in (step, qrls.dense_step)
    )
    assert np.abs(found[1] - expected[1]).max() < 1e-12


@pytest.mark.usefixtures("target")
@pytest.mark.parametrize("real", [False, True])
@pytest.mark.parametrize("lengths", [[1], [19], [4, 9]])
def test_exact_is_weighted_least_squares(lengths, real):
    x, u, d = problem(lengths, real)
    filter_ = filter_of(real, lengths, "exact", 0.98, delta=0.1)
    filter_.process(x[:, :-1], d[:-1])
    weights = 0.98 ** np.arange(len(d) - 1)[::-1]
    rows = np.vstack(
        [weights[:, None] * u[:-1], np.sqrt(0.1) * 0.98 ** len(weights) * np.eye(u.shape[1])]
    )
    best = np.linalg.lstsq(rows, np.pad(weights * d[:-1], (0, u.shape[1])), rcond=None)[0]
    assert relative_error(filter_.weights().conj(), best) < 1e-5
    assert filter_.process(x[:, -1:], d[-1:])[1][0] == pytest.approx(u[-1] @ best, abs=1e-5)


@pytest.mark.parametrize("level", [1, 1e-4])
@pytest.mark.parametrize("algorithm", ["ta", "pta"])
def test_example_two(algorithm, level, record_property):
    ours, theirs = [], []
    for seed in range(30):
        scene = scenes.short_echo_scene(500, seed=seed)
        filter_ = filter_of(True, 100, algorithm)
        filter_.process(level * scene.x, level * scene.d)
        ours.append(np.linalg.norm(filter_.taps() - scene.truth))
        history = qrls.nlms(reference.regressors(scene.x[None], [100]), scene.d)[1]
        theirs.append(np.linalg.norm(history[-1] - scene.truth))
    record_property("ours, NLMS", (db(ours), db(theirs)))
    assert db(ours) <= -26.8
    assert db(theirs) == pytest.approx(-14.8, abs=0.2)


@pytest.mark.long
def test_example_one_is_tracked_better_than_by_rls(tmp_path, record_property):
    said = run_example("identify_a_system", cwd=tmp_path)
    record_property("said", said)
    assert figure(said, "slow change, pta") < figure(said, "slow change, RLS") / 3
    assert figure(said, "sudden change, pta") < 0.1


def test_transform_lms_finds_the_system():
    _, u, d = problem([8], True, 3000)
    best = np.linalg.lstsq(u, d, rcond=None)[0]
    assert relative_error(qrls.transform_lms(u, d, 0.005)[1][-1], best) < 0.05


@pytest.mark.long
@pytest.mark.parametrize("real", [False, True])
@pytest.mark.parametrize("kind", ["dct", "dft", "dht"])
def test_the_sliding_transform_does_not_drift(kind, real):
    x = white_noise(10**6 + 255, 0, real)
    x[: 10**5] *= 1e6
    filter_ = filter_of(real, 50, "ta", transform=kind)
    filter_.process(x, x)
    assert (
        relative_error(filter_.regressor(), qrls.unitary_matrix(50, kind, real) @ x[:-51:-1]) < 3e-5
    )


@pytest.mark.parametrize("kind", ["dct", "dft", "dht"])
@pytest.mark.parametrize("algorithm", ["a", "pta", "exact"])
def test_taps_that_are_set_are_convolved(algorithm, kind):
    x, u, d = problem([6, 11], False)
    taps = [white_noise(6, 1), white_noise(11, 2)]
    filter_ = filter_of(False, [6, 11], algorithm, transform=kind)
    filter_.process(x, d)
    filter_.set_taps(taps)
    filter_.set_adapt(False)
    assert relative_error(filter_.process(x, d)[1][11:], (u @ np.hstack(taps))[11:]) < 1e-4
    assert relative_error(np.hstack(filter_.taps()), np.hstack(taps)) < 1e-5


def test_a_vector_input_and_the_taps_port():
    scene = scenes.arx_scene(800)
    block = ortho.qrls_filter_ff(5, "exact", vector_input=True, report_interval=400)
    flowgraph, messages = gr.top_block(), blocks.message_debug()
    flowgraph.connect(
        blocks.vector_source_f(scene.x.T.ravel(), False, 5), block, blocks.null_sink(4)
    )
    flowgraph.connect(source_of(scene.d), (block, 1))
    flowgraph.msg_connect(block, "taps", messages, "store")
    flowgraph.run()
    assert messages.num_messages() == 2
    np.testing.assert_allclose(
        pmt.to_python(pmt.cdr(messages.get_message(1))), scene.truth[0], atol=0.05
    )


def test_it_finishes_a_householder_transform():
    scene = scenes.householder_paper_scene()
    transform = ortho.kernel.householder_transform_cc(scene.array.steering(0, 1e9), [1])
    quiescent, blocked = transform.process(scene.samples(100000))
    filter_ = filter_of(False, 1, weight=0.9999, num_inputs=11)
    filter_.process(blocked, quiescent)
    assert scene.sinr(transform.expand(-filter_.weights())) > 22


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ((0,), "taps is 0"),
        ((10**9,), "taps is 1000000000"),
        ((3000, "exact"), "sum of taps for exact is 3000"),
        ((8, "rls"), "algorithm is 'rls'"),
        ((8, "a", 1.5), "weight is 1.5"),
        (([4, 4], "a", None, 3), "num_inputs is 3"),
    ],
)
def test_bad_arguments_are_named(arguments, message):
    with pytest.raises(ValueError, match=message):
        ortho.qrls_filter_cc(*arguments)
