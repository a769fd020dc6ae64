"""The automaton written the plain way, straight from its definition: everyone moves in every round."""

import networkx
import numpy as np


def lattice_choices(size, radius, moore, periodic):
    """For each cell: the cells within reach with their weights, and the d of h / (h + d)."""
    span = range(-radius, radius + 1)
    layers = {(i, j): max(abs(i), abs(j)) if moore else abs(i) + abs(j) for i in span for j in span}
    layers = {offset: k for offset, k in layers.items() if 0 < k <= radius}
    for y, x in np.ndindex(size, size):
        yield (
            [
                ((y + i) % size * size + (x + j) % size, (radius + 1 - k) / k)
                for (i, j), k in layers.items()
                if periodic or (0 <= y + i < size and 0 <= x + j < size)
            ],
            len(layers),
        )


def network_choices(graph, radius):
    for node in range(len(graph)):
        layers = networkx.single_source_shortest_path_length(graph, node, radius)
        counts = np.bincount(list(layers.values()))
        yield [(other, (radius + 1 - k) / counts[k]) for other, k in layers.items() if k], len(layers) - 1


def move_probabilities(spec, lattice, zones, graph):
    """Row: a home; column: where its resident goes in a round."""
    probabilities = np.zeros((len(zones), len(zones)))
    for number, zone in enumerate([lattice, *spec.zones]):
        radius, h = zone.radius or lattice.radius, lattice.fidelity if zone.fidelity is None else zone.fidelity
        h = h if lattice.contact == "groups" else 0
        shape = lattice.size, radius, lattice.neighbourhood == "moore", lattice.borders == "periodic"
        for home, (choices, d) in enumerate(network_choices(graph, radius) if graph else lattice_choices(*shape)):
            if zones[home] == number:
                stay = h / (h + d) if d else 1
                for cell, weight in choices:
                    probabilities[home, cell] += weight
                probabilities[home] *= (1 - stay) / (probabilities[home].sum() or 1)
                probabilities[home, home] += stay
    return probabilities


def simulate(spec, runs, zones=None, graph=None, seed=0):
    """Each metric by step and run. The runs go side by side, as the rows of each array."""
    rng, lattice, disease, vaccine = np.random.default_rng(seed), spec.lattice, spec.disease, spec.vaccination
    cells = len(graph) if graph else lattice.size**2
    zones = np.zeros(cells, int) if zones is None else zones.ravel()
    residents = np.array([spec.map.residents, *(zone.residents for zone in spec.zones)])[zones]
    homes = np.repeat(np.arange(cells), residents)
    people, run = len(homes), np.arange(runs)[:, None]
    cases = int(disease.initial_infected * people + 0.5)
    protected = int(vaccine.coverage * vaccine.efficacy * (people - cases) + 0.5)
    states = rng.permuted([list(("I" * cases + "V" * protected).ljust(people, "S"))] * runs, axis=1)
    found, cdf = [], None

    def count(where, who, length):
        return np.bincount((where + run * length)[who], minlength=runs * length).reshape(runs, length)

    def bernoulli(probability):
        return rng.random(states.shape) < probability

    for step in range(spec.run.steps):
        for change in (change for change in spec.changes if change.step == step):
            values = change.model_dump(exclude_none=True)
            lattice, disease, cdf = lattice.model_copy(update=values), disease.model_copy(update=values), None
        if cdf is None:
            cdf = (move_probabilities(spec, lattice, zones, graph).cumsum(axis=1) + np.arange(cells)[:, None]).ravel()
        moves = np.array([lattice.moves, *(lattice.moves if z.moves is None else z.moves for z in spec.zones)])
        infected, everyone, exposures, alone, groups = states == "I", np.ones(states.shape, bool), 0, 0, 0
        for round_ in range(moves.max()):
            places = np.searchsorted(cdf, homes + rng.random(states.shape)) % cells
            places = np.where((round_ >= moves[zones[homes]]) | (infected & (not lattice.infected_move)), homes, places)
            if lattice.contact == "groups":
                met, sizes = count(places, infected, cells)[run, places], count(places, everyone, cells)
                alone, groups = alone + (sizes == 1).sum(axis=1), groups + (sizes > 0).sum(axis=1)
            else:
                picks = (places != homes) & (residents[places] > 0)
                first = (residents.cumsum() - residents)[places]
                partners = (first + rng.random(states.shape) * residents[places]).astype(int) * picks
                met = (picks & infected[run, partners]) + count(partners, picks & infected, people)
                lonely = (~picks & (count(partners, picks, people) == 0)).sum(axis=1)
                alone, groups = alone + lonely, groups + lonely + picks.sum(axis=1)
            exposures = exposures + met * ~bernoulli(lattice.avoidance)
        since, every = step + 1 - vaccine.pulse_start, vaccine.pulse_every
        pulse = vaccine.pulse_coverage * (since == 0 or (since > 0 and every and since % every == 0))
        caught = (states == "S") & bernoulli(1 - np.exp(-disease.k * exposures))
        first_that_applies = [
            (caught, "E" if "E" in disease.model else "I"),
            ((states == "S") & bernoulli(pulse) & bernoulli(vaccine.efficacy), "V"),
            ((states == "E") & bernoulli(disease.onset), "I"),
            (infected & bernoulli(disease.cure * (disease.model != "SI")), "S" if disease.model == "SIS" else "R"),
            (infected & bernoulli(disease.disease_death), "S"),
            (np.isin(states, ["R", "V"]) & bernoulli(disease.natural_death), "S"),
            ((states == "R") & bernoulli(disease.immunity_loss * (disease.model in ("SIRS", "SEIRS"))), "S"),
            ((states == "V") & bernoulli(vaccine.waning), "S"),
        ]
        states = np.select(*zip(*first_that_applies, strict=True), states)
        counts = {state: (states == state).sum(axis=1) for state in "SIREV"}
        found.append(counts | {"new_cases": caught.sum(axis=1), "alone": alone, "groups": groups})
    return {name: np.array([row[name] for row in found]) for name in found[0]}
