"""Time an installed EpiSuite on Linux from its launch to a moving lattice, each time from an empty home folder.

It watches a square in the middle of the lattice, in the memory of a virtual screen. It needs Xvfb.
"""

import argparse
import mmap
import os
import statistics
import struct
import subprocess
import sys
import tempfile
import time
from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple

from smoke import signs_of_compiling
from smoke_linux import screen

LEFT, TOP, SIDE = 500, 300, 200
PICTURES = 5
"""So many must differ, so that a lattice that is only laid out again does not pass for one that moves."""
PATIENCE = 60


class Launch(NamedTuple):
    window: float
    lattice: float
    moving: float
    processor: float


def square(dump: mmap.mmap) -> bytes:
    """From an X window dump, which has four bytes to a pixel after its header and its colour table."""
    header = struct.unpack_from(">25I", dump)
    first, stride = header[0] + 12 * header[19] + 4 * LEFT, header[12]
    return b"".join(dump[first + row * stride : first + row * stride + 4 * SIDE] for row in range(TOP, TOP + SIDE))


def is_lattice(pixels: bytes) -> bool:
    """Its states all have a hue, which neither the window's background nor its text has."""
    colours = [value.to_bytes(4, sys.byteorder)[:3] for value in set(memoryview(pixels).cast("I"))]
    return len(colours) > 1 and all(max(colour) - min(colour) > 16 for colour in colours)


def _processor_seconds(process: int) -> float:
    fields = Path(f"/proc/{process}/stat").read_text().rpartition(")")[2].split()
    return (int(fields[11]) + int(fields[12])) / os.sysconf("SC_CLK_TCK")


def _watch(process: "subprocess.Popen[bytes]", dump: mmap.mmap, started: float) -> Launch:
    last, window = square(dump), 0.0
    pictures: list[tuple[float, float]] = []
    while len(pictures) < PICTURES:
        time.sleep(0.02)
        pixels, seconds = square(dump), time.monotonic() - started
        if process.poll() is not None or seconds > PATIENCE:
            sys.exit(f"No moving lattice: {len(pictures)} pictures of one in {seconds:.0f} s.")
        if pixels != last:
            last, window = pixels, window or seconds
            if is_lattice(pixels):
                pictures.append((seconds, _processor_seconds(process.pid)))
    return Launch(window, pictures[0][0], *pictures[1])


def launch(command: Sequence[str | Path]) -> Launch:
    with (
        tempfile.TemporaryDirectory() as home,
        tempfile.TemporaryDirectory() as memory,
        screen("-nocursor", "-fbdir", memory) as display,
        Path(memory, "Xvfb_screen0").open("rb") as file,
        mmap.mmap(file.fileno(), 0, access=mmap.ACCESS_READ) as dump,
    ):
        environment = {"HOME": home, "DISPLAY": display, "LANG": "C.UTF-8", "PATH": os.defpath}
        started = time.monotonic()
        with subprocess.Popen([*command, "lattice"], cwd=home, env=environment) as process:
            try:
                times = _watch(process, dump, started)
            finally:
                process.kill()
        if left := signs_of_compiling(Path(home, ".cache/episuite")):
            sys.exit(f"It began to compile: {', '.join(left)}")
        return times


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("program", type=Path, nargs="?", default=Path("/opt/episuite/episuite"))
    parser.add_argument("--launches", type=int, default=5)
    options = parser.parse_args()
    print(f"{'Seconds to':12}{'the window':>12}{'a lattice':>12}{'its motion':>12}{'processor':>12}{'load':>8}")
    launches = []
    for number in range(1, options.launches + 1):
        launches.append(times := launch([options.program.absolute()]))
        print(f"{number:<12}{''.join(f'{each:12.2f}' for each in times)}{os.getloadavg()[0]:8.1f}", flush=True)
    print(f"{'Median':12}{''.join(f'{statistics.median(each):12.2f}' for each in zip(*launches, strict=True))}")


if __name__ == "__main__":
    main()
