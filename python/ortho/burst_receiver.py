# SPDX-License-Identifier: GPL-3.0-or-later
"""Preamble detection and an equalizer, as one block."""

from typing import Any

import numpy as np
from gnuradio import blocks, gr
from numpy.typing import ArrayLike

from ._checks import require
from ._ortho import lattice_dfe_cc

START_TAG = "corr_est"


class burst_receiver_cc(gr.hier_block2):
    """Finds a preamble on any of the antennas, at any level, and equalizes the burst behind it.

    The preamble is the known symbols at the start of ``training_sequence``. A burst starts where it
    best explains the received power, if it explains more than the share ``threshold``; None suits
    its length. The output has a ``corr_est`` tag on each burst's first symbol. The other arguments,
    the message ports and the methods are those of ``lattice_dfe_cc``.
    """

    def __init__(
        self,
        constellation: Any,
        training_sequence: ArrayLike,
        num_inputs: int = 1,
        sps: int = 2,
        threshold: float | None = None,
        **arguments: Any,
    ) -> None:
        equalizer = lattice_dfe_cc(
            constellation, num_inputs, sps, training_sequence=training_sequence, **arguments
        )
        known = np.nan_to_num(np.asarray(training_sequence, complex))
        length = int(np.argmin(np.append(known != 0, False)))
        require(length >= 16, "the preamble's length", length, "at least 16 known symbols")
        preamble = known[: min(length, 64)]  # a longer one would not bear a carrier offset

        item = gr.sizeof_gr_complex
        ports = gr.io_signature(num_inputs, num_inputs, item)
        super().__init__("burst_receiver_cc", ports, gr.io_signature(1, 1, item))
        self.equalizer = equalizer
        self._usual_threshold = min(0.6, 16 / len(preamble))
        self._latency = len(preamble) - 1
        self._excess = blocks.add_const_ff(0)
        self.set_threshold(threshold)
        self._connect_detector(preamble, num_inputs, sps)
        self.connect(equalizer, self)
        self.message_port_register_hier_in("cmd")
        self.message_port_register_hier_out("status")
        self.msg_connect(self, "cmd", equalizer, "cmd")
        self.msg_connect(equalizer, "status", self, "status")

    def _connect_detector(self, preamble: np.ndarray, num_inputs: int, sps: int) -> None:
        from gnuradio.filter import fir_filter_ccc, fir_filter_fff

        # Direct filters: the rounding of an FFT or a running sum would trigger in the silence after
        # a strong burst.
        comb = np.kron(preamble[::-1].conj(), np.eye(sps)[0])[: self._latency * sps + 1]
        comb /= np.linalg.norm(preamble)
        matched, received = blocks.add_ff(), blocks.add_ff()
        tagger = blocks.burst_tagger(gr.sizeof_gr_complex)
        tagger.set_true_tag(START_TAG, True)
        tagger.set_false_tag("preamble_passed", False)
        gate = blocks.tag_gate(gr.sizeof_gr_complex)
        gate.set_single_key("preamble_passed")
        for port in range(num_inputs):
            power = blocks.complex_to_mag_squared
            self.connect((self, port), fir_filter_ccc(1, comb), power(), (matched, port))
            self.connect((self, port), power(), (received, port))
            tagging = [] if port else [tagger, gate]
            delay = blocks.delay(gr.sizeof_gr_complex, self._latency * sps)
            self.connect((self, port), delay, *tagging, (self.equalizer, port))
        share = blocks.divide_ff()
        energy = fir_filter_fff(1, (comb != 0).astype(float))
        self.connect(received, energy, blocks.add_const_ff(1e-30), (share, 1))
        untagged = blocks.tag_gate(gr.sizeof_float)
        # The window outlasts the side peaks that a periodic preamble has.
        peak = blocks.peak_detector2_fb(0, 3 * len(comb) // 2, 0)
        self.connect(matched, share, untagged, self._excess, peak)
        self.connect(peak, blocks.char_to_short(), (tagger, 1))

    def threshold(self) -> float:
        return -self._excess.k()

    def set_threshold(self, threshold: float | None) -> None:
        share = self._usual_threshold if threshold is None else threshold
        require(0 < share < 1, "threshold", threshold, "above 0 and below 1")
        self._excess.set_k(-share)

    def latency(self) -> int:
        return self._latency + self.equalizer.latency()

    def __getattr__(self, name: str) -> Any:
        if name in _FORWARDED:
            return getattr(self.equalizer, name)
        return super().__getattr__(name)


_FORWARDED = {name for name in vars(lattice_dfe_cc) if not name.startswith("_")} | {
    "report_interval",
    "set_report_interval",
}
