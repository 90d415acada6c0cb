# SPDX-License-Identifier: GPL-3.0-or-later
"""Runs 10^8 samples through each family's default, with level jumps, silence and tones.

Start it with `./dev check soak`. An argument picks another number of samples.
"""

import sys
import warnings

import numpy as np
from gnuradio import ortho
from gnuradio.ortho import reference, scenes
from helpers import db, relative_error
from subjects import SUBJECTS
from tqdm import trange

from benchmarks.measure import heap_kb

DEFAULTS = [
    "array_calibrator_cc",
    "steered_beamformer_cc",
    "subband_beamformer_cc",
    "blind_beamformer_cc-power_inversion-1",
    "lattice_filter_cc-float",
    "lattice_dfe_cc-float",
    "qrls_filter_cc-pta",
    "mdf_filter_ff-dft",
    "echo_canceller_ff",
    "echo_canceller_ff-suppress",
    "interference_canceller_cc",
]
STRETCH = 500_000
LEVELS = [1, 1e-4, 3e4, 1, 1e2]


def soak(subject, samples, is_rough):
    """The error at the end of each stretch of signal, and the heap's growth."""
    x, ideal = subject.signals(STRETCH)
    tone = np.exp(0.2j * np.arange(x.shape[1] // 10))
    tone = np.tile(tone if np.iscomplexobj(x) else tone.real, (len(x), 1))
    twin, errors, heaps = subject.twin(), np.zeros(samples // STRETCH), []
    for turn in trange(len(errors), desc=str(subject), disable=None, leave=False):
        level = LEVELS[turn % len(LEVELS)] if is_rough else 1
        if is_rough:
            assert np.isfinite(subject.process(twin, level * tone * (turn % 2))).all()
        y = subject.process(twin, level * x, 0)
        assert np.isfinite(y).all()
        errors[turn] = subject.error_db(twin, y, ideal, level, slice(-20000, None))
        heaps.append(heap_kb())
    return twin, errors, heaps[-1] - heaps[1]


def soak_receiver(samples):
    """The error late in each stretch of signal, with a tone or silence before it."""
    sent = np.random.default_rng(0).choice(scenes.QPSK, STRETCH // 4)
    x = scenes.Transmission(sps=3.7, carrier=0.4, clock_ppm=500).samples(sent)
    tone = np.exp(0.2j * np.arange(len(x) // 10))
    receiver, errors, heaps = ortho.kernel.receiver_cc(scenes.QPSK, 3.7), [], []
    for turn in trange(samples // STRETCH, desc="receiver_cc", disable=None, leave=False):
        level = LEVELS[turn % len(LEVELS)]
        assert np.isfinite(receiver.process(level * tone * (turn % 2))).all()
        soft = receiver.process(level * x)
        assert np.isfinite(soft).all()
        late = sent[-30000:-10000]
        errors.append(db(scenes.aligned(soft[-32000:], late, reach=4000) - late))
        heaps.append(heap_kb())
    return errors, heaps[-1] - heaps[1]


def main(samples):
    warnings.simplefilter("ignore", RuntimeWarning)
    cases = [(name, True) for name in DEFAULTS]
    cases += [(name, False) for name in DEFAULTS if "lattice" in name]
    failed = 0
    for name, is_rough in cases:
        subject = next(each for each in SUBJECTS if str(each) == name)
        twin, errors, growth = soak(subject, samples, is_rough)
        is_good = errors.max() < subject.good_db and growth < 1000
        # After a jump up in level the suppressor's comfort noise lags, which this error counts.
        is_good &= "suppress" in name or abs(errors[-1] - errors[0]) < 1 + 2 * is_rough
        report = f"first {errors[0]:.2f} dB, last {errors[-1]:.2f}, worst {errors.max():.2f}"
        report += f", restarts {twin.restarts()}, heap {growth:+.0f} kB"
        kind = "rough" if is_rough else "steady"
        print(f"{'ok' if is_good else 'FAILED':7}{name}, {kind}: {report}")
        failed += not is_good

    errors, growth = soak_receiver(samples)
    is_good = max(errors) < -18 and growth < 1000
    report = f"first {errors[0]:.2f} dB, worst {max(errors):.2f}, heap {growth:+.0f} kB"
    print(f"{'ok' if is_good else 'FAILED':7}receiver_cc, rough: {report}")
    failed += not is_good

    x, sliding = ortho.scenes.white_noise(STRETCH + 1).astype("c8"), ortho.kernel.qrls_filter_cc(64)
    for _ in range(samples // STRETCH):
        sliding.process(x, x)
    drift = relative_error(sliding.regressor(), reference.unitary_matrix(64, "dct") @ x[:-65:-1])
    print(f"{'ok' if drift < 3e-5 else 'FAILED':7}sliding DCT against a direct one: {drift:.1e}")
    return failed + (drift >= 3e-5)


if __name__ == "__main__":
    sys.exit(int(main(int(float(sys.argv[1])) if sys.argv[1:] else 10**8)))
