"""What surrounds the automaton: its files and painting, its views, its mean field and its examples."""

import json

import networkx
import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from PIL import Image
from pytest import approx
from support import build, refusal

import episuite
from episuite.core.bundle import resource
from episuite.core.progress import Progress, Stopped
from episuite.models.lattice.derived_scenarios import compare_spaces, mean_field_scenario
from episuite.models.lattice.engine import layout, round_movements
from episuite.models.lattice.engine.population import population_of
from episuite.models.lattice.engine.replay import Replay
from episuite.models.lattice.mean_field import MeanField
from episuite.models.lattice.presentation import frames as lattice_pictures
from episuite.models.lattice.presentation.charts import mean_field_chart
from episuite.models.lattice.presentation.frames import save_animation, save_frame, state_palette
from episuite.models.lattice.schema.files import dominant_colours, read_links

BASE = {"kind": "lattice", "lattice": {"size": 20, "radius": 2}, "run": {"steps": 12, "seed": 1}}
TOWN = {"name": "town", "colour": "#FF0000", "residents": 3}
DOT = {"paint": "zone", "zone": "town", "width": 0.5, "path": [0.5, 0.5]}
SPACES = {
    "plain": {},
    "zones": {"zones": [TOWN], "strokes": [DOT], "map": {"residents": 0}, "lattice": {"borders": "open"}},
    "network": {"network": {"model": "erdos-renyi", "nodes": 150}},
}


def population(**tables):
    scenario = build(BASE, **tables)
    return population_of(scenario.spec, scenario.draft.folder, Progress())


def run(**tables):
    return episuite.run(build(BASE, **tables), 1)


def replay_of(**tables):
    return Replay(build(BASE, disease={"initial_infected": 0.05}, **tables).spec, 1)


@pytest.mark.parametrize(
    ("tables", "place", "words"),
    [
        ({"lattice": {"radius": 21}}, "lattice.radius", "Use 20 or less"),
        ({"changes": [{"step": 2, "radius": 21}]}, "changes.1.radius", "wider than the lattice"),
        ({"changes": [{"step": 2, "size": 5}]}, "changes.1.size", "not known"),
        ({"lattice": {"fidelity": np.nan}}, "lattice.fidelity", "0 or more"),
        ({"zones": [TOWN | {"radius": 21}]}, "zones.1.radius", "wider than the lattice"),
        ({"zones": [TOWN | {"residents": 1001}]}, "zones.1.residents", "1000 or less"),
        ({"zones": [TOWN | {"colour": "red"}]}, "zones.1.colour", "#2B83C6"),
        ({"zones": [TOWN, TOWN]}, "zones.2.name", "Rename"),
        ({"zones": [TOWN], "strokes": [DOT | {"zone": "twon"}]}, "strokes.1.zone", "“town”"),
        ({"strokes": [DOT | {"zone": None}]}, "strokes.1.zone", "names a zone"),
        ({"zones": [TOWN], "strokes": [DOT | {"path": [0.5]}]}, "strokes.1.path", "an x and a y"),
        ({"map": {"zones_file": "absent.png"}}, "map.zones_file", "no such file"),
        ({"map": {"zones_file": __file__}}, "map.zones_file", "as PNG"),
        ({"map": {"residents": 0}}, "map.residents", "Nobody lives"),
        ({"map": {"residents": 1000}, "lattice": {"size": 200}}, "lattice.size", "40,000,000 people"),
        ({"network": {"model": "file"}}, "network.file", "Choose the file"),
        ({"network": {"model": "small-world", "nodes": 5}}, "network.degree", "at most 4"),
        ({"network": {"model": "barabasi-albert", "degree": 1}}, "network.degree", "2 or more"),
        ({"network": {"model": "erdos-renyi", "nodes": 10**5, "degree": 50}}, "network.degree", "1,000,000 links"),
    ],
)
def test_an_input_error_names_its_place_and_remedy(tables, place, words):
    (problem,) = refusal(run, **tables).problems
    assert str(problem).startswith(f"{place}: ")
    assert words in problem.message


@pytest.mark.parametrize(("share", "coverage"), [(0.05, 0.05), (0.6, 0.1), (0.3, 1), (1, 0.5)])
def test_the_first_cases_and_doses_are_exact_and_evenly_spread(share, coverage, monkeypatch):
    monkeypatch.setattr("episuite.models.lattice.engine.population.CHUNK", 90)
    spec = build(BASE, disease={"initial_infected": share}, vaccination={"coverage": coverage}).spec
    drawn = np.array([population().initial_states(spec, np.random.default_rng(k), Progress()) for k in range(100)])
    for state, wanted in ((layout.INFECTED, share), (layout.VACCINATED, (1 - share) * coverage)):
        assert ((drawn == state).sum(axis=1) == round(400 * wanted)).all()
        assert (drawn == state).reshape(100, 5, 80).mean(axis=(0, 2)) == approx([wanted] * 5, abs=0.02)


def test_a_crowd_beyond_a_byte_is_counted():
    tables = {"map": {"residents": 1000}, "lattice": {"size": 2, "fidelity": np.inf, "moves": 100}}
    result = run(**tables, disease={"k": 1e-5, "initial_infected": 0.8}, run={"steps": 1, "runs": 20})
    assert result.summary["mean_group_size"] == 1000
    assert result["new_cases"][1] == approx(800 * -np.expm1(-1e-5 * 100 * 800), rel=0.03)


def test_strokes_cover_the_cells_under_the_brush_in_order():
    strokes = [
        DOT | {"width": 0.2, "path": [-0.5, 0.5, 1.5, 0.5]},
        {"paint": "no-zone", "width": 0.1, "path": [0.5, 0, 0.5, 1]},
        {"paint": "vaccinated", "path": [0.01, 0.01, 0.01, 0.99]},
        {"paint": "nobody", "path": [0, 0]},
        {"paint": "infected", "path": [0.99, 0.5]},
    ]
    zones = np.zeros((20, 20))
    zones[8:12, :9] = zones[8:12, 11:] = 1
    assert_array_equal(population(zones=[TOWN], strokes=strokes).zones, zones.ravel())
    result = run(zones=[TOWN], strokes=strokes, disease={"initial_infected": 0})
    assert (result["I"][0], result["V"][0], result.summary["people"]) == (3, 15 + 4 * 3, 400 + 2 * 72)


def test_a_picture_of_another_size_is_stretched_and_reread_when_it_changes(tmp_path):
    pixels = np.zeros((10, 40, 4), np.uint8)
    pixels[:5, :10], pixels[5:, 20:] = (250, 10, 0, 255), (0, 0, 255, 255)
    Image.fromarray(pixels).save(path := tmp_path / "zonas ç.png")
    assert dominant_colours(path) == ["#0000FF", "#FA0A00"]
    tables = {"zones": [TOWN, {"name": "sea", "colour": "#0000cc"}], "map": {"zones_file": path}}
    assert "40 × 10 pixels" in build(BASE, **tables).warnings[0].message
    zones = np.zeros((20, 20))
    zones[:10, :5], zones[10:, 10:] = 1, 2
    assert_array_equal(population(**tables).zones, zones.ravel())
    Image.new("RGB", (20, 20), "red").save(path)
    assert (population(**tables).people, build(BASE, **tables).warnings) == (1200, ())
    Image.new("1", (5001, 5001)).save(path)
    assert "smaller copy" in str(refusal(population, **tables))


@pytest.mark.parametrize(
    "text",
    [
        "Ana Bia\nBia Caio {'weight': 2, 'kind': 1}\n\n# a note\nBia  Ana\nDora\n",
        'Source,Target,Weight\r\nAna,"Bia",1\r\nBia, Caio,2\r\nDora,Dora,1\r\n',
        "de;para\nAna;Bia\nCaio;Bia\nDora;\n",
    ],
)
def test_a_list_of_links_with_an_isolated_node(tmp_path, text):
    (path := tmp_path / "links.txt").write_bytes(text.encode())
    links = read_links(path)
    assert (links.names, links.ends.tolist()) == (("Ana", "Bia", "Caio", "Dora"), [[0, 1], [1, 2]])
    disease = {"model": "SI", "initial_infected": 0.25, "disease_death": 0}
    result = run(network={"model": "file", "file": path}, disease=disease, run={"runs": 30, "steps": 40})
    assert "“Dora”" in result.scenario.warnings[0].message
    assert (result["I_q05"][-1], result["I_q95"][-1]) == (1, 3)
    path.write_text("one\ntwo\n")
    assert "two names on each line" in str(refusal(read_links, path))


def test_the_networks_are_of_their_kind():
    found = {
        model: population(network={"model": model, "nodes": 500, "degree": 6}).graph
        for model in ("erdos-renyi", "small-world", "barabasi-albert")
    }
    random, ring, hubs = found.values()
    assert [graph.degrees.mean() for graph in found.values()] == approx([6] * 3, rel=0.06)
    assert hubs.degrees.max() > 2 * random.degrees.max()
    assert networkx.transitivity(networkx.Graph(ring.ends.tolist())) > 0.35
    for graph in found.values():
        points = graph.points(Progress())
        linked, any_two = np.ptp(points[graph.ends], axis=1), abs(points - points[::-1])
        assert 0 < points.min() < points.max() < 1
        assert linked.mean() < 0.7 * any_two.mean()


def test_on_a_network_the_reach_is_one_link_unless_given():
    near, default = (run(**SPACES["network"], lattice={"radius": radius}) for radius in (1, None))
    assert near.summary == default.summary != run(**SPACES["network"]).summary


def test_making_a_network_can_be_stopped():
    progress, spec = Progress(), build(BASE, network={"model": "barabasi-albert", "nodes": 10**5}).spec
    progress.stop()
    with pytest.raises(Stopped):
        population_of(spec, None, progress)


@pytest.mark.parametrize("space", SPACES)
def test_a_change_leaves_the_past_as_it_was_and_a_replay_takes_it_over(space):
    changes = [{"step": 6, "radius": 3, "avoidance": 0.8}]
    plain, fresh, heir = (
        replay_of(**SPACES[space]),
        *(replay_of(**SPACES[space], changes=changes) for _replay in range(2)),
    )
    before, after = (replay.frame(12, Progress()) for replay in (plain, fresh))
    assert_array_equal(before.records[:7], after.records[:7])
    assert after.records[7, layout.NEW_CASES] < before.records[7, layout.NEW_CASES]
    heir.inherit(plain)
    assert len(heir.frame(0, Progress()).records) == 7
    assert_array_equal(heir.frame(12, Progress()).records, after.records)
    assert_array_equal(heir.first_infections(after), fresh.first_infections(after))


def test_a_replay_stays_within_its_budget():
    replay = Replay(build(BASE, run={"steps": 100}).spec, 1, budget=4000)
    replay.frame(100, Progress())
    assert 2000 < sum(states.nbytes for states in replay._checkpoints.values()) <= 4000


@pytest.mark.parametrize("space", SPACES)
def test_the_views_show_the_rounds_and_infections_of_the_run_itself(space):
    replay = replay_of(**SPACES[space])
    frames = [replay.frame(step, Progress()) for step in range(13)]
    sizes = np.array([round_movements.group_sizes(replay, frames[4], round_, Progress()) for round_ in range(3)])
    assert_array_equal(np.bincount(sizes.ravel(), minlength=65)[1:], frames[5].records[5, layout.GROUPS :])
    infected = np.array(
        [np.bincount(replay.population.homes, frame.states == 1, replay.population.cells) > 0 for frame in frames[:9]]
    )
    assert_array_equal(
        replay.first_infections(frames[8]).ravel(), np.where(infected.any(axis=0), infected.argmax(axis=0), -1)
    )


@pytest.mark.parametrize(
    "tables", [{"lattice": {"size": 12}}, {"lattice": {"size": 12, "contact": "pairs"}}, SPACES["network"]]
)
def test_those_marked_in_slow_motion_are_those_who_catch_it(tables):
    spec = build(BASE, **tables, disease={"k": 100, "initial_infected": 0.1}).spec
    replay = Replay(spec, 1)
    first, second = (replay.frame(step, Progress()) for step in (0, 1))
    marked = np.any(
        [round_movements.recompute_movements(replay, first, k, (0.5, 0.5), Progress()).at_risk for k in range(3)],
        axis=0,
    )
    assert marked.any()
    assert_array_equal(marked, (first.states == 0) & (second.states == 1))


def test_slow_motion_looks_for_a_case_unless_it_is_given_a_place():
    case = [{"paint": "infected", "path": [0.9, 0.1]}]
    replay = Replay(build(BASE, lattice={"size": 60}, disease={"initial_infected": 0}, strokes=case).spec, 1)
    shown = (
        round_movements.recompute_movements(replay, replay.frame(0, Progress()), 0, place, Progress())
        for place in (None, (0.5, 0.5))
    )
    assert [each.states.sum() for each in shown] == [1, 0]


def test_slow_motion_in_a_corner_shows_all_who_come_there():
    replay = replay_of(lattice={"size": 40, "radius": 3})
    frame = replay.frame(3, Progress())
    cells = np.floor(round_movements.recompute_movements(replay, frame, 1, (0, 1), Progress()).places * 12).astype(int)
    inside = cells[((cells >= 0) & (cells < 12)).all(axis=1)]
    sizes = round_movements.group_sizes(replay, frame, 1, Progress())[28:, :12]
    assert_array_equal(np.bincount(inside @ [1, 12], minlength=144), sizes.ravel())


@pytest.mark.parametrize(
    ("model", "vaccination"),
    [
        ("SI", {}),
        ("SIS", {}),
        ("SIR", {}),
        ("SEIRS", {}),
        ("SIR", {"pulse_coverage": 0.03, "pulse_every": 1, "pulse_start": 1}),
    ],
)
def test_the_mean_field_has_the_automatons_steady_state_and_opens_as_compartments(model, vaccination):
    tables = {"lattice": {"size": 100, "radius": 5, "moves": 4}, "run": {"steps": 120, "runs": 2}}
    result = run(**tables, disease={"model": model}, vaccination=vaccination)
    summary, field = json.loads(json.dumps(result.summary, allow_nan=False)), MeanField.from_summary(result.summary)
    cure = 0.6 * (model != "SI")
    assert (field.rates["b"], field.rates["c"]) == approx((cure, (1 - cure) * 0.3), abs=0.015)
    assert field.r0 == approx(summary["r0"], rel=0.01)
    endemic = summary["mean_field"]["endemic"]
    assert endemic == approx({state: summary["steady"][state] for state in endemic}, abs=0.012)
    scenario = mean_field_scenario(result)
    solved, drawn = episuite.run(scenario), {line.key: line.y for line in mean_field_chart(result).marks}
    for state in field.states:
        assert_allclose(solved[state], drawn[f"field {state}"], rtol=1e-3, atol=0.05)
        assert solved[state][-1] == approx(endemic[state] * 10_000, rel=0.02)
    assert vaccination or solved.summary["r0"] == approx(field.r0, rel=1e-4)


def test_the_mean_field_after_a_change_and_after_extinction():
    result = run(lattice={"size": 60}, changes=[{"step": 10, "cure": 1, "k": 0.1}], run={"steps": 60})
    field = result.summary["mean_field"]
    assert (result.summary["r0"], field["start"], field["endemic"], field["rates"]["b"]) == (0, 10, None, 1)
    assert 0 < field["r0"] < 1
    assert episuite.run(mean_field_scenario(result))["I"][0] == approx(result["I"][10])
    nothing = run(disease={"initial_infected": 0})
    assert episuite.run(mean_field_scenario(nothing))["S"][-1] == approx(400)


@pytest.mark.parametrize("space", SPACES)
@pytest.mark.parametrize("view", lattice_pictures.VIEWS)
def test_an_animation_has_each_step_as_its_frame(tmp_path, space, view):
    result = run(**SPACES[space], disease={"initial_infected": 0.1}, run={"steps": 3})
    save_animation(result, tmp_path / "a.gif", view)
    save_frame(result, tmp_path / "a.png", 2, view)
    with Image.open(tmp_path / "a.gif") as animation, Image.open(tmp_path / "a.png") as frame:
        assert (animation.n_frames, animation.info["loop"]) == (4, 0)
        animation.seek(2)
        assert_array_equal(
            pixels := np.asarray(frame.convert("RGB")), np.asarray(animation.convert("RGB"))[: frame.height]
        )
    if (space, view) == ("plain", "states"):
        assert (pixels == state_palette()[1]).all(axis=2).sum() == result["I"][2] * 30**2


def test_an_export_that_is_stopped_or_invalid_leaves_no_file(tmp_path):
    result, progress = run(), Progress(lambda done: done > 0.5 and progress.stop())
    with pytest.raises(Stopped):
        save_animation(result, tmp_path / "a.gif", progress=progress)
    assert "0 to 12" in str(refusal(save_frame, result, tmp_path / "a.png", 13))
    assert "states, groups, first" in str(refusal(save_animation, result, tmp_path / "a.gif", "heat"))
    assert not list(tmp_path.iterdir())


def example(name, **values):
    return episuite.load(resource("examples", f"lattice-{name}.toml")).with_values(values)


def test_the_outbreak_follows_the_road():
    replay = Replay(example("zones").spec, 1)
    first = replay.first_infections(replay.frame(70, Progress()))
    far_town, nearer_country = first[110:125, 112:127], first[125:140, 10:25]
    assert 0 < np.median(far_town) < np.median(nearer_country[nearer_country > 0])


def test_the_pulses_alone_do_not_end_the_disease():
    both, alone = (episuite.run(example("vaccination", **values)) for values in ({}, {"changes": None}))
    assert both.summary["extinct_share"] > 0.8 > 0.2 > alone.summary["extinct_share"]


@pytest.mark.parametrize("values", [{}, {"network": None, "lattice.size": 24, "lattice.radius": 1}])
def test_hubs_spread_more_than_a_lattice_with_as_many_neighbours(values):
    found = {name: each.summary for name, each in compare_spaces(example("network", **values)).items()}
    assert list(found) == ["Lattice", "Random links", "Small world", "Hubs"]
    assert [each["neighbours"] for each in found.values()] == approx([8 if values else 4] * 4, rel=0.06)
    assert found["Hubs"]["steady"]["I"] > 1.5 * found["Lattice"]["steady"]["I"]
