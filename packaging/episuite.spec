# PyInstaller's recipe for Linux and macOS. freezing.py runs it, with EpiSuite's wheel installed.

import sys
import sysconfig
from pathlib import Path

from PyInstaller.utils.hooks import collect_data_files, copy_metadata

sys.path.insert(0, SPECPATH)

import freezing
from building import DISTRIBUTION, HERE, ICONS, VERSION

site = Path(sysconfig.get_path("purelib"))
analysis = Analysis(
    [str(HERE / "frozen_entry.py")],
    hiddenimports=[*freezing.own_modules(), *freezing.IMPORTED_BY_NAME],
    excludes=freezing.excluded_modules(),
    # Without its table, SciPy's Sobol sequence prints an error and goes on.
    datas=[*copy_metadata(DISTRIBUTION, recursive=True), *collect_data_files("scipy", includes=["stats/*.npz"])],
    hooksconfig={"matplotlib": {"backends": ["Agg", "PDF", "SVG"]}},
)
# EpiSuite goes in as the files of its wheel, since the engines are found by a digest of their source, and the API by its stub.
modules = [entry for entry in analysis.pure if entry[0].partition(".")[0] != "episuite"]
own = [(str(path.relative_to(site)), str(path), "DATA") for path in (site / "episuite").rglob("*") if path.is_file()]
binaries, datas = freezing.needed(analysis.binaries, analysis.datas)
notices = freezing.write_notices(Path(workpath), binaries)

on_mac = sys.platform == "darwin"
options = [("X utf8=1", None, "OPTION")]
program = EXE(PYZ(modules), analysis.scripts, options, exclude_binaries=True, name="episuite", console=not on_mac)
folder = COLLECT(program, binaries, datas, own, [(notices.name, str(notices), "DATA")], name="episuite", upx=False)
if on_mac:
    BUNDLE(
        folder,
        name="EpiSuite.app",
        icon=str(ICONS / "episuite.icns"),
        bundle_identifier=freezing.IDENTIFIER,
        version=VERSION,
        info_plist=freezing.MAC_PROPERTIES,
    )
