# SPDX-License-Identifier: GPL-3.0-or-later
"""The choice of instruction set. The environment variable ORTHO_SIMD also forces one."""

from ._ortho import simd as _simd

targets = _simd.targets
target = _simd.target
set_target = _simd.set_target
