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
from .fading import rayleigh_gain, watterson
from .interference import (
    InterferenceScene,
    amplified,
    leakage_scene,
    noisy_speech_scene,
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
from .moving_jammers import JammedRing, jammed_ring
from .radar import RadarScene, Target, radar_scene
from .random_arrays import (
    AimedScene,
    crowded_scene,
    large_array_scene,
    reflection_scene,
    small_array_scene,
    strong_signal_scene,
    unequal_noise_scene,
    weak_signal_scene,
)
from .rooms import autoregressive, drifted, room_response, synthetic_speech
from .signals import white_noise
from .systems import SystemScene, arx_scene, short_echo_scene
from .transmissions import Transmission, aligned, root_raised_cosine

__all__ = [
    "QPSK",
    "AimedScene",
    "ArrayScene",
    "Emitter",
    "FilterScene",
    "InterferenceScene",
    "JammedRing",
    "Link",
    "RadarScene",
    "Reflection",
    "SystemScene",
    "Target",
    "Transmission",
    "aligned",
    "amplified",
    "ar_scene",
    "arx_scene",
    "autoregressive",
    "crowded_scene",
    "drifted",
    "householder_paper_scene",
    "jammed_ring",
    "large_array_scene",
    "leakage_scene",
    "link_responses",
    "ma_scene",
    "missteered_scene",
    "multipath_link",
    "noisy_speech_scene",
    "plane_wave",
    "radar_scene",
    "raised_cosine",
    "rayleigh_gain",
    "reflection_scene",
    "room_response",
    "root_raised_cosine",
    "short_echo_scene",
    "small_array_scene",
    "strong_signal_scene",
    "synthetic_speech",
    "unequal_noise_scene",
    "watterson",
    "weak_signal_scene",
    "white_noise",
]
