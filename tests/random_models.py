"""Random models, each written twice: as a scenario, and as plain NumPy that shares no code with the engines."""

import numpy as np
from support import integrate, move, names

LIVING = "SEIR"


class RandomModel:
    """SEIRS with the dead counted apart. Arrays are by region, then group."""

    def __init__(self, seed, shape=None, sparse=False, closed=False):
        rng = self.rng = np.random.default_rng(seed)
        regions, groups = self.shape = shape or tuple(map(int, rng.integers(1, 6, 2)))
        self.size = rng.uniform(2e4, 1e5, self.shape)
        self.first = rng.uniform(1, 50, self.shape) * (rng.random(self.shape) < 0.5)
        self.first[0, 0] = 20
        self.stages = int(rng.integers(1, 4))
        self.gamma, self.sigma = rng.uniform(0.1, 0.4, groups), rng.uniform(0.2, 0.6, self.shape)
        self.knots, self.betas = np.sort(rng.uniform(0, 40, 3)), rng.uniform(0.3, 0.9, 3)
        self.linear, self.births = bool(rng.integers(2)), 0 if closed else rng.uniform(0, 0.003)
        self.divide_by = str(rng.choice(["source", "target", "total"]))
        self.normalise = str(rng.choice(["none", "spectral-radius", "determinant"][: 3 if groups < 6 else 2]))
        self.settings = {
            name: rng.uniform(0, 0.6 / groups, (groups, groups)) + 0.4 * np.eye(groups) for name in ("home", "work")
        }
        self.weights = np.eye(regions) + self.links(regions, 0.1, sparse) if rng.random() < 0.6 or shape else None
        self.flows = [self.flow(axis, sparse, closed) for axis in ("groups", "regions") for _ in range(2)]
        self.outflow = rng.uniform(0, 0.05)
        self.latitude, self.longitude = rng.uniform(-30, 5, regions), rng.uniform(-70, -35, regions)
        self.measures = [
            {
                "start": rng.uniform(0, 25),
                "length": rng.uniform(0.2, 20),
                **{key: rng.uniform(0.2, 1.3, groups) for key in ("beta", "home", "work")},
                "travel": rng.uniform(0, 1),
            }
            for _ in range(rng.integers(3))
        ]

    def links(self, count, total, sparse):
        kept = self.rng.random((count, count)) < (0.015 if sparse else 1)
        return self.rng.uniform(0, total / count, (count, count)) * kept

    def flow(self, axis, sparse, closed):
        unit, net = str(self.rng.choice(["share", "people"])), bool(self.rng.integers(2))
        matrix = self.links(self.shape[axis == "groups"], 0.03 if unit == "share" else 60, sparse)
        matrix = matrix - matrix.T if net else matrix
        np.fill_diagonal(matrix, 0 if closed else self.rng.uniform(-1, 1, len(matrix)) * matrix.max() / 4)
        movers = ["S", "R"] if self.rng.random() < 0.4 else list(LIVING)
        return {"between": axis, "unit": unit, "net": net, "matrix": matrix, "compartments": movers, "scale": "travel"}

    def scenario(self, order=None):
        """`order` lists the groups in another order."""
        order = np.arange(self.shape[1]) if order is None else order
        both = np.ix_(order, order)
        return {
            "run": {"days": 40, "report_every": 2.5, "tolerance": 1e-10},
            "population": {
                "groups": np.array(names("g", self.shape[1]))[order],
                "regions": names("r", self.shape[0]),
                "size": self.size[:, order],
                "outside": ["D"],
            },
            "compartments": {"S": "rest", "E": 0, "I": self.first[:, order], "R": 0, "D": 0},
            "parameters": {
                "beta": {"days": self.knots, "values": self.betas, "between": "linear" if self.linear else "steps"},
                "gamma": self.gamma[order],
                "sigma": {"by_region": self.sigma[:, order]},
                "mu": self.births,
                "travel": 1,
            },
            "transitions": [
                move("cases", "S", "E", "beta * contact(I + 0.2 * E)", infection=True),
                move("onsets", "E", "I", "sigma", stages=self.stages),
                move("recoveries", "I", "R", flow="gamma * I"),
                move("deaths", "I", "D", "0.01"),
                move("waning", "R", "S", "0.02"),
                move("births", None, "S", flow="mu * N"),
            ],
            "contacts": {
                "divide_by": self.divide_by,
                "normalise": self.normalise,
                "regions": self.weights,
                "settings": {name: matrix[both] for name, matrix in self.settings.items()},
            },
            "flows": [f | {"matrix": f["matrix"][both]} if f["between"] == "groups" else f for f in self.flows],
            "mobility": {
                "outflow": f"{self.outflow} * travel",
                "kernel": "n / (1 + d)",
                "latitude": self.latitude,
                "longitude": self.longitude,
            },
            "interventions": [
                {
                    "name": f"m{k}",
                    "start": m["start"],
                    "end": m["start"] + m["length"],
                    "multiply": {"beta": m["beta"][order], "home": m["home"][order], "travel": m["travel"]},
                    "multiply_both": {"work": m["work"][order]},
                }
                for k, m in enumerate(self.measures)
            ],
        }

    def destinations(self):
        north, east = np.radians(self.latitude), np.radians(self.longitude)
        haversine = (
            np.sin((north[:, None] - north) / 2) ** 2
            + np.cos(north[:, None]) * np.cos(north) * np.sin((east[:, None] - east) / 2) ** 2
        )
        pull = self.size.sum(axis=1) / (1 + 2 * 6371 * np.arcsin(np.sqrt(haversine)))
        np.fill_diagonal(pull, 0)
        return pull / pull.sum(axis=1, keepdims=True) if len(pull) > 1 else pull

    def moved(self, people, flow, labels):
        """The change in `people`, by stage, region and group."""
        movers = people * np.isin(labels, flow["compartments"])[:, None, None]
        if flow["unit"] == "people":
            movers = movers / movers.sum(axis=(0, 2) if flow["between"] == "regions" else 0, keepdims=True)
        growth = np.diag(np.diag(flow["matrix"]))
        between = np.maximum(flow["matrix"] - growth, 0)
        generator = between - np.diag(between.sum(axis=1)) + growth
        return movers @ generator if flow["between"] == "groups" else generator.T @ movers

    def equations(self, measures=True):
        """The derivative. Rows: S, the stages of E, I, R, D, and the cases so far."""
        summed = sum(self.settings.values())
        divisor = {"none": 1, "spectral-radius": max(abs(np.linalg.eigvals(summed)))}.get(self.normalise)
        divisor = divisor or np.linalg.det(summed)
        labels = ["S", *"E" * self.stages, "I", "R"]
        travel = {"between": "regions", "unit": "share", "compartments": list(LIVING)}
        flows = [*self.flows, travel | {"matrix": self.outflow * self.destinations()}]

        def slope(t, y, since):
            y = y.reshape(-1, *self.shape)
            people, (s, *latent, i, r) = y[:-2], y[:-2]
            n = people.sum(axis=0)
            on = [m for m in self.measures if measures and m["start"] <= since < m["start"] + m["length"]]
            factor = {key: np.prod([m[key] for m in on], axis=0) for key in ("beta", "home", "work", "travel")}
            home, work = (np.reshape(factor[key], (-1, 1)) for key in ("home", "work"))
            contacts = (home * self.settings["home"] + work * self.settings["work"] * work.T) / divisor
            infectious = i + 0.2 * sum(latent)
            met = {
                "source": (infectious / n) @ contacts.T,
                "target": infectious @ contacts.T / n,
                "total": infectious @ contacts.T / n.sum(axis=1, keepdims=True),
            }[self.divide_by]
            step = self.betas[max(0, (self.knots <= since).sum() - 1)]
            beta = factor["beta"] * (np.interp(t, self.knots, self.betas) if self.linear else step)
            chain = [beta * s * (met if self.weights is None else self.weights @ met)]
            chain += [self.stages * self.sigma * stage for stage in latent]
            change = np.array(
                [
                    0.02 * r + self.births * n - chain[0],
                    *-np.diff(chain, axis=0),
                    chain[-1] - (self.gamma + 0.01) * i,
                    self.gamma * i - 0.02 * r,
                    0.01 * i,
                    chain[0],
                ]
            )
            change[:-2] += factor["travel"] * sum(self.moved(people, flow, labels) for flow in flows)
            return change.ravel()

        return slope

    def solve(self, times):
        start = np.zeros((self.stages + 5, *self.shape))
        start[0], start[-4] = self.size - self.first, self.first
        stops = [*self.knots, *(m["start"] + part * m["length"] for m in self.measures for part in (0, 1))]
        y = integrate(self.equations(), start, times, stops, rtol=1e-10, atol=1e-8).reshape(-1, *start.shape)
        rest = dict(zip(("I", "R", "D", "cases"), y[:, -4:].swapaxes(0, 1), strict=True))
        return {"S": y[:, 0], "E": y[:, 1:-4].sum(axis=1), **rest}

    def r0(self):
        """From explicit matrices F and V, by differences of the equations above."""
        slope, cells = self.equations(measures=False), self.size.size
        free = np.zeros((self.stages + 5) * cells)
        free[:cells] = self.size.ravel()
        infected = slice(cells, (self.stages + 2) * cells)
        probes = 1e-5 * np.eye(len(free))[infected]
        columns = np.array([slope(0, free + probe, 0) - slope(0, free, 0) for probe in probes]).T / 1e-5
        new = np.zeros_like(columns[infected])
        new[:cells] = columns[-cells:]
        radius = max(abs(np.linalg.eigvals(new @ np.linalg.inv(new - columns[infected]))))
        return radius, max(np.linalg.eigvals(columns[infected]).real)


class BriskModel:
    """Small enough for every engine, with what long steps miss: short periods, pulses, schedules and campaigns."""

    def __init__(self, seed):
        self.rng = np.random.default_rng(seed)

    def between(self, low, high):
        return round(float(self.rng.uniform(low, high)), 3)

    def pulse(self):
        """A formula in t that is about 1 for a day or less."""
        day, width = self.between(1, 9), self.between(0.05, 0.5)
        shapes = [
            f"max(0, 1 - abs(t - {day}) / {width})",
            f"exp(-((t - {day}) / {width}) ^ 2)",
            f"(t >= {day} and t < {day + width})",
            f"max(0, sin({self.between(1, 4)} * t) - 0.8) * 3",
        ]
        return f"{shapes[self.rng.integers(len(shapes))]} / {width}"

    def schedule(self, low, high, brief=False):
        start = self.between(1, 7)
        days = np.cumsum([start, *self.rng.uniform(0.05, 0.5 if brief else 2, 2)])
        values = [0, self.between(low, high), 0] if brief else self.rng.uniform(low, high, 3)
        return {"days": days, "values": values, "between": str(self.rng.choice(["steps", "linear"]))}

    def extras(self, size, groups):
        """Tables to add, of which a model gets some."""
        order = {"order": groups[::-1]} if len(groups) > 1 and self.rng.random() < 0.5 else {}
        start, share = self.between(1, 8), self.between(0.1, 0.6)
        measure = {"name": "m", "start": start, "end": start + self.between(0.1, 2), "multiply": {"beta": share}}
        sweep = {"name": "sweep", "when": f"t >= {self.between(1, 9)}"}
        return [
            ("transitions", move("campaign", "S", "V", f"{self.between(0.1, 0.6)} * {self.pulse()}")),
            ("transitions", move("doses", "S", "V", people="supply", **order)),
            ("transitions", move("imports", None, "I", flow=f"{size / 100} * {self.pulse()}")),
            ("transitions", move("isolations", "I", "R", flow=f"{size / 400} * (t > {start})")),
            ("transitions", move("waning", "R", "S", self.between(0.05, 0.5))),
            ("transitions", move("deaths", "I", "D", flow=f"{self.between(0.05, 0.5)} * I")),
            ("interventions", measure),
            ("events", sweep | {"set": {"S": f"S - {share} * S", "V": f"V + {share} * S"}}),
        ]

    def scenario(self):
        rng, count = self.rng, int(self.rng.integers(1, 3))
        groups, size, gamma = names("g", count), 20_000 // count, self.between(0.4, 2)
        data = {
            "run": {"days": 12, "report_every": float(rng.choice([0.5, 1, 4]))},
            "population": {"groups": groups, "size": [size] * count, "outside": ["D"]},
            "compartments": {"S": "rest", "E": 0, "I": 600, "R": 0, "V": 0, "D": 0},
            "parameters": {
                "beta": self.schedule(0.8 * gamma, 3 * gamma),
                "supply": self.schedule(5000, 60_000, brief=True),
            },
            "contacts": {
                "settings": {"all": rng.uniform(0.5, 1.5, (count, count)) / count},
                "noise": 0.2,
                "relative_noise": True,
            },
            "transitions": [
                move("cases", "S", "E", "beta * contact(I)", infection=True),
                move("onsets", "E", "I", self.between(0.5, 4), stages=int(rng.integers(1, 3))),
                move("recoveries", "I", "R", gamma),
            ],
        }
        if count > 1:
            unit, most = [("share", 0.5), ("people", 500)][rng.integers(2)]
            data["flows"] = [
                {"between": "groups", "unit": unit, "matrix": rng.uniform(0, most, (2, 2)) * (1 - np.eye(2))}
            ]
        for table, entry in self.extras(size, groups):
            if rng.random() < 0.55:
                data.setdefault(table, []).append(entry)
        return data
