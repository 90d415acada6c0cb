# SPDX-License-Identifier: GPL-3.0-or-later
"""Which beamformer the options of ``gr-ortho beamform`` ask for."""

import argparse
import warnings
from typing import Any

import numpy as np

from .. import kernel
from ..array import Array
from ..beams import dominant_signature, sample_covariance
from ..constraints import signature_constraints
from ..recordings import Recording
from . import geometry

_GEOMETRY = {"linear", "circular", "positions", "azimuth", "elevation", "counterclockwise", "speed"}
_ADAPTATION = {"algorithm", "step", "norm_limit", "forgetting", "signal_under_noise", "lookahead"}
_SUBBAND = {"fft_size", "signal", "memory", "norm_limit", "signal_under_noise"}
_BLIND = {"taps", "memory", "notch", "jammer_margin"}
_STEERING = _GEOMETRY | {"pointing_tolerance", "plot"}

# The options that each kind of beam takes, of those that not all of them do.
_TAKES = {
    "--blind": _BLIND,
    "--subband": _STEERING | _SUBBAND,
    "a beam that is steered by geometry": _STEERING | _ADAPTATION | {"null", "derivatives", "taps"},
    "--pass": _ADAPTATION | {"passed", "reject", "elevation", "counterclockwise", "speed"},
}
# What an option holds when it is not given, if not None.
_UNSET: dict[str, object] = {"algorithm": "smi", "elevation": 0, "derivatives": 0}
_UNSET |= {"null": [], "passed": [], "reject": [], "counterclockwise": False}


def choose_beam(
    options: argparse.Namespace, recording: Recording, frequency: float | None
) -> tuple[Any, Array | None]:
    """The kernel, and the array if it is steered by geometry."""
    if options.blind:
        return _blind(options, recording), None
    array = _array(options, recording)
    if array is None:
        return _from_signatures(options, recording), None
    if options.passed or options.reject:
        raise ValueError("steer by geometry or by signatures (--pass, --reject), not by both")
    if options.azimuth is None:
        raise ValueError("steering by geometry needs --azimuth")
    if is_wideband(options, recording) and recording.sample_rate is None:
        raise ValueError(f"{recording.name} has no sample rate; give --sample-rate")
    if recording.is_complex and frequency is None:
        raise ValueError(f"{recording.name} has no centre frequency; give --frequency")
    make = _subband if options.subband else _steered
    return make(options, recording, array, frequency), array


def is_wideband(options: argparse.Namespace, recording: Recording) -> bool:
    return options.subband or options.taps is not None or not recording.is_complex


def _given(options: argparse.Namespace, names: set[str]) -> dict[str, Any]:
    values = {name: getattr(options, name) for name in sorted(names)}
    return {name: value for name, value in values.items() if value != _UNSET.get(name)}


def _refuse_other_options(options: argparse.Namespace, kind: str) -> None:
    for name in _given(options, set().union(*_TAKES.values()) - _TAKES[kind]):
        flag = "--pass" if name == "passed" else "--" + name.replace("_", "-")
        users = " or ".join(other for other, names in _TAKES.items() if name in names)
        raise ValueError(f"{flag} is for {users}, not for {kind}")


def _blind(options: argparse.Namespace, recording: Recording) -> Any:
    _refuse_other_options(options, "--blind")
    if not recording.is_complex:
        raise ValueError(
            f"--blind is for complex samples, and {recording.name} is real; "
            "if its channels are pairs of I and Q, give --iq"
        )
    return kernel.blind_beamformer_cc(recording.channels, options.blind, **_given(options, _BLIND))


def _subband(
    options: argparse.Namespace, recording: Recording, array: Array, frequency: float | None
) -> Any:
    _refuse_other_options(options, "--subband")
    settings = _given(options, _SUBBAND | {"azimuth", "elevation", "pointing_tolerance"})
    settings |= {"array": array, "sample_rate": recording.sample_rate}
    if recording.is_complex:
        settings["frequency"] = frequency
        return kernel.subband_beamformer_cc(**settings)
    return kernel.subband_beamformer_ff(**settings)


def _array(options: argparse.Namespace, recording: Recording) -> Array | None:
    """None for steering by signatures."""
    array = geometry.array_of(options, recording, use_file=not options.passed)
    if array is None and not options.passed:
        raise ValueError(
            "say how to steer: --azimuth with --linear, --circular or --positions; or --pass; "
            "or, knowing neither, --blind"
        )
    return array


def _adaptation(options: argparse.Namespace) -> dict[str, Any]:
    return {"norm_limit": None} | _given(options, _ADAPTATION)


def _steered(
    options: argparse.Namespace, recording: Recording, array: Array, frequency: float | None
) -> Any:
    _refuse_other_options(options, "a beam that is steered by geometry")
    make = getattr(kernel, f"steered_beamformer_{'cc' if recording.is_complex else 'ff'}")
    return make(
        array=array,
        frequency=frequency if recording.is_complex else None,
        sample_rate=recording.sample_rate if is_wideband(options, recording) else None,
        azimuth=options.azimuth,
        elevation=options.elevation,
        nulls=[(null, options.elevation) for null in options.null],
        derivatives=options.derivatives,
        taps=options.taps,
        **_given(options, {"pointing_tolerance"}),
        **_adaptation(options),
    )


def _from_signatures(options: argparse.Namespace, recording: Recording) -> Any:
    if options.subband:
        raise ValueError("--subband needs a geometry, not --pass")
    _refuse_other_options(options, "--pass")

    def signature(name: str) -> np.ndarray:
        total = np.zeros((recording.channels,) * 2)
        for span in recording.find_spans(name):
            for block in recording.blocks(span.start, span.stop):
                total = total + sample_covariance(block) * block.shape[1]
        if not total.any():
            raise ValueError(f"span '{name}' is silent")
        _warn_unless_one_signature(name, total, recording.is_complex)
        return dominant_signature(total)

    constraints = signature_constraints(
        [signature(name) for name in options.passed], [signature(name) for name in options.reject]
    )
    make = kernel.lcmv_beamformer_cc if recording.is_complex else kernel.lcmv_beamformer_ff
    return make(*constraints, **_adaptation(options))


def _warn_unless_one_signature(name: str, covariance: np.ndarray, is_complex: bool) -> None:
    powers = np.linalg.eigvalsh(covariance)
    # Stricter if real: low tones look alike on all microphones even when the rest does not.
    if powers[-2] > (0.5 if is_complex else 0.01) * powers[-1]:
        cause = (
            "it may hold several sources, much noise or a wide band"
            if is_complex
            else "a real signature cannot hold delays between microphones"
        )
        warnings.warn(
            f"one signature explains only {powers[-1] / powers.sum():.0%} of span '{name}', so the "
            f"beam may not part the sources: {cause}; steer with --positions and --azimuth instead",
            stacklevel=1,
        )
