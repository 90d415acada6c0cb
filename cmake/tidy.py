# SPDX-License-Identifier: GPL-3.0-or-later
"""Runs clang-tidy on every source file of a build directory, on all cores."""

import json
import os
import shlex
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

# Each loop is written once for all SIMD targets, so one target shows all of it.
ONE_TARGET = ["-DHWY_COMPILE_ONLY_STATIC"]


def tidy(entry: dict[str, str]) -> bool:
    words = shlex.split(entry["command"])
    flags = [word for word in words if word.startswith(("-I", "-D", "-std"))]
    flags += [f"-isystem{words[i + 1]}" for i, word in enumerate(words) if word == "-isystem"]
    command = ["clang-tidy", "--quiet", entry["file"], "--", *flags, *ONE_TARGET]
    result = subprocess.run(command, capture_output=True, text=True, check=False)
    if result.returncode:
        print(result.stdout or result.stderr, flush=True)
    return result.returncode == 0


def main(build: str) -> int:
    entries = json.loads(Path(build, "compile_commands.json").read_text())
    sources = [entry for entry in entries if entry["file"].endswith(".cc")]
    with ThreadPoolExecutor(os.cpu_count()) as pool:
        passed = sum(pool.map(tidy, sources))
    print(f"clang-tidy: {passed} of {len(sources)} files are clean")
    return int(passed < len(sources))


if __name__ == "__main__":
    sys.exit(main(sys.argv[1]))
