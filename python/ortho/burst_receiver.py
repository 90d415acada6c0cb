# SPDX-License-Identifier: GPL-3.0-or-later
"""Preamble detection and an equalizer, as one block."""

from itertools import product
from typing import Any

from gnuradio import blocks, gr
from numpy.typing import ArrayLike

from ._checks import require_count
from ._ortho import adaptive_block, lattice_dfe_cc
from ._preamble import Match, PreambleRule, known_start


class burst_receiver_cc(gr.hier_block2):
    """Finds a preamble on any of the antennas, at any level, and equalizes the burst behind it.

    The preamble is the known symbols at the start of ``training_sequence``. A burst starts where it
    best explains the received power, if it explains more than the share ``threshold``; None suits
    its length and the constellation. The output has a ``training_start_tag`` on each burst's first
    symbol. ``num_taps_forward`` is 5 x ``sps`` unless given, and at least 10. The other arguments,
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
        num_inputs = require_count("num_inputs", num_inputs, 1, 8)
        sps = require_count("sps", sps, 1, 8)
        arguments.setdefault("num_taps_forward", max(10, 5 * sps))
        tag = arguments.setdefault("training_start_tag", "corr_est")
        equalizer = lattice_dfe_cc(
            constellation, num_inputs, sps, training_sequence=training_sequence, **arguments
        )
        points = constellation.points() if hasattr(constellation, "points") else constellation
        rule = PreambleRule(known_start(training_sequence), points, sps)

        item = gr.sizeof_gr_complex
        ports = gr.io_signature(num_inputs, num_inputs, item)
        super().__init__("burst_receiver_cc", ports, gr.io_signature(1, 1, item))
        self.equalizer = equalizer
        self._rule = rule
        self._latency = rule.length - 1
        self._excesses = [blocks.add_const_ff(0) for _ in rule.matches]
        self.set_threshold(threshold)
        self._connect_tagger(self._detector(num_inputs), tag, num_inputs, sps)
        self.connect(equalizer, self)
        self.message_port_register_hier_in("cmd")
        self.message_port_register_hier_out("status")
        self.msg_connect(self, "cmd", equalizer, "cmd")
        self.msg_connect(equalizer, "status", self, "status")

    def _detector(self, num_inputs: int) -> Any:
        """The block that puts out 1 on the last symbol of each preamble."""
        total, received, best = blocks.add_ff(), blocks.add_const_ff(1e-30), blocks.max_ff(1)
        self.connect(total, received)
        for port in range(num_inputs):
            self.connect((self, port), blocks.complex_to_mag_squared(), (total, port))
        for port, match in enumerate(self._rule.matches):
            share = self._share(match, received, num_inputs)
            weight = blocks.multiply_const_ff(match.weight)
            self.connect(share, self._excesses[port], weight, (best, port))
        # The window outlasts the side peaks that a periodic preamble has.
        peak = blocks.peak_detector2_fb(0, 3 * len(self._rule.matches[0].window) // 2, 0)
        self.connect(best, blocks.tag_gate(gr.sizeof_float), peak)
        return peak

    def _share(self, match: Match, received: Any, num_inputs: int) -> Any:
        from gnuradio.filter import fir_filter_ccc, fir_filter_fff

        # Direct filters: the rounding of an FFT or a running sum would trigger in the silence after
        # a strong burst.
        matched, share = blocks.add_ff(), blocks.divide_ff()
        for term, (port, taps) in enumerate(product(range(num_inputs), match.filters)):
            power = blocks.complex_to_mag_squared()
            self.connect((self, port), fir_filter_ccc(1, taps), power, (matched, term))
        self.connect(matched, share)
        self.connect(received, fir_filter_fff(1, match.window), (share, 1))
        return share

    def _connect_tagger(self, detector: Any, tag: str, num_inputs: int, sps: int) -> None:
        tagger = blocks.burst_tagger(gr.sizeof_gr_complex)
        tagger.set_true_tag(tag, True)
        tagger.set_false_tag("preamble_passed", False)
        gate = blocks.tag_gate(gr.sizeof_gr_complex)
        gate.set_single_key("preamble_passed")
        self.connect(detector, blocks.char_to_short(), (tagger, 1))
        for port in range(num_inputs):
            tagging = [] if port else [tagger, gate]
            delay = blocks.delay(gr.sizeof_gr_complex, self._latency * sps)
            self.connect((self, port), delay, *tagging, (self.equalizer, port))

    def threshold(self) -> float:
        return -self._excesses[0].k()

    def set_threshold(self, threshold: float | None) -> None:
        for excess, limit in zip(self._excesses, self._rule.limits(threshold), strict=True):
            excess.set_k(-limit)

    def latency(self) -> int:
        return self._latency + self.equalizer.latency()

    def __getattr__(self, name: str) -> Any:
        if name in _FORWARDED:
            return getattr(self.equalizer, name)
        return super().__getattr__(name)


_FORWARDED = {name for name in vars(lattice_dfe_cc) | vars(adaptive_block) if name[0] != "_"}
