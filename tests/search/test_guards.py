"""Whatever a user's code does to what it is handed, it gets an error that names it, or it has no effect."""

import networkx as nx
import numpy as np
import pytest

import gls_ray
from gls_ray import Individual, InputError
from gls_ray.search import paper_operators, smooth_operators
from gls_ray.search.operators import ROLES
from gls_ray.search.params import SmoothParams

QUICK = {"prove": False, "backend": "local", "islands": 1, "generations": 4, "time_limit": 120}
GRAPH = gls_ray.generate("bf5", delivery=0.9)


def ruin(value):
    if isinstance(value, np.ndarray):
        value += 10**6
    elif isinstance(value, Individual):
        ruin((value.schedule, value.parent))
        value.length = 1
    elif isinstance(value, list | tuple):
        for part in value:
            ruin(part)


@pytest.mark.parametrize("settings", [{}, {"channels": 1}, {"channels": 2, "min_delivery": 0.9}], ids=str)
@pytest.mark.parametrize("role", [role for role in ROLES if role != "populate"])
def test_ruined_arguments_have_no_effect(role, settings):
    ours = gls_ray.search.operators.find_operator(role, getattr(SmoothParams, role))

    def solved(spoil):
        def operator(*individuals, graph, params, radio, demand, **more):
            spoil((graph, radio, demand))  # Our operator is then given the ruined ones.
            given = {"graph": graph, "params": params, "radio": radio, "demand": demand, **more}
            made = ours(
                *individuals, **{key: given[key] for key in given if key in ours.__wrapped__.__code__.co_varnames}
            )
            if role not in ("select", "join"):
                spoil([one for one in individuals if one is not made])
            return made

        forms = {
            (): operator,
            ("rng",): lambda *all, graph, params, radio, demand, rng: operator(
                *all, graph=graph, params=params, radio=radio, demand=demand, rng=rng
            ),
            ("rng", "effort"): lambda *all, graph, params, radio, demand, rng, effort: operator(
                *all, graph=graph, params=params, radio=radio, demand=demand, rng=rng, effort=effort
            ),
        }
        parameters = {role: forms[ROLES[role][1]], "mutation_probability": 1, "work": 10}
        result = gls_ray.solve(GRAPH, None, parameters=parameters, **QUICK, **settings)
        return result.lower_bound, result.logbook.select("shortest", "moves")

    assert solved(ruin) == solved(lambda value: None)


def test_a_slip_in_populate_proves_nothing():
    def populate(graph, rng):
        cost = graph.depth
        cost += cost > 0
        yield from smooth_operators.populate(graph, rng)

    parameters = {"populate": populate, "local_search_probability": 0}
    result = gls_ray.solve(gls_ray.generate("bf4"), parameters=parameters, backend="local", target=99, islands=1)
    assert result.lower_bound <= 7
    result = gls_ray.solve(gls_ray.generate("bf6"), parameters=parameters, backend="local", time_limit=2, islands=1)
    assert result.lower_bound == 10


def in_place(individual):
    individual.parent[3] = 10**6
    return individual


def measured(individual):
    return Individual(individual.parent + 10**6).length


def passed_on(individual, graph, params, rng):
    return paper_operators.mutate(in_place(individual), graph, params, rng)


def leaving(individual):
    raise SystemExit(0)


@pytest.mark.parametrize("mutate", [in_place, measured, passed_on, leaving, lambda one: Individual([[1, 2], [3]])])
def test_a_broken_tree_is_an_error_that_names_the_operator(mutate):
    with pytest.raises(InputError, match="algorithm.mutate"):
        gls_ray.solve(gls_ray.generate("bf5"), parameters={"mutate": mutate, "mutation_probability": 1}, **QUICK)


def test_a_join_that_breaks_a_member_is_named_and_one_that_marks_it_is_not():
    def marking(population, offspring):
        for one in population:
            ages.append(getattr(one, "age", 0))
            one.age = ages[-1] + 1
        return population

    ages, graph = [], gls_ray.generate("bf5")
    gls_ray.solve(graph, parameters={"join": marking}, **QUICK)
    assert max(ages) >= 3
    with pytest.raises(InputError, match="algorithm.join"):
        gls_ray.solve(graph, parameters={"join": lambda population, new: list(map(in_place, population))}, **QUICK)


def test_a_ragged_individual_of_an_algorithm_is_named():
    with pytest.raises(InputError, match="the algorithm .* whole numbers"):
        gls_ray.solve(nx.path_graph(3), 0, lambda: [Individual([[1, 2], [3]])])
