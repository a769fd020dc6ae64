"""The report of a lattice."""

from collections.abc import Iterator

from episuite.core.i18n import _, ngettext, number
from episuite.core.progress import Progress
from episuite.document.fields import SchemaTable, about
from episuite.document.settings_table import settings_table
from episuite.document.typesetting import symbol
from episuite.models.lattice.engine.metrics import STEADY_WINDOW
from episuite.models.lattice.engine.population import population_of
from episuite.models.lattice.engine.replay import Replay
from episuite.models.lattice.engine.rule_parameters import pulse_steps
from episuite.models.lattice.mean_field import MeanField
from episuite.models.lattice.presentation import charts
from episuite.models.lattice.presentation.frames import frame_image, map_image
from episuite.models.lattice.presentation.report_frames import frames
from episuite.models.lattice.schema.labels import LABELS
from episuite.models.lattice.schema.space import Zone
from episuite.models.lattice.schema.spec import Change, LatticeSpec, Vaccination, lattice_spec
from episuite.output.diagram.drawing import DiagramArrow, diagram
from episuite.output.formatting import amount, percent, share_text, value_text
from episuite.output.presentation import Metric
from episuite.output.reporting.blocks import COVER_HEIGHT, equation_blocks, picture, table
from episuite.output.reporting.document import Block, Heading, MetricCards, Paragraph, ReportParts, Section
from episuite.output.reporting.equations import Equation
from episuite.simulation.caveats import MIN_RELIABLE_RUNS, stochastic_caveat
from episuite.simulation.result import Result


def _findings(result: Result, spec: LatticeSpec) -> Iterator[str]:
    summary, infected, runs = result.summary, result["I"], spec.run.runs
    fields = {"count": amount(infected.max()), "share": share_text(infected.max() / summary["people"])}
    if infected.max() > infected[0]:
        step = number(int(infected.argmax()))
        yield ngettext(
            "At the peak (step {step}), {count} person is infected at once: {share} of everyone.",
            "At the peak (step {step}), {count} people are infected at once: {share} of everyone.",
            infected.max(),
            step=step,
            **fields,
        )
    else:
        yield _("The infected never pass their first number: {count}, or {share} of the people.", **fields)
    if summary["extinct_share"] == 1:
        yield _("The disease dies out.") if runs == 1 else _("The disease dies out in every run.")
    else:
        incidence = summary["steady"]["new_cases"]
        yield ngettext(
            "The disease is still there at the end. In the last step, {share} of the people are infected, "
            "with {cases} a step.",
            "The disease is still there at the end. In the last {count} steps, {share} of the people are infected, "
            "with {cases} a step.",
            min(STEADY_WINDOW, spec.run.steps),
            share=share_text(summary["steady"]["I"]),
            cases=ngettext("{count} new case", "{count} new cases", incidence, count=amount(incidence)),
        )
        if summary["extinct_share"]:
            yield _("It dies out in {share} of the runs.", share=share_text(summary["extinct_share"]))
    if runs >= MIN_RELIABLE_RUNS and result["I_q95"][-1]:
        low, high = amount(result["I_q05"][-1]), amount(result["I_q95"][-1])
        yield _("At the last step, nine runs in ten have between {low} and {high} infected.", low=low, high=high)
    total = result["new_cases"][1:].sum()
    yield ngettext(
        "There is {count} infection in all, repeated ones included.",
        "There are {count} infections in all, repeated ones included.",
        total,
        count=amount(total),
    )
    if (r0 := summary["r0"]) and not summary["extinct_share"]:
        yield ngettext(
            "With nobody immune, one case would cause about {count} other (R0).",
            "With nobody immune, one case would cause about {count} others (R0).",
            r0,
            count=amount(r0),
        )


def _frames(result: Result, spec: LatticeSpec, threads: int, progress: Progress) -> Iterator[Block]:
    population = population_of(spec, result.scenario.draft.folder, progress.part(None))
    replay, last = Replay(spec, result.seed or 0, 0, population, threads, progress.part(None)), spec.run.steps
    peak = int(result["I"].argmax())
    steps, pictures = sorted({0, peak if 0 < peak < last else last // 2, last}), {}
    for before, step in zip([0, *steps], steps, strict=False):
        part = progress.span(before / last, step / last)
        pictures[_("step {step}", step=number(step))] = frame_image(replay, replay.frame(step, part), "states", 0, part)
    yield frames(pictures, _("Who is in each state, in the first run."))
    if spec.zones and not spec.on_network:
        yield frames({"": map_image(spec, population)}, _("The zones, and where the first cases are painted."))


def _transition_arrows(spec: LatticeSpec) -> list[DiagramArrow]:
    model, states = spec.disease.model, spec.states
    arrows = [DiagramArrow("S", "E" if "E" in states else "I", "1−exp(−kv)", infection=True)]
    if "E" in states:
        arrows.append(DiagramArrow("E", "I", _("Onset")))
    if model != "SI":
        arrows.append(DiagramArrow("I", "R" if "R" in states else "S", "Pc"))
    arrows.append(DiagramArrow("I", "S", "Pd"))
    if "R" in states:
        arrows.append(DiagramArrow("R", "S", f"Pn, {_('Loss of immunity')}" if model.endswith("RS") else "Pn"))
    if "V" in states:
        arrows += [DiagramArrow("S", "V", _("Vaccination")), DiagramArrow("V", "S", f"Pn, {_('Waning')}")]
    return arrows


def _model(result: Result, spec: LatticeSpec) -> Iterator[Block]:
    yield Paragraph(
        _(
            "In each step, people go out several times and meet others. Then all change state at once. "
            "The model is that of Ramos and Schimit (2019)."
        )
    )
    caption = _("The chances of changing state in a step, after v meetings with the infected. Pd and Pn are deaths.")
    yield diagram({state: _(LABELS[state]) for state in spec.states}, _transition_arrows(spec), caption)
    mean_field = MeanField.from_summary(result.summary)
    terms: dict[str, list[str]] = {state: [] for state in mean_field.states}
    for _name, source, target, rate in mean_field.transitions():
        term = "&nbsp;·&nbsp;".join(map(symbol, (rate, source, "I") if rate == "a" else (rate, source)))
        terms[source].append(f"−&nbsp;{term}")
        terms[target].append(f"+&nbsp;{term}")
    rows = [Equation(symbol(state), tuple(state_terms), is_derivative=True) for state, state_terms in terms.items()]
    rows += [Equation(symbol(name), (value_text(float(f"{rate:.4g}")),)) for name, rate in mean_field.rates.items()]
    note = _("These mean-field equations approximate the runs. Their rates are estimated from them.")
    yield from equation_blocks(rows, [note])
    yield picture(charts.mean_field_chart(result), _("The runs, and the mean-field equations dashed."), 2.8)


def _parameters(spec: LatticeSpec) -> Iterator[Block]:
    model, network = spec.disease.model, spec.network.model
    unused = {"onset": "E" not in model, "cure": model == "SI", "immunity_loss": not model.endswith("RS")}
    unused |= dict.fromkeys(("size", "neighbourhood", "borders"), spec.on_network)
    unused |= dict.fromkeys(("nodes", "degree", "seed"), network == "file") | {"rewiring": network != "small-world"}
    unused["file"] = network != "file"
    lattice = spec.phases()[0][1] if not any(change.step == 0 for change in spec.changes) else spec.lattice
    parts: dict[str, SchemaTable] = {_("Disease"): spec.disease, _("Movement"): lattice}
    if spec.on_network:
        parts[_("Network")] = spec.network
    for title, keys in parts.items():
        yield Heading(title)
        yield settings_table((keys, [name for name in type(keys).model_fields if not unused.get(name)]))
    if spec.zones and not spec.on_network:
        names = ("name", "residents", "moves", "radius", "fidelity")
        yield Heading(_("Zones"))
        rows = [[value_text(getattr(zone, name)) for name in names] for zone in spec.zones]
        yield table([_(about(Zone.model_fields[name]).label) for name in names], rows, range(1, 5))


def _measures(spec: LatticeSpec) -> Iterator[Block]:
    if not spec.lattice.infected_move:
        yield Paragraph(_("The infected stay home, but still get visitors."))
    if spec.lattice.avoidance:
        share = share_text(spec.lattice.avoidance)
        yield Paragraph(_("The susceptible avoid {share} of their exposures.", share=share))
    if "V" in spec.states:
        pulsed = bool(pulse_steps(spec.vaccination, spec.run.steps))
        yield settings_table((spec.vaccination, [n for n in Vaccination.model_fields if pulsed or "pulse" not in n]))
    if spec.changes:
        rows = []
        for change in sorted(spec.changes, key=lambda change: change.step):
            values = {_(about(Change.model_fields[k]).label): v for k, v in change if v is not None and k != "step"}
            rows.append([number(change.step), value_text(values)])
        yield table([_("After step"), _("New values")], rows)


def _assumptions(spec: LatticeSpec) -> Iterator[str]:
    if spec.on_network:
        yield _("People live at the nodes of a fixed network, and visit only those a few links away.")
    else:
        yield _("People live on a square lattice and visit only the cells near home. It is not a real map.")
        if spec.lattice.borders == "periodic":
            yield _("Opposite edges are joined, so nobody lives at a border.")
    yield _("Whoever dies is replaced at once by a susceptible newborn, so the population never changes.")
    yield _("Age plays no part.")
    yield _("The chance of leaving a state does not depend on the time already spent in it.")
    if "V" in spec.states:
        yield _("A dose of vaccine protects fully or not at all.")


def report_parts(result: Result, threads: int, progress: Progress) -> ReportParts:
    spec, summary = lattice_spec(result.scenario), result.summary
    bands_note = " " + _("Lines are means, and bands hold 50% and 90% of the runs.") if spec.run.runs > 1 else ""
    results = [*_frames(result, spec, threads, progress)]
    if summary["group_sizes"]:
        results.append(Heading(_("Group sizes")))
        size = Metric(amount(summary["mean_group_size"]), _("mean group size"))
        results.append(MetricCards([Metric(percent(summary["temperature"]), _("of the people are not alone")), size]))
        sizes = charts.group_size_chart("", summary["group_sizes"])
        results.append(picture(sizes, _("How many people meet in one place, over the last steps."), 2.4))
    metrics = [
        Metric(percent(result["I"].max() / summary["people"]), _("infected at the peak")),
        Metric(percent(summary["steady"]["I"]), _("infected in the last steps")),
        charts.incidence_metric(summary["steady"]["new_cases"]),
    ]
    if summary["r0"]:
        metrics.append(Metric(amount(summary["r0"]), _("R0, cases per case")))
    extent = (
        ngettext("{count} person", "{count} people", summary["people"]),
        ngettext("{count} step", "{count} steps", spec.run.steps),
    )
    return ReportParts(
        " · ".join([_("Network model") if spec.on_network else _("Lattice model"), *extent]),
        metrics,
        list(_findings(result, spec)),
        [
            _("The values name no source, and a step is not tied to days. Use this model to understand, not to plan."),
            stochastic_caveat(spec.run.runs),
        ],
        picture(charts.result_chart(result), _("How many are in each state.") + bands_note, COVER_HEIGHT),
        [Section(_("Results"), results)],
        [
            Section(_("The model"), list(_model(result, spec))),
            Section(_("Parameters"), list(_parameters(spec))),
            Section(_("Measures"), list(_measures(spec)) or [Paragraph(_("No measure is taken in this scenario."))]),
        ],
        list(_assumptions(spec)),
    )
