"""EpiSuite: epidemic models by compartments, lattice and branching. `__init__.pyi` lists the whole public API."""

import lazy_loader

from episuite.core.version import VERSION as __version__

# Each name is imported on first use, so that the command line and the window start without the engines.
__getattr__, _names, __all__ = lazy_loader.attach_stub(__name__, __file__)
__all__ += ["__version__"]


def __dir__() -> list[str]:
    return sorted(__all__)
