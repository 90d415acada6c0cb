# SPDX-License-Identifier: GPL-3.0-or-later
cmake_minimum_required(VERSION 3.18)
project(identify LANGUAGES C CXX)

find_package(gnuradio-ortho REQUIRED)
add_executable(identify identify.cc)
target_link_libraries(identify PRIVATE gnuradio::gnuradio-ortho)
