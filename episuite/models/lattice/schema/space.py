"""The keys that say where the people of a lattice scenario live: zones, brush strokes, or a network."""

import re
from typing import Annotated, Literal

from pydantic import AfterValidator, Field

from episuite.core.i18n import N_, _
from episuite.document.fields import About, Integer, Name, Number, Probability, SchemaTable, Text

MAX_RESIDENTS, MAX_NODES, MAX_LINKS = 1000, 100_000, 1_000_000
ZONE_COLOURS = ("#8E6BD0", "#44AA99", "#A9744F", "#56B4E9", "#999933", "#CC79A7", "#8A8A8A", "#C2255C")
PER_STEP = N_("per step")

MOVES = About(N_("Outings (C)"), N_("Rounds in which each person stays home or visits a cell."), PER_STEP, (1, 20))
RADIUS = About(
    N_("Reach (r)"),
    N_("The farthest visit, in cells or in links of a network. Nearer places are visited more often."),
    slider=(1, 20),
)
FIDELITY = About(
    N_("Attachment to home (h)"),
    N_("With d cells within reach, a person stays home with probability h / (h + d). Contact in pairs ignores it."),
    slider=(1e-4, 1e4),
    logarithmic=True,
)


def _colour(text: str) -> str:
    if not re.fullmatch("#[0-9a-fA-F]{6}", text):
        raise ValueError(_("Write the colour as # and six hexadecimal digits, such as #2B83C6."))
    return text.upper()


def _path(numbers: tuple[float, ...]) -> tuple[float, ...]:
    if not numbers or len(numbers) % 2:
        raise ValueError(_("Give an x and a y for each point, such as [0.2, 0.5, 0.8, 0.5]."))
    return numbers


class Zone(SchemaTable):
    """What it leaves out is as in [lattice]."""

    name: Annotated[Name, About(N_("Name"), N_("What the brush calls this zone."))]
    colour: Annotated[
        Annotated[Text, AfterValidator(_colour)] | None,
        About(N_("Colour"), N_("Its colour on the map, and in the picture of the zones, such as #2B83C6.")),
    ] = None
    residents: Annotated[
        Integer,
        Field(ge=0, le=MAX_RESIDENTS),
        About(N_("Residents"), N_("With 0 nobody lives there, though people may visit."), N_("per cell"), (0, 10)),
    ] = 1
    moves: Annotated[Integer | None, Field(ge=0, le=1000), MOVES] = None
    radius: Annotated[Integer | None, Field(ge=1, le=100), RADIUS] = None
    fidelity: Annotated[Number | None, Field(ge=0, allow_inf_nan=True), FIDELITY] = None


class Map(SchemaTable):
    residents: Annotated[
        Integer,
        Field(ge=0, le=MAX_RESIDENTS),
        About(N_("Residents outside the zones"), N_("How many live in a cell of no zone."), N_("per cell"), (0, 10)),
    ] = 1
    zones_file: Annotated[
        Name | None,
        About(N_("Picture of the zones"), N_("Each pixel goes to the zone of the nearest colour. White is no zone.")),
    ] = None


class Stroke(SchemaTable):
    """Lengths are shares of the side, so that a drawing outlives a change of size."""

    paint: Literal["zone", "no-zone", "infected", "vaccinated", "nobody"]
    zone: Name | None = None
    width: Annotated[Number, Field(ge=0, le=3)] = 0
    path: Annotated[tuple[Annotated[Number, Field(ge=-1, le=2)], ...], AfterValidator(_path)]


class Network(SchemaTable):
    model: Annotated[
        Literal["none", "erdos-renyi", "small-world", "barabasi-albert", "file"],
        About(
            N_("People live on"),
            N_("On a network each node has one resident, and distances are counted in links."),
            choices=(
                ("none", N_("The lattice")),
                ("erdos-renyi", N_("Random links (Erdős–Rényi)")),
                ("small-world", N_("A small world (Watts–Strogatz)")),
                ("barabasi-albert", N_("Hubs (Barabási–Albert)")),
                ("file", N_("My list of links")),
            ),
        ),
    ] = "none"
    nodes: Annotated[
        Integer, Field(ge=3, le=MAX_NODES), About(N_("Nodes"), N_("One person lives at each."), "", (50, 2000))
    ] = 1000
    degree: Annotated[
        Number,
        Field(ge=0, le=1000),
        About(N_("Mean links"), N_("Small worlds and hubs round it to an even number."), N_("per node"), (2, 20)),
    ] = 8
    rewiring: Annotated[
        Probability,
        About(N_("Rewiring"), N_("The share of a ring's links that lead to a random node instead."), "", (0, 1)),
    ] = 0.1
    seed: Annotated[
        Integer,
        Field(ge=0, lt=2**63),
        About(N_("Seed of the network"), N_("All runs share one network. Another seed gives another.")),
    ] = 1
    file: Annotated[
        Name | None,
        About(N_("List of links"), N_("A text file with two names on each line. One name alone is an isolated node.")),
    ] = None
