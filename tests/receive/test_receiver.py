# SPDX-License-Identifier: GPL-3.0-or-later
"""receiver_cc against the symbols that were sent, and the rules that every block keeps."""

import copy
from dataclasses import replace

import numpy as np
import pytest
import soundfile
from gnuradio import ortho
from gnuradio.ortho.flowgraphs import tag
from gnuradio.ortho.scenes import Transmission, aligned, white_noise
from helpers import db, run_block
from scipy.stats import norm

from trials import receiver as trial
from trials.off_air import SATELLITES, aero_frame_starts, ax25_frames, mixed_down, own_symbols

POINTS = trial.POINTS["QPSK"]
SENT = np.random.default_rng(1).choice(POINTS, 6000)
LINK = Transmission(sps=3.3, carrier=0.6, clock_ppm=1500, phase=1, delay=0.2)
X = LINK.samples(SENT)


def twin(sps=LINK.sps, **settings):
    return ortho.kernel.receiver_cc(POINTS, sps, **settings)


def error_db(soft, sent=SENT, part=slice(20, -20)):
    return db((aligned(soft, sent) - sent)[part])


@pytest.mark.parametrize("sps", [2, 2.37, 7.5, 64])
@pytest.mark.parametrize("sign", [1, -1])
def test_it_is_near_the_noise_at_any_rate_and_offset_and_reports_them(sps, sign):
    link = Transmission(sps, carrier=0.7 * sign, clock_ppm=-2000 * sign, delay=0.3)
    receiver = twin(sps)
    assert error_db(receiver.process(link.samples(SENT), flush=True)) < -19
    assert receiver.locked()
    assert receiver.snr() == pytest.approx(20, abs=1)
    assert receiver.carrier_offset() == pytest.approx(link.carrier, abs=0.005)
    assert receiver.clock_offset() == pytest.approx(link.clock_ppm, abs=100)


@pytest.mark.long
def test_qpsk_at_5_db_is_within_0_6_db_of_the_ideal_with_no_slip():
    sent = np.random.default_rng(2).choice(POINTS, 10**5)
    x = Transmission(snr_db=5, carrier=-0.4, clock_ppm=700).samples(sent)
    soft = aligned(twin(2).process(x, flush=True), sent)
    allowed = 1 - norm.cdf(10 ** (4.4 / 20)) ** 2
    assert np.mean(np.abs(np.angle(soft / sent)) > np.pi / 4) < allowed


@pytest.mark.long
@pytest.mark.parametrize(("name", "snr_db"), [("QPSK", 5), ("BPSK", 1)])
def test_on_a_flat_channel_it_is_as_good_as_a_slicer_with_ideal_timing(name, snr_db):
    points = trial.POINTS[name]
    sent = np.random.default_rng(3).choice(points, 20000)
    x = replace(LINK, snr_db=snr_db).samples(sent)
    receiver = ortho.kernel.receiver_cc(points, LINK.sps)
    rate = trial.error_rate(receiver.process(x, flush=True), sent, points, slice(20, -20))
    rails = len(points) // 2
    assert rate < 1 - norm.cdf(np.sqrt(2 / rails * 10 ** ((snr_db - 0.25) / 10))) ** rails
    assert receiver.snr() == pytest.approx(snr_db, abs=1.5)


@pytest.mark.long
@pytest.mark.parametrize("kind", [kind for kind in trial.STREAMS if "OQPSK at 20" not in kind])
def test_it_starts_blind_through_random_echoes(kind):
    name, snr_db, echoes, modulation = trial.STREAMS[kind]
    points = trial.POINTS[name]
    for seed in range(3):
        rng = np.random.default_rng(seed)
        link = replace(trial.draw(snr_db, echoes, rng), modulation=modulation)
        sent = rng.choice(points, 5000)
        soft = trial.receive(points, link, link.samples(sent, rng))
        soft = trial.rails_aligned(soft, sent) if modulation == "offset" else soft
        assert trial.error_rate(soft, sent, points, slice(1000, -30)) < 1e-3


def test_offset_rails_come_apart_through_a_closed_eye():
    link = replace(LINK, modulation="offset", paths=((0, 1), (1, 0.5j), (2.2, -0.3)))
    soft = twin(modulation="offset").process(link.samples(SENT), flush=True)
    assert db((trial.rails_aligned(soft, SENT) - SENT)[2000:-20]) < -14


def test_a_notch_at_the_edge_of_the_band_does_not_hide_the_clock():
    x = replace(LINK, snr_db=25, rolloff=0.25, paths=((0, 1), (1.5, 0.9j))).samples(SENT)
    receiver = twin()
    assert error_db(receiver.process(x, flush=True)) < -14
    assert receiver.clock_offset() == pytest.approx(LINK.clock_ppm, abs=100)


def test_antennas_half_a_symbol_apart_do_not_cancel_each_others_clock():
    x = [replace(LINK, delay=delay).samples(SENT, m)[:19000] for m, delay in enumerate([0, 0.5])]
    soft = twin(num_inputs=2).process(x, flush=True)
    assert error_db(soft, part=slice(20, 5500)) < -19


@pytest.mark.parametrize("phase", [0, 1.6, 3.2, 4.8])
@pytest.mark.parametrize("delay", [0, 0.5])
def test_a_preamble_tells_offset_rails_apart(phase, delay):
    sent = np.r_[np.zeros(1000), SENT[:1000]]
    x = replace(LINK, modulation="offset", phase=phase, delay=delay).samples(sent)
    soft = twin(modulation="offset", training_sequence=SENT[:64]).process(x, flush=True)
    assert db((aligned(soft, sent, symmetry=1) - sent)[1100:-20]) < -14


def test_it_follows_a_sweep_across_the_whole_range():
    x = replace(LINK, carrier=0.7, sweep=-1.4 / len(SENT)).samples(SENT)
    assert error_db(twin().process(x, flush=True)) < -17


def test_it_follows_a_radio_that_is_retuned_in_steps():
    sent = np.sign(SENT.real)
    x = LINK.samples(sent)
    steps = 0.05 * (np.arange(len(x)) // 1700 % 2) / LINK.sps
    soft = ortho.kernel.receiver_cc([-1, 1], LINK.sps).process(
        x * np.exp(1j * np.cumsum(steps)), flush=True
    )
    assert np.array_equal(np.sign(aligned(soft, sent, 2).real)[20:-20], sent[20:-20])


@pytest.mark.parametrize("idle", [[0], [0.1, -0.1j], POINTS[:1], POINTS[[0, 3]]])
def test_it_comes_back_after_an_outage_a_fade_or_an_idle_pattern(idle):
    sent = np.r_[SENT[:2000], np.resize(idle, 2000), SENT[2000:]]
    x = replace(LINK, paths=((0, 1), (1.3, 0.3j))).samples(sent)
    soft = twin().process(x, flush=True)
    assert error_db(soft[4100:], sent[4100:]) < -17


def test_noise_is_not_locked():
    receiver = twin()
    for piece in white_noise((20, 2000)):
        receiver.process(piece)
        assert not receiver.locked()


@pytest.mark.long
def test_the_llrs_go_straight_into_gr_fecs_decoder():
    bits = np.random.default_rng(4).integers(2, size=4100)
    sent = POINTS[trial.encoded(bits).reshape(-1, 2) @ [2, 1]]
    receiver = twin(training_sequence=SENT[:64])
    x = replace(LINK, snr_db=7).samples(np.r_[np.zeros(500), SENT[:64], sent, np.zeros(50)])
    soft, _, llr, _ = receiver.process(x, full=True, flush=True)
    start = np.correlate(soft, sent).real.argmax()
    assert np.array_equal(trial.decoded(llr[2 * start :])[:3000], bits[:3000])


def test_a_short_burst_is_whole():
    sent = np.r_[np.zeros(1500), SENT[:300], np.zeros(1500)]
    assert error_db(twin().process(LINK.samples(sent), flush=True), sent, slice(1500, 1800)) < -15


def test_a_preamble_settles_the_phase():
    sent = np.r_[np.zeros(1500), SENT[:1000]]
    soft = twin(training_sequence=SENT[:64]).process(LINK.samples(sent), flush=True)
    assert db((aligned(soft, sent, symmetry=1) - sent)[1600:-20]) < -15


def test_turning_points_come_out_still():
    x = Transmission(4, carrier=0.3, modulation="pi/4").samples(SENT)
    assert error_db(twin(4, modulation="pi/4").process(x, flush=True)) < -18


def test_four_antennas_add_up():
    x = [Transmission(snr_db=10, carrier=0.3, phase=m).samples(SENT, m) for m in range(4)]
    soft = twin(2, num_inputs=4).process(x, flush=True)
    assert error_db(soft, part=slice(-3000, -20)) < -14


def test_llrs_have_the_sign_of_the_index_bits_and_the_size_that_the_noise_gives():
    _, decisions, llr, _ = twin().process(X, full=True, flush=True)
    index = np.abs(decisions[20:-20, None] - POINTS).argmin(axis=1)
    assert np.array_equal((llr.reshape(-1, 2)[20:-20] > 0) @ [2, 1], index)
    assert np.mean(np.abs(llr)) == pytest.approx(200, rel=0.25)


def test_output_does_not_depend_on_buffering_copying_or_an_earlier_stream():
    whole = twin().process(X, flush=True)
    receiver, pieces = twin(), []
    receiver.process(X[::-1])
    receiver.reset()
    for piece in np.split(X, [1, 8, 1000, 1001, 7777, 15000]):
        receiver = copy.deepcopy(receiver)
        pieces.append(receiver.process(piece))
    held = receiver.flush()
    assert len(held) <= receiver.max_delay()
    assert np.array_equal(np.concatenate([*pieces, held]), whole)


@pytest.mark.parametrize("level", [1e-4, 3e4])
def test_it_works_at_any_level(level):
    assert error_db(twin().process(level * X, flush=True)) < -19


def test_it_comes_back_after_bad_samples():
    x, receiver = X.copy(), twin()
    x[5000:5100] = np.nan
    soft = receiver.process(x, flush=True)
    assert np.isfinite(soft).all()
    assert receiver.bad_samples() == 100
    assert error_db(soft, part=slice(-2000, -20)) < -18


@pytest.mark.filterwarnings("ignore::RuntimeWarning")
def test_a_surge_leaves_every_output_finite():
    x = np.r_[1e-7 * X[:9000], 3e14 * X[9000:]] / np.abs(X).max()
    receiver = twin(replay=0)
    soft, _, llr, _ = receiver.process(x, full=True, flush=True)
    assert np.isfinite(soft).all()
    assert np.isfinite(llr).all()
    assert receiver.snr() == pytest.approx(20, abs=2)


def test_a_wrong_rate_is_not_locked_and_is_named():
    receiver = twin(2)
    with pytest.warns(RuntimeWarning, match="check sps"):
        receiver.process(Transmission(2.6).samples(np.resize(SENT, 25000)))
    assert not receiver.locked()


@pytest.mark.parametrize(
    ("key", "value"), [("sps", 1.9), ("num_inputs", 9), ("num_taps_forward", 8)]
)
def test_a_bad_argument_is_named(key, value):
    with pytest.raises(ValueError, match=key):
        twin(**{key: value})


@pytest.mark.parametrize("buffer", [7, None])
def test_block_equals_its_twin_to_the_end_with_tags_on_their_symbols(buffer):
    *expected, positions = twin().process(X, full=True, flush=True)
    block = ortho.receiver_cc(POINTS, LINK.sps, report_interval=2000)
    tags = [tag(round(positions[k]), "mark") for k in (100, 5900)]
    run = run_block(block, [X], "ccf", tags, buffer=buffer)
    for found, wanted in zip(run.outputs, expected, strict=True):
        assert np.array_equal(found, wanted)
    assert [offset for offset, *_ in run.tags] == [100, 5900]
    assert run.reports[0]["offset"] == 2000
    assert run.reports[0]["locked"]


@pytest.mark.filterwarnings("ignore::RuntimeWarning")
@pytest.mark.parametrize(("name", "least"), zip(SATELLITES, [4, 1, 1, 57, 3], strict=True))
def test_satellites_give_their_frames(recordings, name, least):
    baud, carrier = SATELLITES[name]
    audio, rate = soundfile.read(recordings / f"equalizer/satellites/{name}.wav")
    assert len(ax25_frames(own_symbols(audio, rate, baud, carrier))) >= least


@pytest.mark.long
def test_every_aero_frame_has_its_length(recordings):
    audio, rate = soundfile.read(recordings / "equalizer/jaero/10.5k_sample_first_60s.flac")
    x = mixed_down(audio, rate, 5757)
    receiver = twin(rate / 5250, modulation="offset")
    for starts in aero_frame_starts(receiver.process(x, flush=True)):
        assert len(starts) == 120
        assert set(np.diff(starts)) == {2625}
