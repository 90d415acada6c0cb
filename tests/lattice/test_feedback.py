# SPDX-License-Identifier: GPL-3.0-or-later
"""The equalizer does not feed on its own decisions: in noise, outages and idle patterns."""

import numpy as np
import pytest
from gnuradio import ortho
from gnuradio.ortho.scenes import QPSK, Transmission, multipath_link, white_noise
from helpers import db
from scipy.signal import lfilter

BPSK = np.array([1, -1], complex)
PAM4 = np.array([-3, -1, 1, 3], complex)
EITHER_MEMORY = pytest.mark.parametrize("forgetting", [None, 0.99])

pytestmark = pytest.mark.filterwarnings("ignore:locked again", "ignore:cannot lock")


def equalized(points, x, training, **settings):
    dfe = ortho.kernel.lattice_dfe_cc(points, training_sequence=training, **settings)
    return dfe.process(x, [0])[dfe.latency() :], dfe


def error_rate(soft, sent, points, first=0):
    decided = points[np.abs(soft[:, None] - points).argmin(axis=1)]
    return np.mean(np.abs(decided - sent[: len(soft)])[first:] > 1e-3)


@pytest.mark.parametrize("seed", range(3))
def test_qpsk_at_3_db_is_near_the_ideal(seed, record_property):
    """That is 0.151."""
    sent = np.random.default_rng(seed).choice(QPSK, 50000)
    soft, dfe = equalized(
        QPSK, Transmission(snr_db=3, phase=1).samples(sent, seed + 10), sent[:200]
    )
    record_property("SER", error_rate(soft, sent, QPSK))
    assert error_rate(soft, sent, QPSK) <= 0.17
    assert dfe.mse() == pytest.approx(1 / 3, abs=0.12)


@EITHER_MEMORY
@pytest.mark.parametrize("seed", range(3))
def test_pam4_is_no_worse_than_with_no_feedback(seed, forgetting, record_property):
    sent = np.random.default_rng(seed).choice(PAM4, 30000)
    x = lfilter([0.15, 1, 0.6, 0.25, 0.1], 1, sent)[1:]
    x = x + np.std(x) * 10 ** (-16 / 20) * np.random.default_rng(seed + 10).normal(size=len(x))
    rates = [
        error_rate(
            equalized(PAM4, x, sent[:300], sps=1, num_taps_feedback=taps, forgetting=forgetting)[0],
            sent,
            PAM4,
        )
        for taps in (10, 0)
    ]
    record_property("SER with feedback and without", rates)
    assert rates[0] <= rates[1]


@EITHER_MEMORY
@pytest.mark.parametrize("seed", range(3))
def test_bpsk_at_0_db_through_echoes_is_as_good_as_with_no_feedback(seed, forgetting):
    sent = np.random.default_rng(seed).choice(BPSK, 12000)
    x = Transmission(snr_db=0, paths=((0, 1), (1.2, 0.5j), (3, 0.3))).samples(sent, seed + 10)
    own, linear = (
        equalized(BPSK, x, sent[:300], num_taps_feedback=taps, forgetting=forgetting)[0]
        for taps in (10, 0)
    )
    assert error_rate(own, sent, BPSK, 4000) < error_rate(linear, sent, BPSK, 4000) + 0.01


def viterbi(llrs, outputs):
    """For a rate 1/2 code whose register's newest bit is its lowest."""
    signs, cost, choices = 1 - 2 * outputs, np.zeros(64), []
    for gains in llrs.reshape(-1, 2) @ signs.T:
        both = (np.repeat(cost, 2) + gains).reshape(2, 64)
        choices.append(both.argmax(axis=0))
        cost = both.max(axis=0)
    state, bits = cost.argmax(), []
    for choice in reversed(choices):
        bits.append(state & 1)
        state = state >> 1 | choice[state] << 5
    return np.array(bits[::-1])


@pytest.mark.long
@pytest.mark.parametrize(("rails", "snr_db", "limit"), [(2, 3, 1e-3), (1, 1, 1e-4)])
def test_a_decoder_after_it_works_at_low_snr(rails, snr_db, limit, record_property):
    """The K = 7 code. With ideal symbols the two bit error rates are 4e-4 and 2e-5."""
    bits = np.random.default_rng(0).integers(2, size=40000)
    outputs = np.array([[(word & g).bit_count() % 2 for g in (79, 109)] for word in range(128)])
    coded = 1.0 - 2 * outputs[np.convolve(bits, 2 ** np.arange(7))[: len(bits)]].ravel()
    points = QPSK * np.exp(0.25j * np.pi) if rails == 2 else BPSK
    sent = coded.view(complex) / np.sqrt(2) if rails == 2 else coded + 0j
    x = Transmission(snr_db=snr_db, carrier=0.01).samples(sent, 1)
    soft = equalized(points, x, sent[:200])[0][:-1].astype(complex)
    decoded = viterbi(soft.view(float) if rails == 2 else soft.real.copy(), outputs)[:-30]
    wrong = (decoded != bits[: len(decoded)])[200:]  # after the training
    record_property("BER", wrong.mean())
    assert wrong.mean() <= limit


@EITHER_MEMORY
@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize("fault", ["outage", "fade", "interference", "constant", "alternating"])
def test_it_recovers_with_no_new_training(fault, seed, forgetting):
    sent = np.random.default_rng(seed).choice(QPSK, 9000)
    end = 4000 if fault == "outage" else 5000
    if fault in ("constant", "alternating"):
        sent[3000:end] = np.resize([1, 1 if fault == "constant" else -1], 2000)
    x = multipath_link(sent, 200, carrier_offset=0.01).x
    noise = 0.1 * np.std(x[:, :6000]) * white_noise(x.shape, seed + 10)
    x[:, 6000 : 2 * end] *= {"outage": 0, "fade": 0.1}.get(fault, 1)
    noise[:, 6000 : 2 * end] *= 50 if fault == "interference" else 1
    soft, dfe = equalized(QPSK, x + noise, sent[:100], forgetting=forgetting)
    assert error_rate(soft, sent, QPSK, end + 300) == 0
    assert db((soft - sent[:-3])[end + 1000 :]) < -20
    assert dfe.locked()
    assert np.abs(dfe.feedback_taps()).max() < 0.9


@EITHER_MEMORY
@pytest.mark.parametrize("level", [0.1, 1])
def test_on_noise_the_mse_does_not_flatter(level, forgetting):
    link = multipath_link(2000)
    _, dfe = equalized(QPSK, link.x, link.symbols[:100], forgetting=forgetting)
    for seed in range(20):
        dfe.process(level * np.std(link.x) * white_noise(2000, seed))
        assert dfe.mse() > 0.15
        assert not dfe.locked()


@pytest.mark.parametrize("fall_db", [-40, -10, 10, 30])
def test_a_signal_that_only_changes_its_level_is_followed(fall_db):
    link = multipath_link(6000, 25)
    link.x[:, 6000:] *= 10 ** (-fall_db / 20)
    soft, _ = equalized(QPSK, link.x, link.symbols[:100])
    assert error_rate(soft, link.symbols, QPSK, 3100) == 0
    assert db((soft - link.symbols[:-3])[4000:]) < -24
