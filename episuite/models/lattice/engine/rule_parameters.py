"""From a scenario's values to the thresholds and tables with which the kernels apply the rules."""

import numpy as np

from episuite.core.progress import Progress
from episuite.models.lattice.engine.layout import (
    EXPOSED,
    INFECTED,
    RECOVERED,
    SUSCEPTIBLE,
    Bytes,
    MovementTables,
    Rules,
    Torus,
)
from episuite.models.lattice.engine.movement_rules import alias_table
from episuite.models.lattice.schema.space import Zone
from episuite.models.lattice.schema.spec import Disease, Lattice, LatticeSpec, Vaccination


def threshold(probability: float) -> np.uint32:
    return np.uint32(round(probability * 2**31))


def _either(one: float, other: float) -> np.uint32:
    return threshold(one + (1 - one) * other)


def rounds_of(spec: LatticeSpec, lattice: Lattice) -> int:
    """Those of the zone with most moves. Other people stay home once they have made their own."""
    return max([lattice.moves, *(zone.moves or 0 for zone in spec.zones if not spec.on_network)])


def rules_of(spec: LatticeSpec, lattice: Lattice, disease: Disease) -> Rules:
    rounds, k, cure = rounds_of(spec, lattice), float(min(disease.k, 1e6)), 0 if disease.model == "SI" else disease.cure
    # With one resident per cell, a susceptible expects at most two exposures a round: far from this table's end.
    exposures = np.arange(4 * rounds + 256)
    return Rules(
        rounds,
        lattice.infected_move,
        threshold(lattice.avoidance),
        k,
        infection=np.round(-np.expm1(-k * exposures) * 2**31).astype(np.uint32),
        state_on_infection=np.uint8(EXPOSED if "E" in disease.model else INFECTED),
        state_on_cure=np.uint8(RECOVERED if "R" in disease.model else SUSCEPTIBLE),
        onset=threshold(disease.onset),
        cure=threshold(cure),
        cure_or_death=_either(cure, disease.disease_death),
        immunity_loss=_either(disease.natural_death, disease.immunity_loss if disease.model.endswith("RS") else 0),
        waning=_either(disease.natural_death, spec.vaccination.waning),
    )


def pulse_steps(vaccination: Vaccination, steps: int) -> range:
    """The steps that end with a pulse."""
    last = steps if vaccination.pulse_coverage else 0
    return range(vaccination.pulse_start, last + 1, vaccination.pulse_every or steps)


def torus_of(lattice: Lattice) -> Torus:
    size, radius = lattice.size, lattice.radius
    return Torus(
        size, radius, *alias_table(radius, lattice.fidelity, lattice.neighbourhood == "moore", size + 2 * radius)
    )


def movement_tables(spec: LatticeSpec, lattice: Lattice, zone_of: Bytes, progress: Progress) -> MovementTables:
    zones, cutoffs, jumps, start = [], [], [], 0
    movers: tuple[Lattice | Zone, ...] = (lattice, *spec.zones)
    for mover in movers:
        progress.check()
        fidelity = lattice.fidelity if mover.fidelity is None else mover.fidelity
        for home_weight in (fidelity if lattice.contact == "groups" else 0, 0):
            shift, *table = alias_table(
                mover.radius or lattice.radius, home_weight, lattice.neighbourhood == "moore", 2**16
            )
            cutoffs.append(table[0])
            jumps.append(table[1])
        zones.append((shift, start, start + len(cutoffs[-1]), lattice.moves if mover.moves is None else mover.moves))
        start += 2 * len(cutoffs[-1])
    periodic = lattice.borders == "periodic"
    return MovementTables(
        lattice.size, periodic, zone_of, np.array(zones, np.int64), np.hstack(cutoffs), np.hstack(jumps)
    )
