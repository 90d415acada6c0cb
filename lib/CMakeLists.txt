# SPDX-License-Identifier: GPL-3.0-or-later

# The kernels do not depend on GNU Radio's runtime.
add_library(ortho-kernels OBJECT
    simd/primitives.cc
    simd/target.cc
    stream/fault_reporter.cc
    stream/input_guard.cc
    beamform/beam_learner.cc
    beamform/beam_settings.cc
    beamform/beamformer.cc
    beamform/covariance.cc
    beamform/gradient_loop.cc
    beamform/gradient_recursion.cc
    beamform/householder.cc
    beamform/householder_transform.cc
    beamform/loaded_solver.cc
    beamform/quasi_newton_recursion.cc
    beamform/rls_recursion.cc
    beamform/snapshots.cc
    beamform/steered_beamformer.cc
    beamform/steering.cc
    beamform/wideband_nulls.cc
    lattice/dfe_sequencer.cc
    lattice/dfe_settings.cc
    lattice/fast_cells.cc
    lattice/fast_lattice.cc
    lattice/feedback_loop.cc
    lattice/givens_lattice.cc
    lattice/guarded_lattice.cc
    lattice/lattice.cc
    lattice/lattice_dfe.cc
    lattice/lattice_filter.cc
    lattice/lattice_settings.cc
    lattice/shape.cc
    lattice/transversal.cc
    fixed/cordic_givens.cc
    fixed/cordic_lattice.cc
    fixed/newton_lattice.cc
    fixed/cordic_stream.cc
    fixed/word_kernels.cc
    mdf/embedded_mdf.cc
    mdf/mdf_filter.cc
    mdf/spectra.cc
    mdf/subband_mdf.cc
    mdf/transform.cc
    echo/delay_finder.cc
    echo/echo_aligner.cc
    echo/echo_canceller.cc
    echo/echo_path.cc
    qrls/approximate_qr.cc
    qrls/exact_qr.cc
    qrls/loops.cc
    qrls/qrls_filter.cc
    qrls/regressors.cc
    qrls/unitary_transform.cc
)
target_include_directories(ortho-kernels PRIVATE . ${PROJECT_SOURCE_DIR}/include ${FFTW_INCLUDE_DIR})
target_link_libraries(ortho-kernels PRIVATE hwy::hwy Eigen3::Eigen)
# Fusing multiplies and adds at the compiler's choice would let a loop's body and its tail round
# differently, and so make the output depend on the buffering.
target_compile_options(ortho-kernels PRIVATE -ffp-contract=off -fno-math-errno)
# GCC would pack the halves of a complex number through memory, which stalls a serial path.
target_compile_options(ortho-kernels PRIVATE $<$<CXX_COMPILER_ID:GNU>:-fno-tree-slp-vectorize>)

add_library(gnuradio-ortho SHARED
    $<TARGET_OBJECTS:ortho-kernels>
    stream/adaptive_block.cc
    stream/messages.cc
    beamform/beamformer_block.cc
    beamform/householder_transform_block.cc
    beamform/lcmv_beamformer_block.cc
    beamform/steered_beamformer_block.cc
    lattice/lattice_blocks.cc
    fixed/word_blocks.cc
    mdf/mdf_filter_block.cc
    echo/echo_canceller_block.cc
    qrls/qrls_filter_block.cc
)
add_library(gnuradio::gnuradio-ortho ALIAS gnuradio-ortho)
target_include_directories(gnuradio-ortho
    PUBLIC $<BUILD_INTERFACE:${PROJECT_SOURCE_DIR}/include>
           $<INSTALL_INTERFACE:${CMAKE_INSTALL_INCLUDEDIR}>
    PRIVATE .)
target_compile_features(gnuradio-ortho PUBLIC cxx_std_17)
target_link_libraries(gnuradio-ortho PUBLIC gnuradio::gnuradio-runtime
    PRIVATE gnuradio::gnuradio-fft hwy::hwy ${FFTW_THREADS_LIBRARY} ${FFTW_LIBRARY})

if(SKBUILD) # a wheel has no symbolic links, and keeps the library beside the extension
    install(TARGETS gnuradio-ortho LIBRARY DESTINATION ${ORTHO_PACKAGE_DIR})
    return()
endif()

set_target_properties(gnuradio-ortho PROPERTIES
    VERSION ${PROJECT_VERSION} SOVERSION ${PROJECT_VERSION_MAJOR}.${PROJECT_VERSION_MINOR})
set(package_dir ${CMAKE_INSTALL_LIBDIR}/cmake/gnuradio-ortho)
include(CMakePackageConfigHelpers)
write_basic_package_version_file(gnuradio-orthoConfigVersion.cmake COMPATIBILITY AnyNewerVersion)
install(TARGETS gnuradio-ortho EXPORT gnuradio-orthoTargets)
install(EXPORT gnuradio-orthoTargets NAMESPACE gnuradio:: DESTINATION ${package_dir})
install(FILES ${PROJECT_SOURCE_DIR}/cmake/gnuradio-orthoConfig.cmake
              ${CMAKE_CURRENT_BINARY_DIR}/gnuradio-orthoConfigVersion.cmake
        DESTINATION ${package_dir})
install(DIRECTORY ${PROJECT_SOURCE_DIR}/include/ TYPE INCLUDE)
