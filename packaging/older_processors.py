"""Run an installed EpiSuite's `doctor` on emulated x86-64 processors, which stop at any instruction that they lack.

It needs Linux and qemu-user.
"""

import argparse
import subprocess
import tempfile
from pathlib import Path

from smoke import expect, signs_of_compiling

# QEMU's name -> the target that it must be given. Sandy Bridge has AVX, but not AVX2.
PROCESSORS = {"Nehalem": "x86-64", "SandyBridge": "x86-64", "Haswell": "avx2"}


def emulated(program: Path, processor: str) -> list[str]:
    """PyInstaller's loader starts itself again to set these variables, and would then run on the real processor."""
    settings = {
        "_PYI_ARCHIVE_FILE": program,
        "_PYI_PARENT_PROCESS_LEVEL": -1,
        "LD_LIBRARY_PATH": program.parent / "_internal",
    }
    options = (word for name, value in settings.items() for word in ("-E", f"{name}={value}"))
    return ["qemu-x86_64", "-cpu", processor, *options, str(program)]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("program", type=Path, nargs="?", default=Path("/opt/episuite/episuite"))
    program = parser.parse_args().program.resolve()
    for processor, target in PROCESSORS.items():
        with tempfile.TemporaryDirectory() as home:
            command, environment = [*emulated(program, processor), "doctor"], {"HOME": home, "LANG": "C.UTF-8"}
            done = subprocess.run(command, env=environment, capture_output=True, text=True)
            expect(not done.returncode, f"{processor} passes every check", done.stdout + done.stderr)
            expect(f"came compiled, for {target}." in done.stdout, f"  with the engines for {target}", done.stdout)
            expect(not (left := signs_of_compiling(Path(home, ".cache/episuite"))), "  and compiles nothing", left)


if __name__ == "__main__":
    main()
