import numpy as np
import pytest
from numpy.testing import assert_allclose
from random_models import RandomModel
from support import build, run

import episuite
from episuite.models.compartments.compiler.graph import ExpressionGraph
from episuite.models.compartments.compiler.program import Program
from episuite.models.compartments.runtime import layout


def assert_agrees(model):
    result = run(model.scenario())
    for name, expected in model.solve(result.time).items():
        assert_allclose(result.detail[name], expected, rtol=2e-6, atol=1e-4, err_msg=name)
    return result


@pytest.mark.parametrize("seed", range(24))
def test_random_models_agree_with_scipy(seed):
    model = RandomModel(seed)
    assert assert_agrees(model).summary["r0"] == pytest.approx(model.r0()[0], rel=1e-5)


@pytest.mark.parametrize(("shape", "sparse"), [((49, 5), False), ((61, 1), True), ((13, 17), False), ((1, 50), False)])
def test_large_random_models_agree_with_scipy(shape, sparse):
    assert_agrees(RandomModel(100, shape, sparse))


@pytest.mark.parametrize("engine", ["ode", "euler"])
@pytest.mark.parametrize("seed", range(4))
def test_a_closed_model_keeps_its_people(seed, engine):
    model = RandomModel(seed, closed=True)
    result = run(model.scenario(), run={"engine": engine, "step": 0.25})
    assert_allclose(sum(result[name] for name in "SEIRD"), model.size.sum(), rtol=1e-11)
    assert all((cells >= 0).all() for cells in result.detail.values())


@pytest.mark.parametrize("seed", range(3))
def test_the_order_of_groups_changes_nothing(seed):
    model, order = RandomModel(seed, (2, 5)), np.array([3, 0, 4, 2, 1])
    plain, shuffled = run(model.scenario()), run(model.scenario(order))
    assert_allclose(shuffled.detail["I"], plain.detail["I"][..., order], rtol=1e-7, atol=1e-7)


@pytest.mark.parametrize("engine", ["ode", "euler"])
def test_a_longer_horizon_leaves_the_earlier_days(engine):
    data = RandomModel(1).scenario()
    short, long = (run(data, run={"days": days, "engine": engine, "step": 0.25}) for days in (20, 40))
    assert_allclose(long.detail["I"][: len(short.time)], short.detail["I"], rtol=1e-8)


def test_marginals_are_the_sums_of_the_detail():
    scenario = build(RandomModel(2, (5, 3)).scenario())
    brief, detailed = episuite.run(scenario), episuite.run(scenario, detail=True)
    assert not brief.detail
    for name, cells in detailed.detail.items():
        assert_allclose(brief.by_group[name], cells.sum(axis=1), rtol=1e-10, atol=1e-9)
        assert_allclose(brief.by_region[name], cells.sum(axis=2), rtol=1e-10, atol=1e-9)


@pytest.mark.parametrize(
    ("shape", "axis", "filled", "kind"),
    [
        *((shape, "groups", 1, layout.DENSE) for shape in [(2, 3), (3, 17), (4, 12), (5, 13), (17, 1), (7, 5)]),
        *((shape, "regions", 1, layout.DENSE) for shape in [(1, 3), (1, 5), (3, 17), (5, 13), (4, 47)]),
        *((shape, "regions", 1, layout.PACKED) for shape in [(1, 48), (3, 49), (5, 59), (4, 60)]),
        ((3, 41), "regions", 0.02, layout.SPARSE),
        ((2, 9), "regions", 0, layout.SPARSE),
    ],
)
def test_every_matrix_kernel(shape, axis, filled, kind):
    rng, length = np.random.default_rng(0), shape[axis == "regions"]
    matrix, values = rng.normal(size=(length, length)) * (rng.random((length, length)) < filled), rng.normal(size=shape)
    graph = ExpressionGraph(*shape)
    operator = graph.operator(axis, matrix)
    program = Program(graph, [graph.mix(operator, graph.state(0)), graph.total(axis, graph.state(0))])
    mixed, summed = program(0, values.reshape(1, 1, -1), graph.memory()).reshape(2, *shape)
    assert operator.kind == kind
    assert_allclose(mixed, matrix @ values if axis == "groups" else values @ matrix.T, atol=1e-12)
    assert_allclose(summed, np.broadcast_to(values.sum(int(axis == "regions"), keepdims=True), shape), atol=1e-12)
