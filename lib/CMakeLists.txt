# SPDX-License-Identifier: GPL-3.0-or-later

include(kernels.cmake)

set(checks ${PROJECT_SOURCE_DIR}/tests/native)
add_executable(ortho-check EXCLUDE_FROM_ALL ${checks}/check.cc ${checks}/planner_mutex.cc)
target_link_libraries(ortho-check PRIVATE ortho-kernels)

add_library(gnuradio-ortho SHARED
    $<TARGET_OBJECTS:ortho-kernels>
    stream/adaptive_block.cc
    stream/block_control.cc
    stream/messages.cc
    stream/planner_mutex.cc
    beamform/beamformer_block.cc
    beamform/blind_beamformer_block.cc
    beamform/direction_finder_block.cc
    beamform/householder_transform_block.cc
    beamform/lcmv_beamformer_block.cc
    beamform/steered_beamformer_block.cc
    beamform/subband_beamformer_block.cc
    lattice/lattice_blocks.cc
    receive/receiver_block.cc
    fixed/word_blocks.cc
    receive/burst_receiver_block.cc
    mdf/mdf_filter_block.cc
    echo/echo_canceller_block.cc
    qrls/qrls_filter_block.cc
    cancel/interference_canceller_block.cc
    calibrate/array_calibrator_block.cc
    calibrate/stream_clock.cc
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
