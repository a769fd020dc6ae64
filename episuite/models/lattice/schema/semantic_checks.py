"""What must hold between the keys of a lattice scenario, and of the files that it names."""

from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np

from episuite.core.i18n import _, number
from episuite.core.problem_collector import ProblemCollector, unknown_name
from episuite.core.problems import KeyPath
from episuite.models.lattice.schema.files import read_links, read_picture
from episuite.models.lattice.schema.space import MAX_LINKS

if TYPE_CHECKING:
    from episuite.models.lattice.schema.spec import LatticeSpec

LARGEST = 5000
MAX_RECORDS = 20_000_000
MAX_POINTS = 20_000
SLOW_SEARCH = 2e7
"""Links looked at in one round."""


def check_lattice(scenario: "LatticeSpec", folder: Path, collector: ProblemCollector) -> None:
    if scenario.run.runs * scenario.run.steps > MAX_RECORDS:
        text = _("Runs times steps may be at most {most}. Use fewer of either.", most=MAX_RECORDS)
        collector.add("too-large", ("run", "runs"), text)
    _check_course(scenario, collector)
    people = (_check_network if scenario.on_network else _check_map)(scenario, folder, collector)
    if 0 < scenario.disease.initial_infected * people < 0.5:
        text = _("This share is less than one person, so nobody is infected. Raise it, or enlarge the lattice.")
        collector.warn("no-cases", ("disease", "initial_infected"), text)


def _check_course(scenario: "LatticeSpec", collector: ProblemCollector) -> None:
    for position, change in enumerate(scenario.changes):
        if change.step >= scenario.run.steps:
            text = _("The run ends before this change has any effect. Use an earlier step, or more steps.")
            collector.warn("too-late", ("changes", position, "step"), text)
    if scenario.vaccination.pulse_coverage and scenario.vaccination.pulse_start > scenario.run.steps:
        text = _("The run ends before the first pulse. Use an earlier step, or more steps.")
        collector.warn("too-late", ("vaccination", "pulse_start"), text)


def _check_map(scenario: "LatticeSpec", folder: Path, collector: ProblemCollector) -> int:
    """Returns the number of people, or 0 if that must wait for the zones to be drawn."""
    size = scenario.lattice.size
    if size > LARGEST:
        text = _("A lattice of this size needs too much memory. Use a side of {most} or less.", most=LARGEST)
        collector.add("too-large", ("lattice", "size"), text)
    reaches: list[tuple[KeyPath, int | None]] = [(("lattice",), scenario.lattice.radius)]
    reaches += [(("zones", k), zone.radius) for k, zone in enumerate(scenario.zones)]
    reaches += [(("changes", k), change.radius) for k, change in enumerate(scenario.changes)]
    for place, radius in reaches:
        if radius and radius > size:
            text = _("The reach is wider than the lattice. Use {most} or less, or a larger lattice.", most=size)
            collector.add("range", (*place, "radius"), text)
    names = [zone.name for zone in scenario.zones]
    for position, name in enumerate(names):
        if name in names[:position]:
            collector.add("duplicate", ("zones", position, "name"), _("Two zones have this name. Rename one."))
    for position, stroke in enumerate(scenario.strokes):
        with collector.at("strokes", position, "zone"):
            if (stroke.paint == "zone") != (stroke.zone is not None):
                text = _('A stroke names a zone if it has paint = "zone", and only then.')
                collector.add("conflict", ("strokes", position, "zone"), text)
            elif stroke.zone and stroke.zone not in names:
                raise unknown_name(stroke.zone, names)
    if sum(len(stroke.path) for stroke in scenario.strokes) > 2 * MAX_POINTS:
        text = _("The strokes may have {most} points in all. Use a picture of the zones.", most=number(MAX_POINTS))
        collector.add("too-large", ("strokes",), text)
    if scenario.map.zones_file:
        with collector.at(*(place := ("map", "zones_file"))):
            height, width, _channels = read_picture(folder / scenario.map.zones_file).shape
            if not names:
                collector.add("missing", place, _("No zone is defined. Add one for each colour of the picture."))
            elif (width, height) != (size, size):
                text = _("The picture has {width} × {height} pixels, and is stretched to the {size} × {size} cells.")
                collector.warn("resized", place, text.format(width=width, height=height, size=size))
    return 0 if names else size**2 * scenario.map.residents


def _check_network(scenario: "LatticeSpec", folder: Path, collector: ProblemCollector) -> int:
    network = scenario.network
    nodes, degree = network.nodes, network.degree
    if scenario.zones or scenario.strokes or scenario.map.zones_file or scenario.map.residents != 1:
        collector.warn("unused", ("network", "model"), _("Zones and painting have no effect on a network."))
    if network.model == "file":
        nodes = 0
        if not network.file:
            collector.add("missing", ("network", "file"), _("Choose the file that lists the links."))
            return 0
        with collector.at("network", "file"):
            links = read_links(folder / network.file)
            nodes, degree = len(links.names), links.ends.size / len(links.names)
            if len(alone := np.flatnonzero(np.bincount(links.ends.ravel(), minlength=nodes) == 0)):
                text = _("Nodes without links: {count}, such as “{name}”. They stay home and meet nobody.")
                collector.warn(
                    "isolated", ("network", "file"), text.format(count=len(alone), name=links.names[alone[0]][:60])
                )
    elif degree > nodes - 1:
        text = _("A node can have at most {most} links. Use fewer, or more nodes.", most=nodes - 1)
        collector.add("range", ("network", "degree"), text)
    elif nodes * degree > 2 * MAX_LINKS:
        text = _("A network may have up to {most} links. Use fewer nodes or links.", most=number(MAX_LINKS))
        collector.add("too-large", ("network", "degree"), text)
    elif degree < 2 and network.model != "erdos-renyi":
        collector.add("range", ("network", "degree"), _("This kind of network needs 2 or more links per node."))
    radius = max(lattice.radius for _step, lattice, _disease in scenario.phases())
    if radius > 1 and nodes * min(degree**radius, nodes * degree) > SLOW_SEARCH:
        text = _("So many links away, each visit searches much of the network, which is slow. Try a reach of 1 or 2.")
        collector.warn("slow", ("lattice", "radius"), text)
    return nodes
