# SPDX-License-Identifier: GPL-3.0-or-later
"""Simulated signals with known truth, for tests, examples and experiments."""

from .arrays import ArrayScene, Emitter, householder_paper_scene, missteered_scene, plane_wave
from .links import (
    QPSK,
    FilterScene,
    Link,
    ar_scene,
    link_responses,
    ma_scene,
    multipath_link,
    raised_cosine,
)
from .rooms import autoregressive, drifted, room_response, synthetic_speech
from .signals import white_noise
from .systems import SystemScene, arx_scene, short_echo_scene

__all__ = [
    "QPSK",
    "ArrayScene",
    "Emitter",
    "FilterScene",
    "Link",
    "SystemScene",
    "ar_scene",
    "arx_scene",
    "autoregressive",
    "drifted",
    "householder_paper_scene",
    "link_responses",
    "ma_scene",
    "missteered_scene",
    "multipath_link",
    "plane_wave",
    "raised_cosine",
    "room_response",
    "short_echo_scene",
    "synthetic_speech",
    "white_noise",
]
