# SPDX-License-Identifier: GPL-3.0-or-later
"""Geometry, constraints, re-steering and dead sensors."""

import numpy as np
import pytest
from gnuradio import ortho
from gnuradio.ortho import scenes
from gnuradio.ortho.scenes import white_noise
from helpers import db, relative_error
from scipy.signal import butter, lfilter

ARRAY = ortho.Array.linear(8, 0.15)
SCENE = scenes.ArrayScene(ARRAY, 1e9, scenes.Emitter(10, 0), [scenes.Emitter(-35, 30)])
steered = ortho.kernel.steered_beamformer_cc


def gain_db(beam, azimuth, elevation=0, array=ARRAY):
    return db(ortho.beam_pattern(beam.weights(), array, 1e9, azimuth, elevation))


def test_angles_follow_the_stated_convention():
    wavelength = ortho.SPEED_OF_LIGHT / 1e9
    phases = 2 * np.pi * (np.arange(8) - 3.5) * 0.15 * np.sin(np.radians(20)) / wavelength
    np.testing.assert_allclose(ARRAY.steering(20, 1e9), np.exp(1j * phases))
    ring = ortho.Array.circular(4, 1).positions
    np.testing.assert_allclose(ring[:2], [[1, 0, 0], [0, -1, 0]], atol=1e-12)
    np.testing.assert_allclose(ARRAY.mirrored().steering(20, 1e9), ARRAY.steering(-20, 1e9))
    backward = ARRAY.reordered(range(7, -1, -1))
    np.testing.assert_allclose(backward.steering(20, 1e9), ARRAY.steering(20, 1e9)[::-1])


def test_look_and_nulls_are_exact_in_three_dimensions():
    panel = ortho.Array.rectangular(3, 4, 0.15)
    beam = steered(panel, 1e9, 20, [(-30, 10), 60], elevation=15)
    beam.process(white_noise((12, 3000)))
    assert gain_db(beam, 20, 15, panel) == pytest.approx(0, abs=1e-4)
    assert max(gain_db(beam, -30, 10, panel), gain_db(beam, 60, 0, panel)) < -100


def test_derivatives_flatten_the_beam():
    losses = [-gain_db(steered(ARRAY, 1e9, 10, derivatives=order), 13) for order in (0, 2)]
    assert losses[0] > 0.5 > 0.05 > abs(losses[1])


def test_signature_and_capon_spectrum_find_the_strongest_source():
    x = SCENE.samples(4000)
    assert abs(np.vdot(ortho.signature(x), ARRAY.steering(-35, 1e9))) == pytest.approx(8, abs=0.01)
    azimuths = np.arange(-90, 90)
    spectrum = ortho.capon_spectrum(ortho.sample_covariance(x), ARRAY, 1e9, azimuths)
    assert azimuths[spectrum.argmax()] == -35


@pytest.mark.parametrize("algorithm", ["smi", "nlms", "rls", "qn"])
def test_resteering_remembers_the_interferers(algorithm):
    beam = steered(ARRAY, 1e9, 40, algorithm=algorithm)
    beam.process(SCENE.samples(20000))
    beam.set_azimuth(10)
    assert SCENE.sinr(beam.weights()) > SCENE.optimum_sinr() - 1


def test_set_weights_are_held_and_give_the_output():
    beam, x = steered(ARRAY, 1e9, 10), SCENE.samples(1000)
    best = ortho.optimum_weights(SCENE.covariance, *beam.constraints())
    beam.set_weights(best)
    beam.set_adapt(False)
    assert relative_error(beam.process(x), best.conj() @ x) < 1e-4
    with pytest.raises(ValueError, match="meet"):
        beam.set_weights(2 * best)


@pytest.mark.parametrize("algorithm", ["smi", "nlms", "rls"])
def test_a_dead_sensor_is_reported_left_out_and_taken_back(algorithm):
    beam, x = steered(ARRAY, 1e9, 10, algorithm=algorithm), SCENE.samples(30000)
    with pytest.warns(RuntimeWarning, match="dead inputs, counted from 0: 2"):
        beam.process(x * (np.arange(8) != 2)[:, None])
    assert abs(beam.weights()[2]) < 1e-6
    assert SCENE.sinr(beam.weights()) > SCENE.optimum_sinr() - 1.5
    with pytest.warns(RuntimeWarning, match="alive again"):
        beam.process(x)
    assert abs(beam.weights()[2]) > 1e-3


class TestWideband:
    array = ortho.Array.linear(6, 0.04)

    def wave(self, azimuth, seed):
        signal = lfilter(*butter(6, [0.15, 0.6], "bandpass"), white_noise(30000, seed, real=True))
        return signal, scenes.plane_wave(signal, self.array, 16000, azimuth)

    def beam(self, *arguments, **keywords):
        return ortho.kernel.steered_beamformer_ff(self.array, 16000, *arguments, **keywords)

    @pytest.mark.parametrize("azimuth", [0, 27, -90])
    def test_the_look_direction_passes_undistorted(self, azimuth):
        signal, x = self.wave(azimuth, 1)
        beam = self.beam(azimuth)
        y = beam.process(x)[beam.latency() :]
        assert relative_error(y[500:], signal[500 : len(y)]) < 0.01

    def test_a_null_holds_across_the_band(self):
        signal, x = self.wave(-40, 1)
        beam = self.beam(20, [-40])
        beam.set_adapt(False)
        assert db(beam.process(x)[500:]) < db(signal) - 30

    def test_taps_are_fir_filters_that_sum_to_the_beam(self):
        x = self.wave(20, 1)[1] + self.wave(-40, 2)[1]
        beam = self.beam(20)
        beam.process(x)
        beam.set_adapt(False)
        y = beam.process(x)
        summed = sum(lfilter(taps, 1, sensor) for taps, sensor in zip(beam.taps(), x, strict=True))
        assert relative_error(y[200:], summed[200:]) < 1e-4

    def test_resteering_remembers_the_interferer(self):
        signal, x = self.wave(-40, 1)
        beam = self.beam(50)
        beam.process(x + 0.01 * white_noise(x.shape, real=True))
        beam.set_azimuth(20)
        beam.set_adapt(False)
        assert db(beam.process(x)[500:]) < db(signal) - 25


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: steered(ARRAY, 1e9, 10, [10]), "clash.*null at azimuth 10.*look"),
        (lambda: steered(ARRAY, 1e9, 10, [170]), "clash.*null at azimuth 170"),
        (lambda: steered(ARRAY, 1e9, 0, range(10, 90, 10)), "number of nulls is 8"),
        (lambda: steered(ARRAY, -1, 0), "frequency is -1"),
        (lambda: steered(ARRAY, 1e9, np.nan), "azimuth is nan"),
        (lambda: steered(ARRAY, 1e9, 0, algorithm="svd"), "'svd'; it must be one of lms"),
        (lambda: steered(ARRAY, 1e9, 0, norm_limit=0.5), "norm_limit is 0.5"),
        (lambda: ortho.lcmv_beamformer_cc(np.eye(3, 4), [1] * 4), "number of constraints is 4"),
        (lambda: ortho.lcmv_beamformer_cc(np.ones((3, 2)), [1, 0]), "column 1 is a combination"),
        (lambda: ortho.lcmv_beamformer_cc(np.ones(3), [1, 0]), "length of response is 2"),
        (lambda: ortho.lcmv_beamformer_cc(np.ones(65), [1]), "number of sensors is 65"),
        (lambda: ortho.lcmv_beamformer_ff([1, 1j], [1]), "constraints is complex"),
    ],
)
def test_bad_arguments_are_named(make, message):
    with pytest.raises(ValueError, match=message):
        make()
