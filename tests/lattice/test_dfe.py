# SPDX-License-Identifier: GPL-3.0-or-later
"""The equalizer in the paper's scene, and with the faults of the field."""

import numpy as np
import pytest
from gnuradio import digital, ortho
from gnuradio.ortho.scenes import QPSK, multipath_link, white_noise
from helpers import db, relative_error, run_block, tag
from scipy.signal import firwin, lfilter, upfirdn

QAM16 = np.array([complex(i, q) for i in (-3, -1, 1, 3) for q in (-3, -1, 1, 3)])
PREAMBLE = np.random.default_rng(9).choice(QPSK, 100)


def equalizer(training=PREAMBLE, constellation=QPSK, **keywords):
    return ortho.kernel.lattice_dfe_cc(constellation, training_sequence=training, **keywords)


def burst(n=2000, seed=0, **keywords):
    data = np.random.default_rng(seed).choice(QPSK, n - len(PREAMBLE))
    return multipath_link(np.concatenate([PREAMBLE, data]), seed=seed + 1000, **keywords)


def misses(dfe, link, starts=(0,), x=None, first=0):
    soft = dfe.process(link.x if x is None else x, starts)[first + dfe.latency() :]
    count = min(len(soft), len(link.symbols))
    return soft[:count] - link.symbols[:count]


@pytest.mark.parametrize("arithmetic", ["float", "givens"])
@pytest.mark.parametrize(("offset", "at_100"), [(0, -19.1), (0.025, -18.9), (-0.025, -18.9)])
def test_the_papers_scene_on_defaults(offset, at_100, arithmetic, record_property):
    runs = []
    for seed in range(40):
        dfe = equalizer(arithmetic=arithmetic)
        runs.append(misses(dfe, burst(seed=seed, carrier_offset=offset)))
        assert db(runs[-1][500:]) <= -20
        assert dfe.locked()
        assert dfe.carrier_offset() == pytest.approx(offset, abs=0.002)
    runs = np.array(runs)
    record_property("MSE: steady, at 100", (db(runs[:, 500:]), db(runs[:, 95:105])))
    assert db(runs[:, 500:]) <= -20.4
    assert db(runs[:, 95:105]) <= at_100


@pytest.mark.parametrize("sps", range(1, 9))
@pytest.mark.parametrize("antennas", [1, 3, 8])
def test_every_size(antennas, sps):
    gains = np.array([1, 0.4, 0.2]) * np.exp(2j * np.arange(3 * antennas).reshape(-1, 3))
    link = multipath_link(1500, 25, gains=gains, delays=(0, 1, 2), sps=sps)
    sizes = {"num_inputs": antennas, "sps": sps, "num_taps_forward": 3 * sps - 1, "lookahead": 1}
    dfe = equalizer(link.symbols[:600], forgetting=0.998, **sizes)
    assert db(misses(dfe, link)[1000:]) < -20


@pytest.mark.parametrize("constellation", [digital.constellation_qpsk(), QAM16, [1, -1], [0, 1]])
def test_symbols_come_out_in_the_constellations_own_scale(constellation):
    points = np.array(getattr(constellation, "points", lambda: constellation)())
    link = multipath_link(2000, 30, constellation=points)
    block = ortho.lattice_dfe_cc(constellation, training_sequence=link.symbols[:150])
    run = run_block(block, link.x, "cccs", tags=[tag(0, "corr_est")])
    soft, decisions, error, state = (each[3:] for each in run.outputs)
    np.testing.assert_allclose(decisions, link.symbols[:-3], atol=1e-6)
    np.testing.assert_allclose(error, decisions - soft, atol=1e-5)
    assert list(state) == [1] * 150 + [2] * 1847
    assert 10 * np.log10(block.mse()) == pytest.approx(db(error[500:]) - db(points), abs=2)


def test_taps_are_the_filter_that_it_runs():
    link = burst()
    dfe = equalizer(carrier_bandwidth=0, num_taps_forward=11)
    dfe.process(link.x[:, :2000], [0])
    dfe.set_adapt(False)
    soft, decisions, *_ = dfe.process(link.x[:, 2000:], full=True)
    forward = lfilter(dfe.taps(), 1, link.x[0, 2000:])[1::2]
    fed_back = lfilter([0, *dfe.feedback_taps()], 1, decisions)
    assert relative_error((forward + fed_back)[20:], soft[20:]) < 1e-5


@pytest.mark.parametrize("late", range(-4, 10))
def test_a_start_that_is_some_samples_off(late):
    link = burst()
    x = np.pad(link.x, ((0, 0), (40, 0))) + 0.001 * white_noise(4040)
    assert db(misses(equalizer(), link, [40 + late], x, (40 + late) // 2)[300:]) < -19


@pytest.mark.parametrize("strengths", [(5, 9, 6, 2), (2, 9, 1, 1)])
def test_of_several_tags_the_strongest_counts(strengths):
    link = burst()
    tags = [tag(at, "corr_est", float(s)) for at, s in zip((8, 40, 43, 90), strengths, strict=True)]
    x = np.pad(link.x, ((0, 0), (40, 0)))
    block = ortho.lattice_dfe_cc(QPSK, training_sequence=PREAMBLE)
    soft = run_block(block, x, tags=tags, buffer=20).outputs[0][23:]
    assert db((soft - link.symbols[:-3])[300:]) < -20


def test_repeated_starts_do_no_harm():
    assert db(misses(equalizer(), burst(), [0, 1, 2, 5, 60])[300:]) < -20


def test_with_no_start_it_says_what_it_waits_for(capfd):
    x = burst(3000).x
    with pytest.warns(RuntimeWarning, match="waiting.*training_starts"):
        soft = equalizer().process(x)
    assert abs(np.corrcoef(soft[3:], x[0, :-6:2])[0, 1]) > 0.99
    run_block(ortho.lattice_dfe_cc(QPSK, training_sequence=PREAMBLE, training_start_tag="sync"), x)
    assert "".join(capfd.readouterr()).count("a tag 'sync'") == 1


@pytest.mark.filterwarnings("ignore:still waiting")
@pytest.mark.parametrize("on_training", ["auto", "restart"])
@pytest.mark.parametrize("gap", [0, 3001])
def test_bursts_from_different_channels_and_levels(gap, on_training):
    dfe = equalizer(on_training=on_training)
    for seed, (level, gains) in enumerate(
        [(1, (1, 0.6, 0.3)), (1e-3, (1j, -0.5, 0)), (50, (-1, 0, 0.4))]
    ):
        dfe.process(1e-5 * white_noise(2 * gap, seed))
        assert not (gap and dfe.locked())
        link = burst(600, seed, gains=gains)
        assert db(misses(dfe, link, x=level * link.x)[100:]) < -17.5


@pytest.mark.filterwarnings("ignore:still waiting")
@pytest.mark.parametrize("on_training", ["auto", "keep"])
def test_kept_state_needs_no_new_convergence(on_training):
    dfe = equalizer(on_training=on_training, burst_length=590)
    dfe.process(burst(600).x, [0])
    dfe.process(0.01 * white_noise(5000))
    assert dfe.state() == 0
    assert db(misses(dfe, burst(600, 1))[:40]) < -15


def test_it_recovers_from_a_deep_fade_at_the_next_training():
    first, second = burst(2000), burst(2000, 1)
    x = np.concatenate([first.x, second.x], axis=1)
    x[:, 1500:2500] = 0.03 * white_noise(1000)
    x[:, 2500:] *= 1j
    assert db(misses(equalizer(), second, [0, 4000], x, 2000)[100:]) < -19


def test_pilots_in_each_frame_carry_it_where_decisions_could_not():
    rng = np.random.default_rng(0)
    frame = rng.choice(QAM16, 100) * (np.arange(100) % 50 < 25)
    known = np.tile(frame, 60)
    link = multipath_link(np.where(known != 0, known, rng.choice(QAM16, 6000)), 24)
    dfe = equalizer(frame, QAM16, frame_length=100, adapt_after_training=False)
    soft, _, _, state = dfe.process(link.x, [0], full=True)
    assert list(state[3:] == 1) == list(known[:-3] != 0)
    assert db((soft[3:] - link.symbols[:-3])[2000:]) - db(QAM16) < -22


def test_without_adapting_after_training_the_taps_stay():
    link, dfe = burst(5000), equalizer(adapt_after_training=False)
    dfe.process(link.x[:, :206], [0])
    trained = dfe.taps()
    soft = dfe.process(link.x[:, 206:])
    assert relative_error(dfe.taps(), trained) < 5e-3
    assert db(soft - link.symbols[100:-3]) < -19


def test_widely_linear_removes_an_iq_image():
    link = burst(snr_db=30, carrier_offset=0.01)
    x = link.x + 0.2j * link.x.conj()
    plain, widely = (misses(equalizer(widely_linear=flag), link, x=x) for flag in (False, True))
    assert db(widely[500:]) < -28 < -16 < db(plain[500:])


def test_with_no_training_sequence_it_opens_a_mild_channel_blind():
    link = multipath_link(3000, 25, gains=(np.exp(0.3j), 0.3, 0.1), carrier_offset=0.002)
    soft = equalizer(()).process(1e-3 * link.x)[1003:]
    assert min(db(soft * turn - link.symbols[1000:-3]) for turn in QPSK) < -24


@pytest.mark.parametrize("snr", [30, 200])
@pytest.mark.long
def test_taps_do_not_wander_on_an_oversampled_band_limited_signal(snr):
    link = burst(100000, snr_db=snr, rolloff=0.2)
    dfe = equalizer(on_training="keep")
    sizes = []
    for _ in range(20):
        assert db(misses(dfe, link)[1000:-20]) < -25
        sizes.append(np.linalg.norm(dfe.taps()) * np.std(link.x))
    assert max(sizes) < 5


@pytest.mark.parametrize(
    ("keywords", "message"),
    [
        ({"constellation": [1]}, "points of constellation is 1"),
        ({"constellation": [1, -1, 1]}, "different from all the others"),
        ({"num_inputs": 9}, "num_inputs is 9"),
        ({"sps": 4, "num_taps_forward": 10}, "num_taps_forward is 10; it must be more than 12"),
        ({"num_taps_feedback": 10**9}, "num_taps_feedback is 1000000000"),
        ({"frame_length": 50}, "frame_length is 50"),
        ({"on_training": "maybe"}, "on_training is 'maybe'"),
    ],
)
def test_bad_arguments_are_named(keywords, message):
    with pytest.raises(ValueError, match=message):
        equalizer(**keywords)


@pytest.mark.parametrize("arithmetic", ["float", "givens"])
@pytest.mark.parametrize("sps", [3, 4, 8])
def test_it_holds_when_a_receive_filter_leaves_most_of_the_band_empty(sps, arithmetic):
    symbols, lowpass = burst(10000).symbols, firwin(12 * sps + 1, 1.3 / sps, window=("kaiser", 9))
    x = upfirdn(sps * lowpass, symbols, sps)
    x = lfilter(lowpass, 1, x + 0.01 * white_noise(len(x), 1))[12 * sps :]
    dfe = equalizer(sps=sps, num_taps_forward=5 * sps, arithmetic=arithmetic)
    soft = dfe.process(x, [0])[dfe.latency() :]
    assert db(soft[5000:9000] - symbols[5000:9000]) < -30
    assert np.abs(dfe.taps()).max() < 10


@pytest.mark.parametrize("filler", [0, np.nan])
def test_the_carrier_loop_coasts_through_a_dropout(filler):
    link = burst(4000, carrier_offset=0.025)
    x = link.x.copy()
    x[:, 3000:3130] = filler
    assert db(misses(equalizer(), link, x=x)[2000:]) < -19


@pytest.mark.parametrize("level", [0.3, 0.1, 0.01])
def test_in_fixed_point_a_weak_input_is_shifted_up(level):
    link = burst(4000)
    assert db(misses(equalizer(arithmetic="cordic"), link, x=level * link.x)[1000:]) < -19.5


@pytest.mark.parametrize("degrees", [60, 100, 180, 250])
def test_frozen_it_finds_the_phase_of_each_burst(degrees):
    link, dfe = burst(), equalizer()
    misses(dfe, link)
    dfe.set_adapt(False)
    turned = link.x * np.exp(1j * np.radians(degrees))
    assert db(misses(dfe, link, x=turned)[200:]) < -19
