"""The fonts, pictures and data inside libraries: which are left out, and which notice covers each of the others."""

import re
import sys
from collections.abc import Iterator
from importlib import metadata
from pathlib import Path

# Reports embed DejaVu, and ReportLab has the widths of PDF's standard fonts in its code. Charts use no AFM metrics.
UNUSED = re.compile(
    r"^reportlab/fonts/|^matplotlib/(mpl-data/(fonts/(afm|pdfcorefonts)|sample_data)|backends/web_backend)/|/sboms/"
    r"|^pyqtgraph/colors/maps/turbo"
)
# Code is under its library's own terms, as are these files that describe it.
_CODE = re.compile(r"\.(py[cid]?|so[.\d]*|dll|dylib)$|\.dist-info/|/py\.typed$|^(NOTICES\.txt|base_library\.zip)$")
_FONT = re.compile(r"\.(ttf|ttc|otf|pf[ab]|afm|sfd|woff2?|pcf|bdf)$", re.IGNORECASE)
# The start of a path -> words of its notice. A font is covered only by a line that names it.
FONTS = {
    r"matplotlib/mpl-data/fonts/ttf/DejaVu": "fonts/ttf/LICENSE_DEJAVU",
    r"matplotlib/mpl-data/fonts/ttf/STIX": "fonts/ttf/LICENSE_STIX",
    r"matplotlib/mpl-data/fonts/ttf/cm\w+10\.": "Name: BaKoMa Fonts",
    r"matplotlib/mpl-data/fonts/ttf/LastResort": "Name: Last Resort fonts",
    r"qtawesome/fonts/codicon-": "Codicons: ",
    r"qtawesome/fonts/elusiveicons-": "Elusive Icons: ",
    r"qtawesome/fonts/fontawesome[56]-": "Font Awesome Free 5 and 6: ",
    r"qtawesome/fonts/materialdesignicons[56]-": "Material Design Icons 5 and 6: ",
    r"qtawesome/fonts/phosphor-": "Phosphor: ",
    r"qtawesome/fonts/remixicon-(charmap-)?2\.": "Remix Icon 2: ",
}
DATA = FONTS | {
    r"episuite/(docs|resources/(examples|icons|pictures|presets|translations))/": "EpiSuite itself",
    r"episuite/native/compiled/": "\nnumba ",  # ours, with parts of numba's
    r"episuite/resources/data/": "\nNOTICE.md\n",
    r"PySide6/(Qt/)?translations/": "\nLGPL-3.0.txt\n",
    r"PySide6/Qt/lib/Qt\w+\.framework/|Qt\w+$": "\nLGPL-3.0.txt\n",  # on macOS, code has no suffix
    r"Python(\.framework/|$)": "\nPython ",
    r"fontTools/ttLib/tables/": "\nfonttools ",
    r"markdown_it/port\.yaml": "\nmarkdown-it-py ",
    r"matplotlib/mpl-data/(images|stylelib|plot_directive|matplotlibrc|kpsewhich|fonts/ttf/LICENSE)": "\nmatplotlib ",
    r"networkx/generators/atlas\.": "\nnetworkx ",
    r"numba/(core/annotations|cuda|misc)/": "\nnumba ",
    r"numpy/(_core|f2py|ma|random)/": "\nnumpy ",
    r"pandas/(io/formats/templates/|pyproject)": "\npandas ",
    r"pyparsing/ai/": "\npyparsing ",
    r"pyqtgraph/colors/maps/(CET|CC-BY)": "maps/CC-BY license",
    r"pyqtgraph/colors/maps/(viridis|magma|plasma|inferno|cividis|CC0)": "maps/CC0 legal code",
    r"pyqtgraph/(icons/|colors/maps/PAL-)": "\npyqtgraph ",
    r"scipy/.*/(LICENSE|COPYING)|scipy/stats/_sobol_direction_numbers": "\nscipy ",
    r"typer/(\.agents|_click)/": "\ntyper ",
    r"tzdata/": "\ntzdata ",
}


def without_notice(libraries: Path, notices: str) -> Iterator[str]:
    """The distributions, and the files other than code, in a package's folder of libraries that `notices` omits."""
    for each in metadata.distributions(path=[str(libraries)]):
        if f"\n{each.name} {each.version}\n" not in notices and not each.name.startswith("episuite"):
            yield each.name
    for path in sorted(libraries.rglob("*")):
        name = path.relative_to(libraries).as_posix()
        terms = FONTS if _FONT.search(name) else DATA
        if path.is_dir() or _CODE.search(name):
            continue
        if not any(re.match(start, name) and words in notices for start, words in terms.items()):
            yield name


def check(libraries: Path, notices: Path) -> None:
    if lacking := list(without_notice(libraries, notices.read_text(encoding="utf-8"))):
        advice = "Leave them out, or read their terms and enter them, in packaging/bundled_data.py."
        sys.exit("\n".join([f"{notices.name} does not cover these. {advice}", *lacking]))
