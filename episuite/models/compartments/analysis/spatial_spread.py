"""How an outbreak crosses the regions."""

import numpy as np

from episuite.core.arrays import Array
from episuite.models.compartments.resolution.resolved_model import resolved_model
from episuite.models.compartments.schema import roles
from episuite.simulation.result import Result


def arrival_days(result: Result) -> Array:
    """When each region first holds one infected person, between the reported times. NaN if it never does."""
    resolved, time = resolved_model(result.scenario), result.time
    names, regions = roles.infected_in_population(resolved.spec), np.arange(resolved.strata.shape[1])
    infected = sum((result.by_region[name] for name in names), np.zeros((len(time), len(regions))))
    reached = infected >= 1 - 1e-9
    after = reached.argmax(axis=0)
    before = np.maximum(after - 1, 0)
    low, high = infected[before, regions], infected[after, regions]
    share = np.divide(1 - low, high - low, out=np.zeros(len(regions)), where=high > low)
    return np.where(reached.any(axis=0), time[before] + share * (time[after] - time[before]), np.nan)
