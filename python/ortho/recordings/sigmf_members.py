# SPDX-License-Identifier: GPL-3.0-or-later
"""Finds the files of SigMF recordings, in a folder or in an archive."""

import posixpath
import re
import tarfile
import zipfile
from pathlib import Path

from .packed import Blob

ARCHIVE_NAME = re.compile(r".*\.sigmf(\.(gz|xz|bz2|zip))?", re.IGNORECASE)


class Folder:
    def __init__(self, path: Path) -> None:
        self._path = path

    def get(self, name: str) -> Blob | None:
        file = self._path / name
        return Blob.of(file) if file.is_file() else None


class Archive:
    """Nothing is unpacked to disk. A plain tar is read in place, and the others are loaded."""

    def __init__(self, path: Path) -> None:
        members = _unzipped(path) if path.suffix.lower() == ".zip" else _untarred(path)
        self._members = {posixpath.normpath(name): blob for name, blob in members.items()}

    def get(self, name: str) -> Blob | None:
        return self._members.get(posixpath.normpath(name))

    def names(self, suffix: str) -> list[str]:
        """In the order that people count in: rx2 before rx10. macOS's ``._`` files are left out."""
        names = [
            name for name in self._members if name.endswith(suffix) and "/._" not in f"/{name}"
        ]
        return sorted(names, key=lambda name: re.sub(r"\d+", lambda n: n[0].zfill(20), name))


def _unzipped(path: Path) -> dict[str, Blob]:
    with zipfile.ZipFile(path) as archive:
        try:
            contents = {name: archive.read(name) for name in archive.namelist()}
        except OSError as error:  # from a seek to where a damaged directory points
            raise zipfile.BadZipFile(error) from error
    return {name: Blob(path, len(data), loaded=data) for name, data in contents.items()}


def _untarred(path: Path) -> dict[str, Blob]:
    is_plain = Blob.of(path).read(257, 5) == b"ustar"
    members = {}
    with tarfile.open(path) as archive:
        for each in archive:
            if is_plain and each.isfile() and not each.issparse():
                members[each.name] = Blob(path, each.size, each.offset_data)
            elif file := archive.extractfile(each):
                data = file.read()
                members[each.name] = Blob(path, len(data), loaded=data)
        # tarfile takes a damaged header for the end, which would lose sensors unnoticed.
        if is_plain and any(Blob.of(path).read(archive.offset, tarfile.BLOCKSIZE)):
            raise tarfile.ReadError(f"it is damaged at byte {archive.offset}")
    return members
