# SPDX-License-Identifier: GPL-3.0-or-later
"""Runs clang-tidy on every source file of a build directory, on all cores.

Most of its time goes on the headers of GNU Radio, pybind11 and the standard library, so files that
share them are checked as one translation unit.
"""

import json
import os
import re
import shlex
import subprocess
import sys
import tempfile
from collections import defaultdict
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

Entry = dict[str, str]

CONFIG = Path(__file__).resolve().parents[1] / ".clang-tidy"
# Each loop is written once for all SIMD targets, so one target shows all of it.
ONE_TARGET = ["-DHWY_COMPILE_ONLY_STATIC"]


def flags_of(entry: Entry) -> tuple[str, ...]:
    words = shlex.split(entry["command"])
    flags = [word for word in words if word.startswith(("-I", "-D", "-std"))]
    flags += [f"-isystem{words[i + 1]}" for i, word in enumerate(words) if word == "-isystem"]
    return (*flags, *ONE_TARGET)


def inclusion(source: Path) -> str:
    """Each block's binding has the same private names, so it gets a namespace of its own."""
    text, line = source.read_text(), f'#include "{source}"\n'
    if "void bind(" not in text:
        return line
    # Its headers come first, so that they stay where they are.
    headers = "".join(re.findall(r"^#include .*\n", text, re.MULTILINE))
    return f"{headers}#define bindings bindings::{source.stem}_file\n{line}#undef bindings\n"


def findings(*entries: Entry) -> str:
    """What clang-tidy objects to in these files together, which must have the same flags."""
    with tempfile.NamedTemporaryFile("w", suffix=".cc") as unit:
        unit.writelines(inclusion(Path(entry["file"])) for entry in entries)
        unit.flush()
        command = ["clang-tidy", "--quiet", f"--config-file={CONFIG}", unit.name, "--"]
        command += [*flags_of(entries[0]), f"-iquote{Path(entries[0]['file']).parent}"]
        result = subprocess.run(command, capture_output=True, text=True, check=False)
    return (result.stdout or result.stderr or "clang-tidy failed") if result.returncode else ""


def tidy(entry: Entry) -> bool:
    found = findings(entry)
    if found:
        print(found, flush=True)
    return not found


def count_clean(batch: list[Entry]) -> int:
    found = findings(*batch)
    if not found:
        return len(batch)
    # Two files may only clash in a private name, so just a file's own findings count. Those that
    # were named are checked alone, and the rest together again.
    named = [entry for entry in batch if f"\n{entry['file']}:" in f"\n{found}"] or batch
    rest = [entry for entry in batch if entry not in named]
    return sum(map(tidy, named)) + (count_clean(rest) if rest else 0)


def batches_of(sources: list[Entry]) -> list[list[Entry]]:
    """One for each target, but the kernels by folder. The slow ones come first."""
    batches: dict[object, list[Entry]] = defaultdict(list)
    for entry in reversed(sources):
        is_kernel = "ortho-kernels.dir" in entry["command"]
        batches[flags_of(entry), is_kernel and Path(entry["file"]).parent].append(entry)
    return list(batches.values())


def main(build: str) -> int:
    entries = json.loads(Path(build, "compile_commands.json").read_text())
    sources = [entry for entry in entries if entry["file"].endswith(".cc")]
    with ThreadPoolExecutor(os.cpu_count()) as pool:
        passed = sum(pool.map(count_clean, batches_of(sources)))
    print(f"clang-tidy: {passed} of {len(sources)} files are clean")
    return int(passed < len(sources))


if __name__ == "__main__":
    sys.exit(main(sys.argv[1]))
