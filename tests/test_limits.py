# SPDX-License-Identifier: GPL-3.0-or-later
import sys

from helpers import output_of

SCRIPT = """
import resource
import numpy as np
from gnuradio import ortho

array, many = ortho.Array.linear(4, 0.1), np.broadcast_to(1.0, 10**6)
resource.setrlimit(resource.RLIMIT_DATA, (1 << 30, 1 << 30))
for make in [
    lambda: ortho.Array.linear(10**6, 0.1),
    lambda: ortho.lcmv_beamformer_cc(many, [1]),
    lambda: ortho.lcmv_beamformer_cc([1, 1], [1], taps=10**9),
    lambda: ortho.householder_transform_ff(np.broadcast_to(1.0, (10**6, 10**6)), [1]),
    lambda: ortho.steered_beamformer_ff(array, 16000, 0, taps=10**9),
    lambda: ortho.steered_beamformer_cc(np.zeros((10**6, 3)), 1e9, 0),
    lambda: ortho.blind_beamformer_cc(10**6),
    lambda: ortho.blind_beamformer_cc(32, taps=128),
    lambda: ortho.array_calibrator_cc(10**6),
    lambda: ortho.array_calibrator_cc(4, max_delay=10**9),
    lambda: ortho.lattice_filter_cc([10**9]),
    lambda: ortho.lattice_filter_cc(many),
    lambda: ortho.lattice_filter_sc16([4096] * 130),
    lambda: ortho.lattice_dfe_cc([1, -1], num_taps_forward=10**9),
    lambda: ortho.lattice_dfe_cc([1, -1], num_inputs=10**6),
    lambda: ortho.qrls_filter_cc(10**9),
    lambda: ortho.qrls_filter_cc(8, num_inputs=10**6),
    lambda: ortho.qrls_filter_cc(10**9, vector_input=True),
    lambda: ortho.mdf_filter_ff(10**9, 128),
    lambda: ortho.mdf_filter_ff(128, 10**9),
    lambda: ortho.echo_canceller_ff(10**9, 128, 16000),
    lambda: ortho.echo_canceller_ff(1024, 128, 16000, max_delay=10**9),
    lambda: ortho.interference_canceller_cc(10**9),
    lambda: ortho.interference_canceller_cc(4096, 8, nonlinear_order=7),
]:
    try:
        make()
        print("made")
    except ValueError:
        print("refused")
"""


def test_absurd_sizes_are_refused_under_a_memory_cap(tmp_path):
    said = output_of(sys.executable, "-c", SCRIPT, cwd=tmp_path).split()
    assert said == ["refused"] * SCRIPT.count("lambda")
