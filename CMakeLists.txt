# SPDX-License-Identifier: GPL-3.0-or-later
cmake_minimum_required(VERSION 3.18)
project(gr-ortho VERSION 0.1.0 LANGUAGES C CXX)

if(NOT CMAKE_BUILD_TYPE)
    set(CMAKE_BUILD_TYPE Release CACHE STRING "Build type" FORCE)
endif()
set(CMAKE_CXX_STANDARD 17)
set(CMAKE_CXX_STANDARD_REQUIRED ON)
set(CMAKE_CXX_EXTENSIONS OFF)
set(CMAKE_CXX_VISIBILITY_PRESET hidden)
set(CMAKE_VISIBILITY_INLINES_HIDDEN ON)
set(CMAKE_POSITION_INDEPENDENT_CODE ON)
add_compile_options(-Wall -Wextra)

include(GNUInstallDirs)
# GNU Radio's package overwrites the choice of interpreter, so note it first.
set(ORTHO_REQUESTED_PYTHON ${Python_EXECUTABLE} ${Python3_EXECUTABLE} ${PYTHON_EXECUTABLE})
find_package(Gnuradio 3.10 REQUIRED COMPONENTS fft)

if(ENABLE_PYTHON)
    include(cmake/python.cmake)
endif()
add_subdirectory(lib)
if(ENABLE_PYTHON)
    add_subdirectory(python/ortho)
    install(DIRECTORY grc/ DESTINATION ${ORTHO_DATA_DIR}/gnuradio/grc/blocks)
    install(DIRECTORY examples/ DESTINATION ${ORTHO_DATA_DIR}/gnuradio/examples/ortho
            PATTERN __pycache__ EXCLUDE)
endif()
