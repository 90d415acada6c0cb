# SPDX-License-Identifier: GPL-3.0-or-later
"""A MIL-STD-188-110A modem's signal through Watterson's fading channels."""

import numpy as np
import pytest
from gnuradio import ortho
from gnuradio.ortho.scenes import watterson, white_noise
from scipy.signal import filtfilt, firwin, resample_poly

PSK8 = np.exp(0.25j * np.pi * np.arange(8))
RATE, START, PREAMBLE = 4800, 26, 1440
LOOKAHEAD = 5  # reaches the path that is 2 ms late
# The probes recur after 480 symbols, so three such periods are repeated into a long transmission.
BODY, REPEATS = 1440, 16


def decided(x, known, **settings):
    dfe = ortho.kernel.lattice_dfe_cc(
        PSK8, 1, 2, 16, 6, LOOKAHEAD, training_sequence=known, **settings
    )
    return dfe.process(x, [0], full=True)[1][dfe.latency() :]


def lengthened(values, sps=1):
    head, body = np.split(values[: sps * (PREAMBLE + BODY)], [sps * PREAMBLE])
    return np.concatenate([head, np.tile(body, REPEATS)])


def transmission(folder):
    """Its samples, its known symbols and all its symbols."""
    audio = np.fromfile(folder / "tx_2400S.pcm", "<i2")
    mixed = audio * np.exp(-2j * np.pi * 1800 / 48000 * np.arange(len(audio)))
    x = resample_poly(mixed, 1, 10)[START:]
    x = filtfilt(firwin(41, 1700, fs=RATE), 1, x)  # the image at twice the carrier
    known = np.loadtxt(folder / "known_symbols.txt") @ [1, 1j]
    return lengthened(x, 2), lengthened(known), lengthened(decided(x, known))


def error_rate(signal, delay, spread, seed, **settings):
    x, known, sent = signal
    rng = np.random.default_rng(seed)
    faded = watterson(x, delay * RATE, spread / RATE, rng)
    got = decided(
        faded + np.std(x) * 10 ** (-25 / 20) * white_noise(len(x), rng), known, **settings
    )
    return np.mean((np.abs(got - sent[: len(got)]) > 0.1)[known[: len(got)] == 0])


@pytest.mark.long
@pytest.mark.filterwarnings("ignore:locked again")
@pytest.mark.parametrize(
    ("delay", "spread", "limit"), [(0.5e-3, 0.1, 0.002), (1e-3, 0.5, 0.006), (2e-3, 1, 0.07)]
)
def test_it_chooses_a_memory_for_each_channel(recordings, delay, spread, limit, record_property):
    signal = transmission(recordings / "equalizer" / "m110a")
    rate = np.mean([error_rate(signal, delay, spread, seed) for seed in range(24)])
    record_property("SER", rate)
    assert rate <= limit
