# SPDX-License-Identifier: GPL-3.0-or-later
"""Simulated signals with known truth, for tests, examples and experiments."""

from .arrays import ArrayScene, Emitter, householder_paper_scene, missteered_scene, plane_wave
from .signals import white_noise

__all__ = [
    "ArrayScene",
    "Emitter",
    "householder_paper_scene",
    "missteered_scene",
    "plane_wave",
    "white_noise",
]
