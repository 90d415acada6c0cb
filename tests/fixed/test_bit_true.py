# SPDX-License-Identifier: GPL-3.0-or-later
"""The fixed-point kernels against the Python-integer model, bit for bit."""

import numpy as np
import pytest
from gnuradio import ortho
from gnuradio.ortho.fixed_point import from_sc16, to_sc16, to_words
from gnuradio.ortho.reference.fixed_point import Cordic, FixedLattice, Newton
from gnuradio.ortho.scenes import QPSK, multipath_link, white_noise
from helpers import run_block, tag
from hypothesis import given, settings
from hypothesis import strategies as st

ROUNDINGS = st.sampled_from(["nearest", "truncate"])


def on_every_target(run):
    for name in ortho.simd.targets():
        ortho.simd.set_target(name)
        yield run()


def words_of(length):
    limit = 1 << (length - 1)
    return st.sampled_from([-limit, limit - 1, -1, 0, 1]) | st.integers(-limit, limit - 1)


@st.composite
def lattices(draw):
    orders = sorted(draw(st.lists(st.integers(1, 3), min_size=1, max_size=4)), reverse=True)
    length, guard = draw(st.sampled_from([8, 32]) | st.integers(8, 32)), draw(st.integers(0, 8))
    datapath = {"word_length": length, "guard_bits": guard, "rounding": draw(ROUNDINGS)}
    datapath["iterations"] = draw(st.none() | st.integers(1, length + guard))
    datapath["extended_precision"] = draw(st.booleans())
    bits = [draw(st.integers(1, length - 1)) for _ in range(orders[0])]
    pair = st.tuples(words_of(length), words_of(length))
    instant = st.lists(pair, min_size=len(orders) + 1, max_size=len(orders) + 1)
    words = np.array(draw(st.lists(instant, min_size=4, max_size=8))) >> draw(
        st.sampled_from([0, 4])
    )
    return orders, datapath, bits, words


@pytest.mark.filterwarnings("ignore:the fixed-point words")
@pytest.mark.parametrize("real", [False, True])
@pytest.mark.parametrize("rotation", [Cordic, Newton])
@settings(max_examples=60)
@given(case=lattices(), forgetting=st.sampled_from([0.7, 0.99, 1.0]))
def test_lattice(rotation, real, case, forgetting):
    orders, datapath, bits, words = case
    words = words * [1, not real]
    model = FixedLattice(orders, rotation(**datapath), bits, forgetting, 0.01, real)
    expected = [model.step([*map(tuple, row[:-1])], tuple(row[-1])) for row in words.tolist()]
    make = ortho.kernel.lattice_filter_ff if real else ortho.kernel.lattice_filter_cc

    def run():
        lattice = make(
            orders, forgetting, 0.01, rotation.__name__.lower(), integer_bits=bits, **datapath
        )
        return lattice.process_words(words.transpose(1, 0, 2)), lattice.saturations()

    for found, saturations in on_every_target(run):
        np.testing.assert_array_equal(np.transpose(found, (1, 0, 2)), expected)
        assert saturations >= model.words.saturations


@pytest.mark.parametrize("rotation", [Cordic, Newton])
def test_samples_on_every_kind_of_port_give_the_models_words(rotation):
    scene = multipath_link(60).as_filter(2, 2, 0)
    pairs = to_sc16(np.vstack([scene.x, scene.d]) / 2)
    samples = from_sc16(pairs)
    model = FixedLattice(scene.orders, rotation(), [6, 6])
    instants = to_words(2 * samples, 16, 6).transpose(1, 0, 2).tolist()
    expected = np.array([model.step([*map(tuple, row[:-1])], tuple(row[-1])) for row in instants])
    arguments = {"orders": scene.orders, "arithmetic": rotation.__name__.lower(), "input_scale": 2}

    floats = ortho.kernel.lattice_filter_cc(**arguments).process(samples[:-1], samples[-1])
    np.testing.assert_array_equal(np.transpose(floats) * 2048, expected @ [1, 1j])
    shorts = np.clip(expected * 16, -32768, 32767).transpose(1, 0, 2)
    twin = ortho.kernel.lattice_filter_sc16(**arguments)
    np.testing.assert_array_equal(twin.process(pairs[:-1], pairs[-1]), shorts)
    found = run_block(ortho.lattice_filter_sc16(**arguments), pairs, "qq").outputs
    np.testing.assert_array_equal(np.reshape(found, (2, -1, 2)), shorts)


def test_the_sc16_equalizer_equals_the_complex_one():
    link = multipath_link(500)
    pairs = to_sc16(link.x)
    arguments = {"constellation": 2 * QPSK, "training_sequence": 2 * link.symbols[:100]}
    soft = ortho.kernel.lattice_dfe_cc(**arguments, arithmetic="cordic").process(
        from_sc16(pairs), [0]
    )
    run = run_block(ortho.lattice_dfe_sc16(**arguments), pairs, "q", tags=[tag(0, "corr_est")])
    assert np.abs(run.outputs[0].reshape(-1, 2) - to_sc16(soft / 8)).max() <= 1
    assert np.abs(soft[203:] - 2 * link.symbols[200:-3]).max() < 1


@given(
    rows=st.lists(st.tuples(*[words_of(16)] * 3), min_size=1, max_size=40),
    guard=st.integers(0, 8),
    iterations=st.integers(1, 16),
    rounding=ROUNDINGS,
)
def test_stand_alone_cordics(rows, guard, iterations, rounding):
    datapath = {"guard_bits": guard, "iterations": iterations, "rounding": rounding}
    model, given = Cordic(**datapath), np.array(rows)

    def run():
        kernels = [ortho.kernel.cordic_vectoring_sc16(**datapath)]
        kernels += [ortho.kernel.cordic_rotation_sc16(each, 8, **datapath) for each in (None, -3)]
        found = [np.transpose(kernels[0].process(given[:, :2]))]
        found += [kernels[1].process(given[:, :2], given[:, 2]), kernels[2].process(given[:, :2])]
        return found, sum(each.saturations() for each in kernels)

    expected = [
        [model.polar(x, y) for x, y, _ in rows],
        [model.turned(x, y, angle << 16) for x, y, angle in rows],
        [model.turned(x, y, -3 * k << 29) for k, (x, y, _) in enumerate(rows)],
    ]
    for found, saturations in on_every_target(run):
        np.testing.assert_array_equal(found, expected)
        assert saturations == model.saturations


def test_stand_alone_blocks_match_closed_forms():
    pairs = to_sc16(0.2 * white_noise(3000))
    x, angles = pairs @ [1, 1j], np.arange(3000, dtype=np.int16) * 21 - 31500
    size, phase = run_block(ortho.cordic_vectoring_sc16(), [pairs], "ss").outputs
    assert np.abs(size * np.exp(1j * np.pi * phase / 32768) - x).max() < 2.5

    def output(block, *more, **keywords):
        return run_block(block, [pairs, *more], "q", **keywords).outputs[0].reshape(-1, 2) @ [1, 1j]

    turned = output(ortho.cordic_rotation_sc16(), angles)
    assert np.abs(turned - x * np.exp(1j * np.pi * angles / 32768)).max() < 1.5
    mixed = output(
        ortho.cordic_rotation_sc16(0, 48000), commands=[{"frequency": 1234.5}], buffer=77
    )
    assert np.abs(mixed - x * np.exp(2j * np.pi * 1234.5 / 48000 * np.arange(3000))).max() < 1.5
    coarse = output(ortho.quantizer_sc16(12), commands=[{"word_length": 8}])
    np.testing.assert_array_equal(coarse, np.floor(pairs / 256 + 0.5) @ [256, 256j])


def test_the_quantizer_saturates_and_truncates():
    pairs = [[32767, -32768], [-1, 255]]
    nearest, floor = ortho.kernel.quantizer_sc16(8), ortho.kernel.quantizer_sc16(8, "truncate")
    assert nearest.process(pairs).tolist() == [[32512, -32768], [0, 256]]
    assert floor.process(pairs).tolist() == [[32512, -32768], [-256, 0]]
    assert (nearest.saturations(), floor.saturations()) == (1, 0)
    with pytest.raises(ValueError, match="from -32768 to 32767"):
        nearest.process([[40000, 0]])
