# SPDX-License-Identifier: GPL-3.0-or-later
"""The blocks' NumPy twins: the same arguments, and a stateful ``process`` that releases the GIL."""

from ._ortho import kernel as _kernel

blind_beamformer_cc = _kernel.blind_beamformer_cc
direction_finder_c = _kernel.direction_finder_c
householder_transform_cc = _kernel.householder_transform_cc
householder_transform_ff = _kernel.householder_transform_ff
lcmv_beamformer_cc = _kernel.lcmv_beamformer_cc
lcmv_beamformer_ff = _kernel.lcmv_beamformer_ff
steered_beamformer_cc = _kernel.steered_beamformer_cc
steered_beamformer_ff = _kernel.steered_beamformer_ff
subband_beamformer_cc = _kernel.subband_beamformer_cc
subband_beamformer_ff = _kernel.subband_beamformer_ff
lattice_filter_cc = _kernel.lattice_filter_cc
lattice_filter_ff = _kernel.lattice_filter_ff
lattice_filter_sc16 = _kernel.lattice_filter_sc16
lattice_dfe_cc = _kernel.lattice_dfe_cc
lattice_dfe_sc16 = _kernel.lattice_dfe_sc16
receiver_cc = _kernel.receiver_cc
cordic_rotation_sc16 = _kernel.cordic_rotation_sc16
cordic_vectoring_sc16 = _kernel.cordic_vectoring_sc16
quantizer_sc16 = _kernel.quantizer_sc16
echo_canceller_cc = _kernel.echo_canceller_cc
echo_canceller_ff = _kernel.echo_canceller_ff
mdf_filter_cc = _kernel.mdf_filter_cc
mdf_filter_ff = _kernel.mdf_filter_ff
interference_canceller_cc = _kernel.interference_canceller_cc
interference_canceller_ff = _kernel.interference_canceller_ff
qrls_filter_cc = _kernel.qrls_filter_cc
qrls_filter_ff = _kernel.qrls_filter_ff
array_calibrator_cc = _kernel.array_calibrator_cc
