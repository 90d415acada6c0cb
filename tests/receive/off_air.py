# SPDX-License-Identifier: GPL-3.0-or-later
"""Reading the recordings of satellites, and counting what is in their symbols."""

import binascii

import numpy as np
import soundfile

SATELLITES = {
    "pwsat2": (1200, 1500),
    "gr01": (1200, 1500),
    "kr01": (1200, 1500),
    "picsat_9k6": (9600, 12000),
    "shaonian_xing": (9600, 12000),
}
"""The symbol rate and the nominal carrier of each."""


def with_noise(audio, share, seed):
    """White noise with this share of the audio's power."""
    noise = np.random.default_rng(seed).standard_normal(len(audio))
    return audio + np.sqrt(share * np.mean(audio**2)) * noise


def mixed_down(path, carrier, noise=0, seed=0):
    audio, rate = soundfile.read(path)
    turn = np.exp(-2j * np.pi * carrier / rate * np.arange(len(audio)))
    return with_noise(audio, noise, seed) * turn, rate


def ax25_frames(soft):
    """The frames with a good CRC, from BPSK with NRZI and the G3RUH scrambler."""
    line = np.real(soft) > 0
    scrambled = line[1:] == line[:-1]
    bits = scrambled[17:] ^ scrambled[5:-12] ^ scrambled[:-17]
    frames = []
    for stuffed in (bits + np.uint8(ord("0"))).tobytes().decode().split("01111110"):
        text = stuffed.replace("111110", "11111")
        if len(text) % 8 == 0 and len(text) >= 17 * 8:
            frame = int(text, 2).to_bytes(len(text) // 8, "big")
            if binascii.crc_hqx(frame, 0xFFFF) == 0x1D0F:
                frames.append(frame)
    return frames


def aero_frame_starts(soft):
    """For each rail, where Inmarsat Aero's unique word is, with up to two wrong bits."""
    word = np.array([int(bit) for bit in f"{0xE15AE893:032b}"]) * 2 - 1
    matches = (np.correlate(np.sign(rail), word) for rail in (soft.real, soft.imag))
    return [np.flatnonzero(np.abs(match) >= 28) for match in matches]
