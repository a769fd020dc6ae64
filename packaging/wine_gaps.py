"""Stand-ins for four libraries of Windows 10 that Wine 8 lacks, in whole or part. They are in no package."""

import re
import subprocess
from collections.abc import Mapping
from pathlib import Path

from building import MINGW

# Wine answers to the first name itself, so the stand-in has another of the same length.
MATHS, OWN_MATHS = "api-ms-win-crt-math-l1-1-0.dll", "own-ms-win-crt-math-l1-1-0.dll"
COLOUR = ("WcsCreateIccProfile", "OpenColorProfileW", "CloseColorProfile", "GetColorProfileFromHandle")
COMPLEX = ("creal", "cimag", "cabs", "carg", "cexp", "clog", "cpow", "csqrt", "ccos", "csin")


def _library(path: Path, exports: Mapping[str, str]) -> None:
    lines = (name if name == source else f"{name}={source}" for name, source in exports.items())
    (definition := path.with_suffix(".def")).write_text("\n".join(["EXPORTS", *lines]))
    wanted = (f"-Wl,-u,{source}" for source in exports.values() if "." not in source)
    subprocess.run(
        [f"{MINGW}-gcc", "-shared", "-static", definition, *wanted, "-o", path, "-x", "c", "-"],
        input=b"void *nothing(void) { return 0; }",
        check=True,
    )


def fill(prefix: Path) -> None:
    system = prefix / "drive_c/windows/system32"
    # Qt links to ICU, and calls it only for rare encodings.
    _library(system / "icuuc.dll", {"nothing": "nothing"})
    # The screen has no colour profile.
    _library(system / "mscms.dll", dict.fromkeys(COLOUR, "nothing"))
    # Rust's random numbers.
    _library(system / "bcryptprimitives.dll", {"ProcessPrng": "advapi32.SystemFunction036"})
    # MinGW's complex numbers, and the rest from Wine. On Windows a long double is a double.
    listing = subprocess.check_output([f"{MINGW}-objdump", "-p", system / "ucrtbase.dll"], text=True)
    exports = {name: f"ucrtbase.{name}" for name in re.findall(r"^\t\[ *\d+] (\w+)$", listing, re.MULTILINE)}
    for name in COMPLEX:
        exports |= {name: name, f"{name}f": f"{name}f", f"{name}l": name}
    _library(system / OWN_MATHS, exports)


def redirect(program: Path) -> None:
    """Make NumPy and numba in an installed copy use the stand-in."""
    for path in program.glob("Lib/site-packages/num*/**/*.pyd"):
        if re.search(b"crealf?\0", content := path.read_bytes()):
            path.write_bytes(content.replace(MATHS.encode(), OWN_MATHS.encode()))
