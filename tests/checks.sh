# shellcheck shell=bash
# SPDX-License-Identifier: GPL-3.0-or-later
# The checks of `./dev check`, each of which needs a build of its own or a long time. Sourced by dev.

# The usual tests, on a library that is built with ASan and UBSan and preloaded in the usual one's place.
check_sanitizers() {
    need_packages "${run_packages[@]}" "${test_packages[@]}"
    build_module
    local folder=$build/sanitized
    local flags='-O1 -fsanitize=address,undefined,float-cast-overflow -fno-sanitize-recover=all'
    # Highway leaves out a target that is called broken. No test could run this one here.
    grep -qw avx512f /proc/cpuinfo || flags+=' -DHWY_BROKEN_TARGETS=HWY_AVX3'
    quietly cmake -S "$root/tests/native" -B "$folder" -G Ninja -DCMAKE_CXX_FLAGS="$flags"
    quietly cmake --build "$folder" --target kernels --parallel "$(nproc)"
    cd "$root"
    # Python never frees everything, and ASan finds the exception machinery only if it is loaded first.
    # OpenBLAS reads past the ends of strided vectors, so the references get the plain BLAS.
    LD_LIBRARY_PATH=$(echo /usr/lib/*/{blas,lapack} | tr ' ' :) \
        ASAN_OPTIONS=detect_leaks=0:detect_odr_violation=0 \
        LD_PRELOAD="$(c++ -print-file-name=libasan.so) $(c++ -print-file-name=libstdc++.so) $folder/libkernels.so" \
        python3 -m pytest -q --numprocesses "$(nproc)" --capture=sys -m 'not long' \
        tests/{beamform,cancel,fixed,lattice,live,mdf,qrls,receive} tests/contract/test_kernels.py "$@"
}

# The flowgraph tests, on a library that is built with TSan and preloaded in the usual one's place.
check_threads() {
    need_packages "${run_packages[@]}" "${test_packages[@]}"
    build_module
    local folder=$build/threads
    quietly cmake -S "$root" -B "$folder" -G Ninja -DCMAKE_BUILD_TYPE=None \
        -DCMAKE_CXX_FLAGS='-O1 -g1 -fsanitize=thread -DHWY_COMPILE_ONLY_STATIC'
    quietly cmake --build "$folder" --target gnuradio-ortho --parallel "$(nproc)"
    cd "$root"
    # TSan sees the locks of GNU Radio and Python but not their atomics, so it would take their
    # calls of free and memcpy for races.
    TSAN_OPTIONS=halt_on_error=1:ignore_interceptors_accesses=1 OPENBLAS_NUM_THREADS=1 \
        LD_PRELOAD="$(c++ -print-file-name=libtsan.so) $folder/lib/libgnuradio-ortho.so" \
        python3 -m pytest -q --capture=sys tests/contract/test_blocks.py "$@"
}

check_arm() {
    need_packages g++-aarch64-linux-gnu qemu-user cmake ninja-build libeigen3-dev
    local folder=$build/aarch64 libraries=$build/aarch64/root
    mkdir -p "$folder/apt/partial" "$libraries"
    if [[ ! -d $libraries/usr ]]; then # unpacked here, so that the system gains no architecture
        local apt=(-o APT::Architecture=arm64 -o APT::Architectures=arm64 -o "Dir::State::Lists=$folder/apt"
            -o Dir::State::Status=/dev/null -o "Dir::Cache=$folder/apt")
        quietly apt-get "${apt[@]}" update
        (cd "$folder" && quietly apt-get "${apt[@]}" download libhwy-dev 'libhwy1*' libfftw3-dev libfftw3-single3)
        find "$folder" -maxdepth 1 -name '*.deb' -exec dpkg-deb -x {} "$libraries" \;
    fi
    quietly cmake -S "$root/tests/native" -B "$folder" -G Ninja -DCMAKE_CXX_FLAGS=-O2 \
        -DCMAKE_SYSTEM_NAME=Linux -DCMAKE_SYSTEM_PROCESSOR=aarch64 \
        -DCMAKE_CXX_COMPILER=aarch64-linux-gnu-g++ -DCMAKE_PREFIX_PATH="$libraries/usr"
    quietly cmake --build "$folder" --target check --parallel "$(nproc)"
    qemu-aarch64 -L /usr/aarch64-linux-gnu -E "LD_LIBRARY_PATH=$libraries/usr/lib/aarch64-linux-gnu" "$folder/check"
}

check_soak() {
    need_packages "${run_packages[@]}"
    build_module
    PYTHONPATH=$root:$PYTHONPATH python3 "$root/tests/soak.py" "$@"
}

# What is committed, by pip from its git URL and then from the wheel, each in a new venv.
check_install() {
    need_packages "${run_packages[@]}" git
    local folder=$build/installs source
    rm -rf "$folder"
    mkdir -p "$folder"
    cd "$folder"
    for source in git wheel; do
        "$system_python" -m venv --system-site-packages $source
        if [[ $source == git ]]; then
            quietly git/bin/pip install --cache-dir cache "git+file://$root@$(git -C "$root" rev-parse HEAD)"
            quietly git/bin/pip wheel --cache-dir cache --no-deps "git+file://$root@$(git -C "$root" rev-parse HEAD)"
        else
            quietly wheel/bin/pip install ./*.whl
        fi
        $source/bin/gr-ortho demo
        GRC_BLOCKS_PATH=$folder/$source/share/gnuradio/grc/blocks \
            PYTHONPATH=$(echo "$folder/$source"/lib/python3*/site-packages) $source/bin/gr-ortho doctor
    done
}
