# SPDX-License-Identifier: GPL-3.0-or-later
"""The papers' algorithms and their baselines in plain double-precision NumPy.

They are written to be read beside the papers, and are slow.
"""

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
    "griffiths_jim_blocking",
    "gsc_lms",
    "gsc_nlms",
    "gsc_qn",
    "hclms",
    "hcqn",
    "householder_matrix",
    "nclms",
    "nhclms",
    "snapshots",
    "svd_blocking",
]
