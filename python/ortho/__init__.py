# SPDX-License-Identifier: GPL-3.0-or-later
"""Adaptive filters built on orthogonal transforms, as GNU Radio blocks.

Each block ``ortho.NAME`` has a NumPy twin ``ortho.kernel.NAME`` with the same arguments.
"""

from importlib import import_module
from types import ModuleType

from . import kernel, simd
from ._ortho import (
    __version__,
    householder_transform_cc,
    householder_transform_ff,
    lcmv_beamformer_cc,
    lcmv_beamformer_ff,
    steered_beamformer_cc,
    steered_beamformer_ff,
)
from .array import SPEED_OF_LIGHT, SPEED_OF_SOUND, Array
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
from .constraints import frost_constraints, signature_constraints, steering_constraints

__all__ = [
    "SPEED_OF_LIGHT",
    "SPEED_OF_SOUND",
    "Array",
    "__version__",
    "beam_pattern",
    "capon_spectrum",
    "frost_constraints",
    "householder_transform_cc",
    "householder_transform_ff",
    "kernel",
    "lcmv_beamformer_cc",
    "lcmv_beamformer_ff",
    "optimum_weights",
    "quiescent_weights",
    "sample_covariance",
    "signature",
    "signature_constraints",
    "simd",
    "sinr",
    "steered_beamformer_cc",
    "steered_beamformer_ff",
    "steering_constraints",
    "wideband_pattern",
]


def __getattr__(name: str) -> ModuleType:
    # Loaded on first use, so that a flowgraph needs none of SciPy, Matplotlib and the file formats.
    if name in {"flowgraphs", "plots", "recordings", "reference", "scenes"}:
        return import_module(f".{name}", __name__)
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
