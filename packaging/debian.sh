# shellcheck shell=bash
# SPDX-License-Identifier: GPL-3.0-or-later
# Makes a Debian package of what is built already, for this release and architecture. Sourced by dev.

# Lays out under $1 what CMake installs, as Debian has it.
stage_files() {
    local tree=$1 modules=$1/usr/lib/python3/dist-packages doc=$1/usr/share/doc/gr-ortho
    DESTDIR=$tree.installed quietly cmake --install "$build/cmake" --strip
    mkdir -p "$tree"
    mv "$tree.installed$prefix" "$tree/usr"
    # Both folders are as deep, so the extension still finds the library by its relative path.
    mv "$tree"/usr/lib/python3.* "$tree/usr/lib/python3"
    mv "$tree/usr/lib/python3/site-packages" "$modules"
    sed -i -e "1c#!$system_python" -e 's|python3[.0-9]*/site-packages|python3/dist-packages|' \
        "$tree/usr/bin/gr-ortho"

    # Debian 12 has no python3-sigmf, so the package carries the version that this build runs with.
    local sigmf folder
    read -r sigmf folder < <(python3 -c 'import sigmf; print(sigmf.__version__, *sigmf.__path__)')
    cp -r "$folder" "$folder"-*-info "$modules"
    find "$modules" -name __pycache__ -prune -exec rm -r {} +

    mkdir -p "$doc"
    cp -r "$root"/{README.md,MANIFEST.md,docs} "$doc"
    cat >"$doc/copyright" <<END
gr-ortho is under the GNU GPL, version 3 or later: /usr/share/common-licenses/GPL-3.
The sigmf module, version $sigmf from PyPI, is included unchanged. It is the work of the SigMF
authors, under the GNU LGPL, version 3: /usr/share/common-licenses/LGPL-3.
END
}

# Writes $1/DEBIAN for the version $2.
describe_package() {
    local tree=$1 version=$2 minor libraries
    minor=$("$system_python" -c 'import sys; print(sys.version_info.minor)')
    mkdir -p "$tree/DEBIAN"
    echo "libgnuradio-ortho ${version%.*} gr-ortho (>= $version)" >"$tree/DEBIAN/shlibs"
    touch "$tree/../control" # dpkg-shlibdeps wants to be in a source package
    libraries=$(cd "$tree/../.." && find "$tree" -type f -name '*.so*' -exec \
        dpkg-shlibdeps -O --warnings=0 -xgr-ortho -l"$tree/usr/lib" {} +)
    cat >"$tree/DEBIAN/control" <<END
Package: gr-ortho
Version: $version
Architecture: $(dpkg --print-architecture)
Maintainer: ${DEBFULLNAME:-The gr-ortho maintainers} <${DEBEMAIL:-root@localhost}>
Section: hamradio
Priority: optional
Installed-Size: $(du -sk "$tree/usr" | cut -f1)
Depends: ${libraries#shlibs:Depends=}, gnuradio, python3 (>= 3.$minor~), python3 (<< 3.$((minor + 1))),
 python3-numpy, python3-scipy, python3-matplotlib, python3-soundfile, python3-h5py, python3-tqdm,
 python3-jsonschema, python3-defusedxml, python3-packaging
Recommends: gir1.2-gtk-3.0
Provides: python3-sigmf
Conflicts: python3-sigmf
Description: adaptive filters for GNU Radio
 Beamformers, array calibration, equalizers and echo cancellers as GNU Radio
 blocks, and the gr-ortho command, which runs them on recordings.
END
    echo 'activate-noawait ldconfig' >"$tree/DEBIAN/triggers"
    printf '#!/bin/sh\nset -e\npy3compile -p gr-ortho\n' >"$tree/DEBIAN/postinst"
    printf '#!/bin/sh\nset -e\npy3clean -p gr-ortho\n' >"$tree/DEBIAN/prerm"
    chmod +x "$tree"/DEBIAN/{postinst,prerm}
}

build_debian_package() {
    local tree=$build/package/debian/gr-ortho version file
    version=$(sed -n 's/^CMAKE_PROJECT_VERSION:STATIC=//p' "$build/cmake/CMakeCache.txt")
    file=$build/gr-ortho_${version}_$(dpkg --print-architecture).deb
    rm -rf "$build/package"
    stage_files "$tree"
    describe_package "$tree" "$version"
    chmod -R u+w,go=rX "$tree"
    quietly dpkg-deb --root-owner-group -Zgzip --build "$tree" "$file"
    echo "$file"
}
