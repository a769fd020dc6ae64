"""Turning a solver's failure into a message that names the transition, the group and the day."""

import numpy as np

from episuite.core.arrays import Array
from episuite.core.i18n import _, number
from episuite.core.problems import ScenarioError, input_error
from episuite.models.compartments.compiler.compiled_model import CompiledModel
from episuite.models.compartments.compiler.program import Program
from episuite.models.compartments.runtime import layout
from episuite.models.compartments.runtime.layout import SolverWorkspace


def solver_error(model: CompiledModel, work: SolverWorkspace, status: int) -> ScenarioError:
    time, shape = float(work.clock[layout.EVALUATED]), model.initial.shape
    state, trial = (values[: model.initial.size].reshape(shape) for values in (work.nordsieck, work.trial))
    if status == layout.BAD_EVENT:
        return event_error(model, float(work.clock[layout.NOW]), int(work.counters[layout.ASSIGNMENT]))
    blown_up = np.abs(state).max() > layout.BLOW_UP * max(model.initial.sum(), 1)
    # An infinite rate passes the guards and spoils the trial, so the last good state is tested first.
    for point in () if blown_up else (state, trial) if status == layout.BAD_RATE else (state,):
        if error := rate_error(model, time, point, work.memory):
            return error
    channels, strata = model.equations.channels, model.resolved.strata
    # The last step into a blow-up may have overshot to the other sign.
    fluxes, moved = _fluxes(model, time, np.abs(state), work.memory)
    if status == layout.OVERDRAWN:
        row, cell = divmod(int((trial / model.scale).argmin()), shape[1])
        taken = np.where([channel.source == row for channel in channels], fluxes[:, cell], 0)
        how = ""
        if taken.max(initial=0) > max(-moved[row, cell], 0):
            how = _(", through “{name}”", name=model.resolved.spec.transitions[channels[taken.argmax()].position].name)
        text = _(
            "On day {day}, one step would take more people from {compartment}{where} than it holds{how}. "
            "Use a shorter step, or the adaptive engine.",
            day=number(time),
            compartment=next(name for name, rows in model.rows.items() if row in rows),
            where=strata.cell_text(cell),
            how=how,
        )
        return input_error("step-too-long", ("run", "step"), text)
    if not channels or (blown_up and model.resolved.spec.flows and moved.max() > fluxes.max()):
        where = strata.cell_text(int(moved.max(axis=0).argmax()))
        text = _("The population{where} grows without limit by day {day}. Lower its growth.")
        return input_error("unbounded", ("flows",), text.format(where=where, day=number(time)))
    index, cell = divmod(int(fluxes.argmax()), shape[1])
    position = channels[index].position
    text = (
        _(
            "Near day {day} the rates jump back and forth too fast to follow; “{name}”{where} moves the most people. "
            "Turn a comparison in a rate into a measure with a condition."
        )
        if status == layout.STALLED and not blown_up
        else _("The model blows up near day {day}: “{name}”{where} grows without limit. Check its rate.")
    )
    name, where = model.resolved.spec.transitions[position].name, strata.cell_text(cell)
    return input_error("unbounded", ("transitions", position), text.format(day=number(time), name=name, where=where))


def _fluxes(model: CompiledModel, time: float, state: Array, memory: Array) -> tuple[Array, Array]:
    """The size of each channel's flux, and what flows, travel and ageing add to each row of people."""
    channels = model.equations.channels
    terms = [channel.flux for channel in channels] + model.equations.moved
    values = np.nan_to_num(Program(model.graph, terms)(time, state[None], memory)[0], nan=np.inf)
    return np.abs(values[: len(channels)]), values[len(channels) :]


def event_error(model: CompiledModel, time: float, assignment: int) -> ScenarioError:
    position, name = model.assignments[assignment]
    text = _(
        "On day {day}, “{event}” gives {name} a value that is negative or undefined, or sets itself off without end. "
        "Check its new values.",
        day=number(time),
        event=model.resolved.spec.events[position].name,
        name=name,
    )
    return input_error("bad-event", ("events", position, "set", name), text)


def rate_error(model: CompiledModel, time: float, state: Array, memory: Array) -> ScenarioError | None:
    guards = model.equations.guards
    values = Program(model.graph, [guard.term for guard in guards])(time, state[None], memory)[0]
    for guard, row in zip(guards, values, strict=True):
        if (invalid := (row < 0) | ~np.isfinite(row)).any():
            cell = int(invalid.argmax())
            text = (
                _("The rate of “{name}”{where} turns negative on day {day}. Keep it at 0 or more, with max(0, …).")
                if -np.inf < row[cell] < 0
                else _(
                    "The rate of “{name}”{where} is undefined on day {day}. Look for an empty group, a division by "
                    "zero, or the root or logarithm of a negative number."
                )
            )
            where = model.resolved.strata.cell_text(cell)
            return input_error(
                "bad-rate", guard.path, text.format(name=guard.name, where=where, day=number(round(time, 4)))
            )
    return None
