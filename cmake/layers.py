# SPDX-License-Identifier: GPL-3.0-or-later
"""Checks that includes and imports point the way that docs/architecture.md gives."""

import ast
import re
import sys
from collections.abc import Iterator
from pathlib import Path

BUILT_ON = {"lattice": {"fixed"}, "receive": {"lattice"}, "echo": {"mdf"}}
"""The families that may include another."""


def allowed_folders(path: Path) -> set[str]:
    folder = path.parent.name
    if folder == "simd":
        return {"simd"}
    allowed = {"simd", "dsp", folder} | BUILT_ON.get(folder, set())
    return allowed | {"stream"} if is_block_code(path) else allowed


def is_block_code(path: Path) -> bool:
    return path.parent.name == "stream" or path.stem.endswith(("_block", "_blocks"))


def wrong_includes(root: Path) -> Iterator[str]:
    kernel_headers = root.glob("include/gnuradio/ortho/kernel/*.h")
    for path in sorted([*root.glob("lib/*/*.h"), *root.glob("lib/*/*.cc"), *kernel_headers]):
        for bracket, name in re.findall(r'^#include (["<])(.+?)[">]', path.read_text(), re.M):
            if bracket == '"':
                is_wrong = name.split("/")[0] not in allowed_folders(path)
            else:
                needs_runtime = re.match(r"pmt/|gnuradio/(?!ortho/(kernel/|api\.h|simd\.h))", name)
                is_wrong = bool(needs_runtime) and not is_block_code(path)
            if is_wrong:
                yield f"{path.relative_to(root)} must not include {name}"


def wrong_imports(root: Path) -> Iterator[str]:
    for folder in ["python/ortho", "benchmarks", "examples", "trials"]:
        for path in sorted(root.glob(f"{folder}/**/*.py")):
            if "cli" in path.relative_to(root).parts:
                continue
            for node in ast.walk(ast.parse(path.read_text())):
                is_import = isinstance(node, ast.Import | ast.ImportFrom)
                if is_import and re.search(r"\bcli\b", ast.unparse(node)):
                    yield f"{path.relative_to(root)} must not import from cli"


def main(root: Path) -> int:
    faults = [*wrong_includes(root), *wrong_imports(root)]
    print("\n".join(faults) or "layers: every include and import points the right way")
    return int(bool(faults))


if __name__ == "__main__":
    sys.exit(main(Path(sys.argv[1]) if sys.argv[1:] else Path(__file__).parents[1]))
