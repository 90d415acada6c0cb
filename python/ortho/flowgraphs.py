# SPDX-License-Identifier: GPL-3.0-or-later
"""Help for headless flowgraphs."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pmt
from gnuradio import blocks, gr


class StatusLog:
    """Keeps every message from a block's ``status`` port, so it suits runs of limited length."""

    def __init__(self, flowgraph: gr.top_block, block: gr.basic_block) -> None:
        self._store = blocks.message_debug()
        flowgraph.msg_connect(block, "status", self._store, "store")

    def reports(self) -> list[dict[str, Any]]:
        count = self._store.num_messages()
        return [pmt.to_python(self._store.get_message(index)) for index in range(count)]

    def values(self, key: str) -> np.ndarray:
        """One key of every report so far."""
        return np.array([report[key] for report in self.reports()])


def tag(offset: int, key: str, value: object = None) -> gr.tag_t:
    """A stream tag, for a vector source."""
    return gr.tag_utils.python_to_tag((int(offset), pmt.intern(key), pmt.to_pmt(value), pmt.PMT_F))


def run_block(block: Any, inputs: Any, tags: Sequence[gr.tag_t] = ()) -> np.ndarray:
    """Output 0 of a flowgraph that plays ``inputs`` into a block, with ``tags`` on the first."""
    is_complex = np.iscomplexobj(inputs)
    source = blocks.vector_source_c if is_complex else blocks.vector_source_f
    sink = blocks.vector_sink_c() if is_complex else blocks.vector_sink_f()
    flowgraph = gr.top_block()
    for port, samples in enumerate(inputs):
        flowgraph.connect(source(samples, tags=[] if port else list(tags)), (block, port))
    flowgraph.connect(block, sink)
    flowgraph.run()
    return np.array(sink.data())
