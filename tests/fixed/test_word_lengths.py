# SPDX-License-Identifier: GPL-3.0-or-later
"""How short the words can be, and the tools that say so."""

import re
from pathlib import Path

import numpy as np
import pytest
from gnuradio import ortho
from gnuradio.ortho import scenes
from gnuradio.ortho.reference.fixed_point import Cordic, FixedLattice
from helpers import db, figure, run_example

ROTATIONS = ["cordic", "newton"]


def dfe_mse(snr, **arguments):
    misses = []
    for seed in range(4):
        link = scenes.multipath_link(2000, snr, seed)
        dfe = ortho.kernel.lattice_dfe_cc(
            scenes.QPSK, training_sequence=link.symbols[:100], **arguments
        )
        misses.append(dfe.process(link.x, [0])[503:] - link.symbols[500:-3])
    return db(misses)


@pytest.mark.parametrize(
    ("arithmetic", "snr", "length", "loss"),
    [
        ("cordic", 20, 16, 0.09),
        ("newton", 20, 16, 0.31),
        ("cordic", 35, 20, 0.02),
        ("newton", 35, 20, 0.01),
    ],
)
def test_the_loss_against_float(arithmetic, snr, length, loss, record_property):
    exact = dfe_mse(snr, forgetting=0.99)
    fixed = dfe_mse(snr, arithmetic=arithmetic, word_length=length)
    record_property("float, fixed", (exact, fixed))
    assert fixed < exact + loss + 0.1


@pytest.mark.long
@pytest.mark.filterwarnings("ignore:the fixed-point words")
@pytest.mark.parametrize("arithmetic", ROTATIONS)
@pytest.mark.parametrize("make", [scenes.ar_scene, scenes.ma_scene, None])
def test_short_words_degrade_without_diverging(make, arithmetic, record_property):
    scene = make(4000) if make else scenes.multipath_link(4000).as_filter()
    figures = []
    for length in range(20, 7, -2):
        lattice = ortho.kernel.lattice_filter_cc(scene.orders, 0.99, None, arithmetic, length)
        figures.append(db((scene.d - lattice.process(scene.x, scene.d)[1])[2000:]))
    record_property("20 to 8 bits", np.round(figures, 1))
    assert max(figures) < 3  # an estimate of zero would score 0 dB
    assert figures[0] < figures[3] < figures[-1]


@pytest.mark.long
def test_the_cordic_beamformer_is_half_a_decibel_from_float(tmp_path, record_property):
    said = run_example("cordic_beamformer", cwd=tmp_path)
    record_property("said", said)
    assert figure(said, "SINR in float") > 6.4
    assert abs(figure(said, "loss")) < 0.7


@pytest.mark.parametrize("each_block", [False, True])
def test_a_chosen_format_fits_a_capture_at_any_level(each_block):
    link = scenes.multipath_link(2000)
    layout = {"constellation": scenes.QPSK, "training_sequence": link.symbols[:100]}
    chosen = ortho.fixed_point.choose_format(1e-3 * link.x, each_block=each_block, **layout)
    dfe = ortho.kernel.lattice_dfe_cc(arithmetic="cordic", **layout, **chosen)
    assert db(dfe.process(1e-3 * link.x, [0])[503:] - link.symbols[500:-3]) < -20
    assert np.max(chosen["integer_bits"]) <= 6
    assert dfe.saturations() == 0


@pytest.mark.long
@pytest.mark.parametrize("arithmetic", ROTATIONS)
def test_a_chosen_format_is_as_good_as_the_default_with_a_long_memory(arithmetic):
    misses = [[], []]
    for seed in range(3):
        link = scenes.multipath_link(6000, seed=seed)
        layout = {"constellation": scenes.QPSK, "training_sequence": link.symbols[:100]}
        layout["forgetting"] = 0.999
        for row, chosen in enumerate([{}, ortho.fixed_point.choose_format(link.x, **layout)]):
            dfe = ortho.kernel.lattice_dfe_cc(arithmetic=arithmetic, **layout, **chosen)
            misses[row].append(dfe.process(link.x, [0])[2003:] - link.symbols[2000:-3])
        assert dfe.saturations() == 0
    assert db(misses[1]) < db(misses[0]) + 0.3


def test_sustained_saturation_is_reported_once():
    scene = scenes.ar_scene()
    lattice = ortho.kernel.lattice_filter_cc(scene.orders, arithmetic="cordic", input_scale=100)
    with pytest.warns(RuntimeWarning, match="lower input_scale or raise integer_bits"):
        lattice.process(scene.x, scene.d)
    lattice.process(scene.x, scene.d)
    assert lattice.saturations() > 1000


@pytest.mark.parametrize(
    ("keywords", "message"),
    [
        ({"word_length": 7}, "word_length is 7; it must be from 8 to 32"),
        ({"word_length": 8, "integer_bits": 8}, "integer_bits is 8.*word_length is 8"),
        ({"integer_bits": [4, 4]}, "length of integer_bits is 2; it must be 1, or 3"),
        ({"guard_bits": 9}, "guard_bits is 9"),
        ({"iterations": 21}, "iterations is 21"),
        ({"rounding": "up"}, "rounding is 'up'"),
        ({"input_scale": 0}, "input_scale is 0"),
    ],
)
def test_an_impossible_format_is_named(keywords, message):
    with pytest.raises(ValueError, match=message):
        ortho.lattice_filter_sc16([3, 2], **keywords)


def test_the_command_names_the_shortest_word(command):
    said = command("wordlength", "--lengths", "12,16,20,24", "--samples", 1500, "--plot", "w.png")
    shortest = dict(re.findall(r"^(\D+?) +-?\d.* (\d+)$", said, re.M))
    assert int(shortest["cordic"]) == int(shortest["newton"]) == 16
    assert int(shortest["cordic, truncating"]) > 16
    assert Path("w.png").exists()


def test_the_sweep_skips_short_words_and_warns_only_of_the_longest(command):
    said = command("wordlength", "--integer-bits", 10, "--lengths", "8,10,20", "--samples", 500)
    assert "too short for 10 integer bits: 8, 10" in said
    assert re.search(r"word length +20 +shortest", said)
    assert "warning" not in command("wordlength", "--lengths", "8,16", "--samples", 1000)
    said = command("wordlength", "--integer-bits", 2, "--lengths", 16, "--samples", 500)
    assert "raise --integer-bits" in said


@pytest.mark.parametrize(
    ("words", "message"),
    [
        ("--snr nan", "--snr is nan"),
        ("--loss nan", "--loss is nan"),
        ("--orders 3", "--orders needs 3 entries"),
        ("--integer-bits 12 --lengths 8,12", "longer than the 12 integer bits"),
        ("one.npy", "has one channel"),
        ("silent.npy --orders 4", "any word would pass"),
        ("faint.npy --orders 4", "any word would pass"),
    ],
)
def test_the_command_refuses_what_it_cannot_measure(command, words, message):
    capture = np.array([[1], [0.5]]) * scenes.white_noise(1000, 0)
    capture[:, 400:] = 0
    np.save("one.npy", capture[:1])
    np.save("silent.npy", capture)
    np.save("faint.npy", capture + 1e-4 * scenes.white_noise(capture.shape, 1))
    assert message in command("wordlength", *words.split(), "--plot", "w.png", fails=True)
    assert not Path("w.png").exists()


def test_hex_vectors_of_a_capture_replay_on_the_model(command):
    scene = scenes.multipath_link(150).as_filter(2, 2, 0)
    np.save("capture.npy", 1e-3 * np.vstack([scene.x, scene.d]))
    words = ["--orders", "2,2,2", "--lengths", 14, "--word-length", 14, "--vectors", "v"]
    bits = int(figure(command("wordlength", "capture.npy", *words), "integer_bits"))

    def read(name):
        table = np.loadtxt(f"v/{name}.hex", int, "//", converters=lambda word: int(word, 16))
        return ((table + 8192) % 16384 - 8192).reshape(150, -1, 2).tolist()

    model = FixedLattice(scene.orders, Cordic(14), [bits] * 2)
    replayed = [model.step([*map(tuple, row[:-1])], tuple(row[-1])) for row in read("input")]
    np.testing.assert_array_equal(replayed, read("expected"))
    assert "--orders" in command("wordlength", "capture.npy", fails=True)
