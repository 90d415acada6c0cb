# SPDX-License-Identifier: GPL-3.0-or-later
"""The GRC definitions, held against the settings' descriptions."""

import ast
import re

import pytest
import yaml
from gnuradio import ortho
from gnuradio.ortho._interface import native_classes, settings_of
from helpers import ROOT


def definition_of(name):
    path = ROOT / f"grc/ortho_{name.rpartition('_')[0]}.block.yml"
    return yaml.safe_load(path.read_text())


def value_of(parameter):
    text = str(parameter.get("default", parameter.get("options", [""])[0]))
    try:
        return ast.literal_eval(text)
    except (ValueError, SyntaxError):
        return text


def plain(value):
    return None if value in ([], ()) else value


# Companion gives these in another form: as a list of modes, or by the length of another field.
SET_BY_OTHER_FIELDS = {
    "echo_canceller": {"delayless", "suppress"},
    "qrls_filter": {"num_inputs", "vector_input"},
}
# One definition serves each type of a block, so some defaults can only suit one of them.
OWN_DEFAULTS = {
    "steered_beamformer": {"frequency", "sample_rate"},
    "subband_beamformer": {"frequency"},
    "lattice_filter_sc16": {"arithmetic"},
    "lattice_dfe_sc16": {"arithmetic"},
    "cordic_rotation": {"frequency", "sample_rate"},
}


def listed(table, name):
    return table.get(name, table.get(name.rpartition("_")[0], set()))


NAMES = [cls.__name__ for cls in native_classes(ortho.kernel)]


@pytest.mark.parametrize("name", NAMES)
def test_every_setting_has_its_parameter_default_choices_and_callback(name):
    definition = definition_of(name)
    parameters = {each["id"]: each for each in definition["parameters"]}
    make, callbacks = definition["templates"]["make"], definition["templates"]["callbacks"]
    faults = []
    for key, setting in settings_of(getattr(ortho, name)).items():
        used = re.compile(rf"\$\{{[^}}]*\b{key}\b")
        if key in listed(SET_BY_OTHER_FIELDS, name):
            continue
        if key not in parameters or not used.search(make):
            faults.append(f"{key} is not passed")
            continue
        default = value_of(parameters[key])
        is_free = setting.is_required or key in listed(OWN_DEFAULTS, name)
        if not is_free and plain(default) != plain(setting.default):
            faults.append(f"{key} has the default {default!r}, not {setting.default!r}")
        if setting.choices and set(parameters[key]["options"]) != set(setting.choices):
            faults.append(f"{key} has other choices")
        if setting.is_live and not any(used.search(callback) for callback in callbacks):
            faults.append(f"{key} has no callback")
    assert not faults
