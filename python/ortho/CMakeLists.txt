# SPDX-License-Identifier: GPL-3.0-or-later

pybind11_add_module(_ortho NO_EXTRAS
    bindings/module.cc
    bindings/owner.cc
    bindings/settings.cc
    bindings/blind_beamformer.cc
    bindings/direction_finder.cc
    bindings/householder_transform.cc
    bindings/lcmv_beamformer.cc
    bindings/steered_beamformer.cc
    bindings/subband_beamformer.cc
    bindings/lattice_filter.cc
    bindings/lattice_dfe.cc
    bindings/bursts.cc
    bindings/cordic.cc
    bindings/mdf_filter.cc
    bindings/echo_canceller.cc
    bindings/interference_canceller.cc
    bindings/qrls_filter.cc
    bindings/receiver.cc
    bindings/array_calibrator.cc
)
target_include_directories(_ortho PRIVATE ${PROJECT_SOURCE_DIR}/lib)
target_link_libraries(_ortho PRIVATE gnuradio-ortho)
target_compile_definitions(_ortho PRIVATE ORTHO_VERSION="${PROJECT_VERSION}")
# Nothing here runs for each sample, and this halves the time to build it.
target_compile_options(_ortho PRIVATE -O1)
target_precompile_headers(_ortho PRIVATE bindings/classes.h)

if(SKBUILD)
    set(to_library .)
else()
    get_filename_component(package_dir ${ORTHO_PACKAGE_DIR} ABSOLUTE
                           BASE_DIR ${CMAKE_INSTALL_PREFIX})
    file(RELATIVE_PATH to_library ${package_dir} ${CMAKE_INSTALL_FULL_LIBDIR})
    file(RELATIVE_PATH ORTHO_BIN_TO_PYTHON ${CMAKE_INSTALL_FULL_BINDIR} ${package_dir}/../..)
    configure_file(${PROJECT_SOURCE_DIR}/apps/gr-ortho.in gr-ortho @ONLY)
    install(PROGRAMS ${CMAKE_CURRENT_BINARY_DIR}/gr-ortho TYPE BIN)
endif()
set_target_properties(_ortho PROPERTIES INSTALL_RPATH $ORIGIN/${to_library})

install(TARGETS _ortho LIBRARY DESTINATION ${ORTHO_PACKAGE_DIR})
install(DIRECTORY ./ DESTINATION ${ORTHO_PACKAGE_DIR}
        FILES_MATCHING PATTERN *.py PATTERN *.pyi PATTERN py.typed
        PATTERN bindings EXCLUDE PATTERN __pycache__ EXCLUDE)
install(FILES ../gr_ortho_launcher.py DESTINATION ${ORTHO_PYTHON_DIR})
