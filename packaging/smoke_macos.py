"""Copy EpiSuite.app out of its disk image, and try it."""

import argparse
import os
import tempfile
from pathlib import Path

from building import run
from smoke import ACCENTED, Installed, try_out


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("package", type=Path)
    package = parser.parse_args().package
    with tempfile.TemporaryDirectory() as scratch:
        volume, home = Path(scratch, "volume"), Path(scratch, ACCENTED)
        application = home / "EpiSuite.app"
        run("hdiutil", "attach", "-nobrowse", "-readonly", "-mountpoint", volume, package)
        try:
            run("ditto", volume / application.name, application)
        finally:
            run("hdiutil", "detach", "-force", volume)
        command = [application / "Contents/MacOS/episuite"]
        environment = os.environ | {"PATH": "/nonexistent", "HOME": str(home), "EPISUITE_LANGUAGE": "pt_BR"}
        try_out(Installed(application, command, command, home, home / "Library/Caches/episuite", environment, None))
        # Running it must not have changed it.
        run("codesign", "--verify", "--deep", "--strict", application)


if __name__ == "__main__":
    main()
