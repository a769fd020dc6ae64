"""From a scenario's values to the tables and thresholds that the kernels read."""

import numpy as np

from episuite.core.progress import Progress
from episuite.models.lattice.engine.alias_tables import alias_table
from episuite.models.lattice.engine.layout import EXPOSED, INFECTED, RECOVERED, SUSCEPTIBLE, Bytes, Routes, Rules, Torus
from episuite.models.lattice.schema.space import Zone
from episuite.models.lattice.schema.spec import Disease, Lattice, LatticeSpec, Vaccination


def threshold(chance: float) -> np.uint32:
    return np.uint32(round(chance * 2**31))


def _either(one: float, other: float) -> np.uint32:
    return threshold(one + (1 - one) * other)


def rounds_of(spec: LatticeSpec, lattice: Lattice) -> int:
    """Those of the busiest zone. The other people stay home once their own outings are over."""
    return max([lattice.moves, *(zone.moves or 0 for zone in spec.zones if not spec.on_network)])


def rules_of(spec: LatticeSpec, lattice: Lattice, disease: Disease) -> Rules:
    rounds, k, cure = rounds_of(spec, lattice), float(min(disease.k, 1e6)), disease.cure * (disease.model != "SI")
    # With one resident to a cell, a susceptible expects at most two meetings a round: far from this table's end.
    meetings = np.arange(4 * rounds + 256)
    return Rules(
        rounds,
        lattice.infected_move,
        threshold(lattice.avoidance),
        k,
        infection=np.round(-np.expm1(-k * meetings) * 2**31).astype(np.uint32),
        caught_state=np.uint8(EXPOSED if "E" in disease.model else INFECTED),
        cured_state=np.uint8(RECOVERED if "R" in disease.model else SUSCEPTIBLE),
        onset=threshold(disease.onset),
        cure=threshold(cure),
        cure_or_death=_either(cure, disease.disease_death),
        returning=_either(disease.natural_death, disease.immunity_loss * disease.model.endswith("RS")),
        waning=_either(disease.natural_death, spec.vaccination.waning),
    )


def pulses(vaccination: Vaccination, steps: int) -> range:
    """The steps that end with a pulse."""
    last = steps if vaccination.pulse_coverage else 0
    return range(vaccination.pulse_start, last + 1, vaccination.pulse_every or steps)


def torus_of(lattice: Lattice) -> Torus:
    size, radius = lattice.size, lattice.radius
    return Torus(
        size, radius, *alias_table(radius, lattice.fidelity, lattice.neighbourhood == "moore", size + 2 * radius)
    )


def routes_of(spec: LatticeSpec, lattice: Lattice, zone_of: Bytes, progress: Progress) -> Routes:
    zones, limits, jumps, start = [], [], [], 0
    movers: tuple[Lattice | Zone, ...] = (lattice, *spec.zones)
    for own in movers:
        progress.check()
        fidelity = lattice.fidelity if own.fidelity is None else own.fidelity
        for attachment in (fidelity if lattice.contact == "groups" else 0, 0):
            shift, *table = alias_table(
                own.radius or lattice.radius, attachment, lattice.neighbourhood == "moore", 2**16
            )
            limits.append(table[0])
            jumps.append(table[1])
        zones.append((shift, start, start + len(limits[-1]), lattice.moves if own.moves is None else own.moves))
        start += 2 * len(limits[-1])
    periodic = lattice.borders == "periodic"
    return Routes(lattice.size, periodic, zone_of, np.array(zones, np.int64), np.hstack(limits), np.hstack(jumps))
