# SPDX-License-Identifier: GPL-3.0-or-later
"""The papers' algorithms and their baselines in plain double-precision NumPy.

They are written to be read beside the papers, and are slow.
"""

from . import cancel, directions, echo, fixed_point, mdf, qrls
from .lattice import dense_least_squares, qr_lattice, qr_rls, regressors, rls
from .lcmv import (
    clms,
    griffiths_jim_blocking,
    gsc_lms,
    gsc_nlms,
    gsc_qn,
    hclms,
    hcqn,
    householder_matrix,
    nclms,
    nhclms,
    snapshots,
    svd_blocking,
)
from .qrls import approximate_qrls, nlms, transform_lms, unitary_matrix

__all__ = [
    "approximate_qrls",
    "cancel",
    "clms",
    "dense_least_squares",
    "directions",
    "echo",
    "fixed_point",
    "griffiths_jim_blocking",
    "gsc_lms",
    "gsc_nlms",
    "gsc_qn",
    "hclms",
    "hcqn",
    "householder_matrix",
    "mdf",
    "nclms",
    "nhclms",
    "nlms",
    "qr_lattice",
    "qr_rls",
    "qrls",
    "regressors",
    "rls",
    "snapshots",
    "svd_blocking",
    "transform_lms",
    "unitary_matrix",
]
