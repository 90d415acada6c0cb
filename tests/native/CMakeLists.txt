# SPDX-License-Identifier: GPL-3.0-or-later
# The kernels alone, with no GNU Radio, so that this also builds for another CPU.
cmake_minimum_required(VERSION 3.18)
project(ortho-native-check LANGUAGES CXX)

set(CMAKE_CXX_STANDARD 17)
set(CMAKE_POSITION_INDEPENDENT_CODE ON)
include(../../lib/kernels.cmake)
add_executable(check check.cc planner_mutex.cc)
add_library(kernels SHARED planner_mutex.cc)
target_link_libraries(check PRIVATE ortho-kernels)
target_link_libraries(kernels PRIVATE ortho-kernels)
