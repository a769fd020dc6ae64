"""The likelihood that suits the cases, and writing it into a new fit."""

from collections.abc import Iterable, Sequence

import numpy as np

from episuite.core.arrays import Array
from episuite.document.draft import Draft
from episuite.inference.cases import fittable_model
from episuite.simulation.scenario import Scenario

METHOD = ("fit", "method")


def suitable_method(series: Iterable[tuple[str, Sequence[float] | Array]]) -> str:
    """From each series' type and values. Counts get the negative binomial, which has Poisson's as its limit.

    Rates, averages, negative corrections and running totals get least squares.
    """
    are_counts = (
        shows != "cumulative" and np.allclose(values, np.abs(np.round(values)), rtol=0, atol=1e-9)
        for shows, values in series
    )
    return "negative-binomial" if all(are_counts) else "least-squares"


def with_new_fit_method(draft: Draft, scenario: Scenario) -> Draft:
    """For when a first unknown is added to `scenario`. A fit that was saved with no method keeps least squares.

    The method is `automatic` if the cases are still to be imported or read, and is then chosen when the fit runs.
    """
    spec = fittable_model(scenario).spec
    if spec.fit.free or draft.get(METHOD) is not None:
        return draft
    own, names = {one.name: one for one in spec.data if one.values}, [*spec.fit.observe]
    names = names or [one.name for one in spec.data[:1]]
    if not names or not own.keys() >= {*names}:
        return draft.set(METHOD, "automatic")
    return draft.set(METHOD, suitable_method((own[name].shows, own[name].values) for name in names))
