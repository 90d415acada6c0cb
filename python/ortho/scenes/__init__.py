# SPDX-License-Identifier: GPL-3.0-or-later
"""Simulated signals with known truth, for tests, examples and experiments."""

from .arrays import (
    ArrayScene,
    Emitter,
    Reflection,
    householder_paper_scene,
    missteered_scene,
    plane_wave,
)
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
from .random_arrays import (
    AimedScene,
    large_array_scene,
    reflection_scene,
    small_array_scene,
    weak_signal_scene,
)
from .rooms import autoregressive, drifted, room_response, synthetic_speech
from .signals import white_noise
from .systems import SystemScene, arx_scene, short_echo_scene

__all__ = [
    "QPSK",
    "AimedScene",
    "ArrayScene",
    "Emitter",
    "FilterScene",
    "Link",
    "Reflection",
    "SystemScene",
    "ar_scene",
    "arx_scene",
    "autoregressive",
    "drifted",
    "householder_paper_scene",
    "large_array_scene",
    "link_responses",
    "ma_scene",
    "missteered_scene",
    "multipath_link",
    "plane_wave",
    "raised_cosine",
    "reflection_scene",
    "room_response",
    "short_echo_scene",
    "small_array_scene",
    "synthetic_speech",
    "weak_signal_scene",
    "white_noise",
]
