"""Where the frozen program begins: undo what PyInstaller sets for its own sake, then start EpiSuite."""

import os

from episuite.__main__ import main
from episuite.native import cache

# A browser or PDF viewer that EpiSuite opens must load the system's libraries, not these.
for name in ("LD_LIBRARY_PATH", "QT_PLUGIN_PATH", "QML2_IMPORT_PATH"):
    os.environ.pop(name, None)
if (original := os.environ.pop("LD_LIBRARY_PATH_ORIG", None)) is not None:
    os.environ["LD_LIBRARY_PATH"] = original
# So EpiSuite's own children must set them up again.
os.environ["PYINSTALLER_RESET_ENVIRONMENT"] = "1"

# PyInstaller gives matplotlib a new folder at each start, and so a new search of all fonts.
try:
    (fonts := cache.home() / "matplotlib").mkdir(parents=True, exist_ok=True)
    os.environ["MPLCONFIGDIR"] = str(fonts)
except OSError:
    pass

main()
