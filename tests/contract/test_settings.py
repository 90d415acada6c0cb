# SPDX-License-Identifier: GPL-3.0-or-later
"""Every live setting of every block, changed in mid-stream."""

import numpy as np
import pytest
from gnuradio import ortho
from gnuradio.ortho._interface import settings_of
from helpers import run_block
from subjects import SUBJECTS

pytestmark = pytest.mark.filterwarnings("ignore::RuntimeWarning")

# For the settings that a subject's own `setters` leave out.
OTHER_VALUES = {
    "adapt_after_training": False,
    "delta": 10.0,
    "drop_dead_sensors": False,
    "elevation": 30.0,
    "elevation_derivatives": 1,
    "frame_length": 150,
    "frequency": 1.1e9,
    "header_length": 40,
    "notch": True,
    "nulls": [(60.0, 0.0)],
    "on_training": "restart",
    "payload_constellation": [1, -1],
    "signal_under_noise": True,
    "pointing_tolerance": 45.0,
    "step": 0.3,
    "training_sequence": [1, -1, 1j, -1j] * 10,
}
READ_AT_RESET = {"delta"}
# A calibrator only files its result under the frequency. The subjects' arrays are lines, which
# cannot tell elevations apart at broadside, and the real one is too wideband for a signature, and
# runs smi, which has no step. A header ends only where a payload has its own points.
NOT_IN_THE_OUTPUT = {
    ("array_calibrator_cc", "frequency"),
    ("lattice_dfe_cc", "header_length"),
    ("steered_beamformer_cc", "elevation_derivatives"),
    ("steered_beamformer_ff", "elevation"),
    ("steered_beamformer_ff", "elevation_derivatives"),
    ("steered_beamformer_ff", "pointing_tolerance"),
    ("steered_beamformer_ff", "step"),
}


def live_settings(name):
    twin = getattr(ortho.kernel, name)
    live = [each.name for each in settings_of(twin).values() if each.is_live]
    return [key for key in live if key != "report_interval"]


def other_value(subject, key):
    return subject.setters[key][0] if key in subject.setters else OTHER_VALUES[key]


def outputs_after(subject, change):
    """The rest of the scene, and then the scene again with one input dead."""
    x, _ = subject.signals(min(subject.length, 12000))
    twin, middle = subject.twin(), 1501 * subject.decimation
    subject.process(twin, x[:, :middle], 0)
    change(twin)
    rest = subject.process(twin, x[:, middle:])
    x[0] *= len(x) < 3
    return np.concatenate([rest, subject.process(twin, x, 0)])


@pytest.mark.parametrize("subject", SUBJECTS, ids=str)
def test_setting_the_present_value_changes_no_output(subject):
    def repeat(twin):
        twin.set_adapt(twin.adapt())
        for key in live_settings(subject.name):
            getattr(twin, f"set_{key}")(getattr(twin, key)())

    untouched = outputs_after(subject, lambda twin: None)
    np.testing.assert_array_equal(outputs_after(subject, repeat), untouched)


NAMES = sorted({subject.name for subject in SUBJECTS})
SETTERS = [(name, key) for name in NAMES for key in live_settings(name)]
SETTERS.remove(("steered_beamformer_ff", "frequency"))  # real samples have none


@pytest.mark.parametrize(("name", "key"), SETTERS)
def test_a_setter_takes_effect_in_mid_stream(name, key):
    def shows(subject):
        def leave(twin):
            if key in READ_AT_RESET:
                twin.reset()

        def change(twin):
            getattr(twin, f"set_{key}")(other_value(subject, key))
            np.testing.assert_array_equal(getattr(twin, key)(), other_value(subject, key))
            leave(twin)

        return not np.array_equal(outputs_after(subject, change), outputs_after(subject, leave))

    # Some settings belong to one algorithm of a block.
    in_the_output = any(shows(subject) for subject in SUBJECTS if subject.name == name)
    assert in_the_output != ((name, key) in NOT_IN_THE_OUTPUT)


@pytest.mark.parametrize(("name", "key"), SETTERS)
def test_a_command_does_what_the_setter_does(name, key):
    subject = next(each for each in SUBJECTS if each.name == name)
    value = other_value(subject, key)
    commanded, set_directly = subject.block(), subject.block()
    getattr(set_directly, f"set_{key}")(value)
    x, _ = subject.signals(2000)
    found = run_block(commanded, x, commands=[{key: value}]).outputs[0]
    np.testing.assert_array_equal(getattr(commanded, key)(), value)
    np.testing.assert_array_equal(found, run_block(set_directly, x).outputs[0])
