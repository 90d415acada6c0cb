# SPDX-License-Identifier: GPL-3.0-or-later
"""The papers' algorithms and their baselines in plain double-precision NumPy.

They are written to be read beside the papers, and are slow.
"""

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

__all__ = [
    "clms",
    "dense_least_squares",
    "griffiths_jim_blocking",
    "gsc_lms",
    "gsc_nlms",
    "gsc_qn",
    "hclms",
    "hcqn",
    "householder_matrix",
    "nclms",
    "nhclms",
    "qr_lattice",
    "qr_rls",
    "regressors",
    "rls",
    "snapshots",
    "svd_blocking",
]
