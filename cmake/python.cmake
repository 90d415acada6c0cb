# SPDX-License-Identifier: GPL-3.0-or-later
# Checks for the interpreter and pybind11 mismatches that would otherwise show only on import,
# and chooses where the Python package goes.

function(ask_python interpreter code answer)
    execute_process(COMMAND ${interpreter} -c "${code}" OUTPUT_VARIABLE output
                    RESULT_VARIABLE failed OUTPUT_STRIP_TRAILING_WHITESPACE ERROR_QUIET)
    if(failed)
        set(output "")
    endif()
    set(${answer} "${output}" PARENT_SCOPE)
endfunction()

set(abi_code "import sysconfig; print(sysconfig.get_config_var('SOABI'))")
ask_python(${PYTHON_EXECUTABLE} "${abi_code}" gnuradio_abi)
foreach(interpreter IN LISTS ORTHO_REQUESTED_PYTHON PYTHON_EXECUTABLE)
    ask_python(${interpreter} "${abi_code}" abi)
    if(NOT abi STREQUAL gnuradio_abi)
        message(FATAL_ERROR "${interpreter} is ${abi}, but GNU Radio was built for "
            "${PYTHON_EXECUTABLE} (${gnuradio_abi}) and imports only there. Use that Python, or "
            "a venv made by: ${PYTHON_EXECUTABLE} -m venv --system-site-packages DIRECTORY")
    endif()
endforeach()
if(NOT SKBUILD) # pip hides the system's packages while it builds
    ask_python(${PYTHON_EXECUTABLE} "import gnuradio.gr; print(1)" imports)
    if(NOT imports)
        message(FATAL_ERROR "${PYTHON_EXECUTABLE} cannot import gnuradio.gr. A NumPy from PyPI "
            "that hides the distribution's is the usual cause: uninstall it.")
    endif()
endif()

find_package(pybind11 REQUIRED)
if(pybind11_DIR MATCHES "(site|dist)-packages")
    message(FATAL_ERROR "pybind11 at ${pybind11_DIR} is from PyPI, and would not know GNU Radio's "
        "types. Install the distribution's (pybind11-dev) and unset pybind11_DIR.")
endif()

if(SKBUILD)
    set(ORTHO_PYTHON_DIR .)
    set(ORTHO_DATA_DIR ${SKBUILD_DATA_DIR}/share)
else()
    set(ORTHO_PYTHON_DIR ${GR_PYTHON_DIR})
    set(ORTHO_DATA_DIR ${CMAKE_INSTALL_DATADIR})
endif()
set(ORTHO_PACKAGE_DIR ${ORTHO_PYTHON_DIR}/gnuradio/ortho)
