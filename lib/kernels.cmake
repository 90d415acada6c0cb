# SPDX-License-Identifier: GPL-3.0-or-later
# The kernels, which need nothing of GNU Radio but a definition of fftw_planner_mutex().

find_package(hwy 1.0 REQUIRED)
find_package(Eigen3 REQUIRED NO_MODULE) # asked for 3.3, Eigen 5 would call itself incompatible
if(Eigen3_VERSION VERSION_LESS 3.3)
    message(FATAL_ERROR "Eigen is ${Eigen3_VERSION}; it must be 3.3 or later.")
endif()
find_path(FFTW_INCLUDE_DIR fftw3.h REQUIRED)
find_library(FFTW_LIBRARY fftw3f REQUIRED)
find_library(FFTW_THREADS_LIBRARY fftw3f_threads REQUIRED)

set(kernel_sources
    beamform/beam_following.cc
    beamform/beam_learner.cc
    beamform/beam_settings.cc
    beamform/beam_weights.cc
    beamform/beamformer.cc
    beamform/blind_algebra.cc
    beamform/blind_beamformer.cc
    beamform/blind_constant_modulus.cc
    beamform/blind_max_ratio.cc
    beamform/blind_noise.cc
    beamform/blind_pair.cc
    beamform/blind_power_inversion.cc
    beamform/blind_search.cc
    beamform/direct_beam.cc
    beamform/direction_finder.cc
    beamform/direction_manifold.cc
    beamform/direction_search.cc
    beamform/direction_subspace.cc
    beamform/gradient_loop.cc
    beamform/gradient_recursion.cc
    beamform/householder.cc
    beamform/householder_transform.cc
    beamform/loaded_solver.cc
    beamform/look_model.cc
    beamform/quasi_newton_recursion.cc
    beamform/rls_recursion.cc
    beamform/scene_analyser.cc
    beamform/signature_estimator.cc
    beamform/snapshots.cc
    beamform/source_subspace.cc
    beamform/steered_beamformer.cc
    beamform/steering.cc
    beamform/subband_beamformer.cc
    beamform/subband_learner.cc
    beamform/subband_loops.cc
    beamform/subband_signature.cc
    beamform/subband_solver.cc
    beamform/wideband_nulls.cc
    calibrate/array_calibrator.cc
    calibrate/band_spectra.cc
    calibrate/calibration_book.cc
    calibrate/calibrator_state.cc
    calibrate/channel_meter.cc
    calibrate/correction.cc
    calibrate/lag_finder.cc
    calibrate/response_fit.cc
    calibrate/slip_watch.cc
    calibrate/wideband_meter.cc
    cancel/delay_search.cc
    cancel/dense_gram.cc
    cancel/interference_canceller.cc
    cancel/loops.cc
    cancel/memory_bank.cc
    cancel/toeplitz_gram.cc
    dsp/cholesky.cc
    dsp/covariance.cc
    dsp/fault_reporter.cc
    dsp/hermitian_eigen.cc
    dsp/input_guard.cc
    dsp/normal_equations.cc
    dsp/paired_samples.cc
    dsp/setting.cc
    dsp/transform.cc
    echo/block_sums.cc
    echo/delay_finder.cc
    echo/echo_aligner.cc
    echo/echo_bound.cc
    echo/echo_canceller.cc
    echo/echo_path.cc
    echo/filter_pair.cc
    echo/hum_tracker.cc
    echo/residual_model.cc
    echo/residual_suppressor.cc
    echo/suppression_gain.cc
    fixed/cordic_givens.cc
    fixed/cordic_stream.cc
    fixed/word_kernels.cc
    lattice/block_filter.cc
    lattice/cordic_lattice.cc
    lattice/alphabet.cc
    lattice/band_finder.cc
    lattice/blind_search.cc
    lattice/blind_start.cc
    lattice/carrier_search.cc
    lattice/channel_response.cc
    lattice/decision_watch.cc
    lattice/dfe_filter.cc
    lattice/dfe_sequencer.cc
    lattice/dfe_training.cc
    lattice/lock_check.cc
    lattice/lock_detector.cc
    lattice/lock_keeper.cc
    lattice/preamble_search.cc
    lattice/dfe_settings.cc
    lattice/fast_cells.cc
    lattice/fast_lattice.cc
    lattice/feedback_loop.cc
    lattice/feedback_run.cc
    lattice/givens_lattice.cc
    lattice/guarded_lattice.cc
    lattice/lattice.cc
    lattice/lattice_dfe.cc
    lattice/lattice_filter.cc
    lattice/lattice_settings.cc
    lattice/newton_lattice.cc
    lattice/routing.cc
    lattice/shape.cc
    lattice/slicer.cc
    lattice/transversal.cc
    mdf/embedded_mdf.cc
    mdf/mdf_filter.cc
    mdf/spectra.cc
    mdf/subband_mdf.cc
    qrls/approximate_qr.cc
    qrls/exact_qr.cc
    qrls/loops.cc
    qrls/qrls_filter.cc
    qrls/regressors.cc
    qrls/step_control.cc
    qrls/unitary_transform.cc
    receive/burst_detector.cc
    receive/burst_fit.cc
    receive/burst_probe.cc
    receive/burst_receiver.cc
    receive/burst_scan.cc
    receive/carrier_recovery.cc
    receive/clock_recovery.cc
    receive/equalizer_driver.cc
    receive/front_loops.cc
    receive/line_combiner.cc
    receive/line_follower.cc
    receive/line_search.cc
    receive/phase_wander.cc
    receive/receiver.cc
    receive/sample_store.cc
    receive/symbol_selector.cc
    simd/primitives.cc
    simd/target.cc
)
list(TRANSFORM kernel_sources PREPEND ${CMAKE_CURRENT_LIST_DIR}/)
add_library(ortho-kernels OBJECT ${kernel_sources})
target_include_directories(ortho-kernels
    PUBLIC ${CMAKE_CURRENT_LIST_DIR} ${CMAKE_CURRENT_LIST_DIR}/../include
    PRIVATE ${FFTW_INCLUDE_DIR})
target_link_libraries(ortho-kernels
    PUBLIC hwy::hwy ${FFTW_THREADS_LIBRARY} ${FFTW_LIBRARY} PRIVATE Eigen3::Eigen)
# Fusing multiplies and adds at the compiler's choice would let a loop's body and its tail round
# differently, and so make the output depend on the buffering.
target_compile_options(ortho-kernels PRIVATE -ffp-contract=off -fno-math-errno)
# GCC would pack the halves of a complex number through memory, which stalls a serial path.
target_compile_options(ortho-kernels PRIVATE $<$<CXX_COMPILER_ID:GNU>:-fno-tree-slp-vectorize>)
# Each symbol passes through all of these, so they gain from inlining into one another. Their loops
# are too short for vectors.
set(per_symbol dfe_sequencer feedback_loop feedback_run guarded_lattice lattice_dfe)
list(TRANSFORM per_symbol REPLACE .+ ${CMAKE_CURRENT_LIST_DIR}/lattice/\\0.cc)
set_source_files_properties(${per_symbol} PROPERTIES
    COMPILE_OPTIONS "$<$<CXX_COMPILER_ID:GNU>:-flto;-fno-tree-vectorize>")
