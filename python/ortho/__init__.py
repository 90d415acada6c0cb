# SPDX-License-Identifier: GPL-3.0-or-later
"""Adaptive filters built on orthogonal transforms, as GNU Radio blocks.

Each block ``ortho.NAME`` has a NumPy twin ``ortho.kernel.NAME`` with the same arguments.
"""

from importlib import import_module
from types import ModuleType

from . import _interface as _interface  # completes the native classes
from . import kernel, simd
from ._ortho import (
    __version__,
    array_calibrator_cc,
    blind_beamformer_cc,
    cordic_rotation_sc16,
    cordic_vectoring_sc16,
    direction_finder_c,
    echo_canceller_cc,
    echo_canceller_ff,
    householder_transform_cc,
    householder_transform_ff,
    interference_canceller_cc,
    interference_canceller_ff,
    lattice_dfe_cc,
    lattice_dfe_sc16,
    lattice_filter_cc,
    lattice_filter_ff,
    lattice_filter_sc16,
    lcmv_beamformer_cc,
    lcmv_beamformer_ff,
    mdf_filter_cc,
    mdf_filter_ff,
    qrls_filter_cc,
    qrls_filter_ff,
    quantizer_sc16,
    receiver_cc,
    steered_beamformer_cc,
    steered_beamformer_ff,
    subband_beamformer_cc,
    subband_beamformer_ff,
)
from .array import SPEED_OF_LIGHT, SPEED_OF_SOUND, Array
from .array_source import array_source_c
from .beams import (
    beam_pattern,
    capon_spectrum,
    optimum_weights,
    quiescent_weights,
    sample_covariance,
    signature,
    sinr,
    wideband_pattern,
)
from .burst_receiver import burst_receiver_cc
from .constraints import frost_constraints, signature_constraints, steering_constraints
from .storage import load_calibration, load_weights, save_calibration, save_weights

__all__ = [
    "SPEED_OF_LIGHT",
    "SPEED_OF_SOUND",
    "Array",
    "__version__",
    "array_calibrator_cc",
    "array_source_c",
    "beam_pattern",
    "blind_beamformer_cc",
    "burst_receiver_cc",
    "capon_spectrum",
    "cordic_rotation_sc16",
    "cordic_vectoring_sc16",
    "direction_finder_c",
    "echo_canceller_cc",
    "echo_canceller_ff",
    "frost_constraints",
    "householder_transform_cc",
    "householder_transform_ff",
    "interference_canceller_cc",
    "interference_canceller_ff",
    "kernel",
    "lattice_dfe_cc",
    "lattice_dfe_sc16",
    "lattice_filter_cc",
    "lattice_filter_ff",
    "lattice_filter_sc16",
    "lcmv_beamformer_cc",
    "lcmv_beamformer_ff",
    "load_calibration",
    "load_weights",
    "mdf_filter_cc",
    "mdf_filter_ff",
    "optimum_weights",
    "qrls_filter_cc",
    "qrls_filter_ff",
    "quantizer_sc16",
    "quiescent_weights",
    "receiver_cc",
    "sample_covariance",
    "save_calibration",
    "save_weights",
    "signature",
    "signature_constraints",
    "simd",
    "sinr",
    "steered_beamformer_cc",
    "steered_beamformer_ff",
    "steering_constraints",
    "subband_beamformer_cc",
    "subband_beamformer_ff",
    "wideband_pattern",
]


def __getattr__(name: str) -> ModuleType:
    # Loaded on first use, so that a flowgraph needs none of SciPy, Matplotlib and the file formats.
    if name in {"fixed_point", "flowgraphs", "plots", "qtgui", "recordings", "reference", "scenes"}:
        return import_module(f".{name}", __name__)
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
