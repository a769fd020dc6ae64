"""What must hold between the keys of a lattice scenario, and of the files that it names."""

from pathlib import Path

import numpy as np

from episuite.core.i18n import _, number
from episuite.core.problem_collector import ProblemCollector, unknown_name
from episuite.core.problems import KeyPath
from episuite.models.lattice.schema.files import read_links, read_picture
from episuite.models.lattice.schema.space import MAX_LINKS
from episuite.models.lattice.schema.spec import LatticeSpec

MAX_SIDE = 5000
MAX_RECORDS = 20_000_000
MAX_STROKE_POINTS = 20_000
SLOW_SEARCH_LINKS = 2e7
"""The links traversed in one round above which a run is slow."""


def check_lattice(spec: LatticeSpec, folder: Path, collector: ProblemCollector) -> None:
    if spec.run.runs * spec.run.steps > MAX_RECORDS:
        text = _("Runs times steps may be at most {most}. Use fewer of either.", most=MAX_RECORDS)
        collector.add("too-large", ("run", "runs"), text)
    _check_timing(spec, collector)
    people = (_check_network if spec.on_network else _check_map)(spec, folder, collector)
    if 0 < spec.disease.initial_infected * people < 0.5:
        text = _("This share is less than one person, so nobody is infected. Raise it, or enlarge the lattice.")
        collector.warn("no-cases", ("disease", "initial_infected"), text)


def _check_timing(spec: LatticeSpec, collector: ProblemCollector) -> None:
    for position, change in enumerate(spec.changes):
        if change.step >= spec.run.steps:
            text = _("The run ends before this change has any effect. Use an earlier step, or more steps.")
            collector.warn("too-late", ("changes", position, "step"), text)
    if spec.vaccination.pulse_coverage and spec.vaccination.pulse_start > spec.run.steps:
        text = _("The run ends before the first pulse. Use an earlier step, or more steps.")
        collector.warn("too-late", ("vaccination", "pulse_start"), text)


def _check_map(spec: LatticeSpec, folder: Path, collector: ProblemCollector) -> int:
    """Returns the number of people, or 0 if that must wait for the zones to be drawn."""
    size = spec.lattice.size
    if size > MAX_SIDE:
        text = _("A lattice of this size needs too much memory. Use a side of {most} or less.", most=MAX_SIDE)
        collector.add("too-large", ("lattice", "size"), text)
    radii: list[tuple[KeyPath, int | None]] = [(("lattice",), spec.lattice.radius)]
    radii += [(("zones", k), zone.radius) for k, zone in enumerate(spec.zones)]
    radii += [(("changes", k), change.radius) for k, change in enumerate(spec.changes)]
    for key_path, radius in radii:
        if radius and radius > size:
            text = _("The reach is wider than the lattice. Use {most} or less, or a larger lattice.", most=size)
            collector.add("range", (*key_path, "radius"), text)
    names = [zone.name for zone in spec.zones]
    for position, name in enumerate(names):
        if name in names[:position]:
            collector.add("duplicate", ("zones", position, "name"), _("Two zones have this name. Rename one."))
    for position, stroke in enumerate(spec.strokes):
        with collector.at("strokes", position, "zone"):
            if (stroke.paint == "zone") != (stroke.zone is not None):
                text = _('A stroke names a zone if it has paint = "zone", and only then.')
                collector.add("conflict", ("strokes", position, "zone"), text)
            elif stroke.zone and stroke.zone not in names:
                raise unknown_name(stroke.zone, names)
    if sum(len(stroke.path) for stroke in spec.strokes) > 2 * MAX_STROKE_POINTS:
        text = _(
            "The strokes may have {most} points in all. Use a picture of the zones.", most=number(MAX_STROKE_POINTS)
        )
        collector.add("too-large", ("strokes",), text)
    if spec.map.zones_file:
        with collector.at(*(key_path := ("map", "zones_file"))):
            height, width, _channels = read_picture(folder / spec.map.zones_file).shape
            if not names:
                collector.add("missing", key_path, _("No zone is defined. Add one for each colour of the picture."))
            elif (width, height) != (size, size):
                text = _("The picture has {width} × {height} pixels, and is stretched to the {size} × {size} cells.")
                collector.warn("resized", key_path, text.format(width=width, height=height, size=size))
    return 0 if names else size**2 * spec.map.residents


def _check_network(spec: LatticeSpec, folder: Path, collector: ProblemCollector) -> int:
    network = spec.network
    nodes, degree = network.nodes, network.degree
    if spec.zones or spec.strokes or spec.map.zones_file or spec.map.residents != 1:
        collector.warn("unused", ("network", "model"), _("Zones and painting have no effect on a network."))
    if network.model == "file":
        nodes = 0
        if not network.file:
            collector.add("missing", ("network", "file"), _("Choose the file that lists the links."))
            return 0
        with collector.at("network", "file"):
            links = read_links(folder / network.file)
            nodes, degree = len(links.names), links.ends.size / len(links.names)
            if len(isolated := np.flatnonzero(np.bincount(links.ends.ravel(), minlength=nodes) == 0)):
                text = _("Nodes without links: {count}, such as “{name}”. They stay home and meet nobody.")
                collector.warn(
                    "isolated",
                    ("network", "file"),
                    text.format(count=len(isolated), name=links.names[isolated[0]][:60]),
                )
    elif degree > nodes - 1:
        text = _("A node can have at most {most} links. Use fewer, or more nodes.", most=nodes - 1)
        collector.add("range", ("network", "degree"), text)
    elif nodes * degree > 2 * MAX_LINKS:
        text = _("A network may have up to {most} links. Use fewer nodes or links.", most=number(MAX_LINKS))
        collector.add("too-large", ("network", "degree"), text)
    elif degree < 2 and network.model != "erdos-renyi":
        collector.add("range", ("network", "degree"), _("This kind of network needs 2 or more links per node."))
    radius = max(lattice.radius for _step, lattice, _disease in spec.phases())
    if radius > 1 and nodes * min(degree**radius, nodes * degree) > SLOW_SEARCH_LINKS:
        text = _("So many links away, each visit searches much of the network, which is slow. Try a reach of 1 or 2.")
        collector.warn("slow", ("lattice", "radius"), text)
    return nodes
