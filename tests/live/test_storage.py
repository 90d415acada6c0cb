# SPDX-License-Identifier: GPL-3.0-or-later
"""Saved calibrations and weights. The literal files are those of each released format version."""

import json
from pathlib import Path

import numpy as np
import pytest
from gnuradio import ortho
from gnuradio.ortho import scenes

CALIBRATION_1 = """{"format": "gr-ortho calibration", "version": 1, "delays": [0.0, -12.25],
"gains": [[1.0, 0.0], [0.0, 2.0]], "quality": [1.0, 0.98], "frequency": 915000000.0}"""
CALIBRATION_2 = """{"format": "gr-ortho calibration", "version": 2, "calibrations": [
{"frequency": 433000000.0, "delays": [0.0, 3.5], "gains": [[1.0, 0.0], [0.0, 2.0]],
"quality": [1.0, 0.98], "responses": [[[1.0, 0.0]], [[0.0, 0.03], [1.0, 0.0], [0.0, 0.0]]]},
{"frequency": 915000000.0, "delays": [0.0, -12.25], "gains": [[1.0, 0.0], [-0.5, 0.0]],
"quality": [1.0, 0.9], "responses": [[[1.0, 0.0]], [[1.0, 0.0]]]}]}"""
WEIGHTS_1 = """{"format": "gr-ortho weights", "version": 1, "sensors": 2,
"weights": [[0.5, 0.25], [0.5, -0.25]], "constraints": [[[1.0, 0.0]], [[1.0, 0.0]]],
"response": [[1.0, 0.0]], "steering": {"azimuth": 0.0, "elevation": 0.0, "nulls": [],
"frequency": 1e9, "derivatives": 0, "elevation_derivatives": 0}}"""


@pytest.fixture
def path(tmp_path):
    return tmp_path / "saved.json"


def test_version_1_of_a_calibration_loads_and_is_saved_whole(path):
    path.write_text(CALIBRATION_1)
    calibrator = ortho.array_calibrator_cc(2)
    calibrator.load_calibration(path)
    assert calibrator.calibration()["gains"].tolist() == [1, 2j]
    assert not calibrator.measuring()
    calibrator.save_calibration(path)
    (entry,) = json.loads(path.read_text())["calibrations"]
    assert entry.pop("responses") == [[[1, 0]]] * 2
    assert entry | {"format": "gr-ortho calibration", "version": 1} == json.loads(CALIBRATION_1)
    with pytest.warns(
        RuntimeWarning, match="saved at 915000000 Hz, but the frequency is 433000000"
    ):
        ortho.array_calibrator_cc(2, frequency=433e6).load_calibration(path)


def test_a_file_that_the_release_wrote_gives_what_it_gave():
    """Release 0.1.0 measured and saved it, loaded it again, and made y of x."""
    folder = Path(__file__).parent / "release-0.1.0"
    samples = np.load(folder / "samples.npz")
    calibrator = ortho.kernel.array_calibrator_cc(3, max_delay=16)
    calibrator.load_calibration(folder / "calibration.json")
    np.testing.assert_allclose(calibrator.process(samples["x"]), samples["y"], atol=2e-6)


def test_version_2_holds_each_frequency_with_its_responses(path):
    path.write_text(CALIBRATION_2)
    calibrator = ortho.kernel.array_calibrator_cc(2, frequency=433e6)
    calibrator.load_calibration(path)
    assert calibrator.calibration()["responses"][1, 15:18].tolist() == [0.03j, 1, 0]
    calibrator.set_frequency(915e6)
    assert calibrator.calibration()["gains"].tolist() == [1, -0.5]
    calibrator.save_calibration(path)
    assert json.loads(path.read_text()) == json.loads(CALIBRATION_2)


def test_version_1_of_weights_loads_into_both_beamformers(path):
    path.write_text(WEIGHTS_1)
    steered = ortho.steered_beamformer_cc(ortho.Array.linear(2, 0.1), 1e9, 30)
    for beam in [steered, ortho.kernel.lcmv_beamformer_cc([1, 2], [1])]:
        beam.load_weights(path)
        np.testing.assert_allclose(beam.weights(), [0.5 + 0.25j, 0.5 - 0.25j])
    assert steered.azimuth() == 0


def test_wideband_weights_come_back_with_their_steering(path):
    array, x = ortho.Array.linear(3, 0.05), scenes.white_noise((3, 4000), real=True)
    first, second = (ortho.kernel.steered_beamformer_ff(array, 16000, each) for each in (20, -5))
    first.process(x)
    first.save_weights(path)
    second.load_weights(path)
    np.testing.assert_allclose(second.taps(), first.taps(), atol=1e-9)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (CALIBRATION_1[:60], "cannot load"),
        (WEIGHTS_1, "not a gr-ortho calibration"),
        (CALIBRATION_1.replace('"version": 1', '"version": 3'), "newer gr-ortho"),
        (CALIBRATION_2.replace("-12.25", "-9000"), "within max_delay"),
        (CALIBRATION_2.replace("[0.0, 0.03], ", ""), "length of a response is 2"),
        (CALIBRATION_1.replace("gains", "gain"), "lacks 'gains'"),
        (CALIBRATION_1.replace("-12.25", "-9000"), "within max_delay"),
        (CALIBRATION_1.replace("-12.25", "1, 2"), "number of inputs is 3"),
    ],
)
def test_a_bad_file_is_named_and_changes_nothing(path, text, message):
    path.write_text(text)
    calibrator = ortho.array_calibrator_cc(2)
    with pytest.raises(ValueError, match=message):
        calibrator.load_calibration(path)
    with pytest.raises(ValueError, match="no calibration yet"):
        calibrator.save_calibration(path)
    assert path.read_text() == text


def test_weights_of_another_array_are_refused_and_change_nothing(path):
    path.write_text(WEIGHTS_1)
    beam = ortho.steered_beamformer_cc([[0.1, 0, 0], [0, 0.1, 0]], 1e9, 30)
    before = beam.weights()
    with pytest.raises(ValueError, match="constraints"):
        beam.load_weights(path)
    assert beam.azimuth() == 30
    np.testing.assert_allclose(beam.weights(), before)
