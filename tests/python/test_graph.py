"""Graphs from any compiler. Each plan is run, on an arena of labelled bytes."""

import pickle
import random

import idealloc
import pytest


def random_graph(chance):
    """Returns it with its operators, as (kind, inputs, output), and its tensors' sizes."""
    graph, operators, sizes = idealloc.Graph(), [], {"t0": 24, "t1": 16}
    for number in range(2, chance.randrange(4, 16)):
        kind, name = chance.choice(["mix", "mix", "map", "copy", "cat"]), f"t{number}"
        inputs = chance.choices(list(sizes)[-5:], k=1 if kind == "copy" else chance.randint(1, 3))
        sizes[name] = {"mix": chance.choice([8, 16, 20, 64]),
                       "cat": sum(sizes[one] for one in inputs)}.get(kind, sizes[inputs[0]])
        operators.append((kind, inputs, name))
    for name, size in sizes.items():
        graph.add_tensor(name, size)
    for kind, inputs, name in operators:
        offsets = [sum(sizes[one] for one in inputs[:at]) for at in range(len(inputs))]
        graph.add_operator(kind, inputs, [name], view_of=inputs[0] if kind == "copy" else None,
                           in_place=inputs[:kind == "map"],
                           parts=dict(zip(inputs, offsets)) if kind == "cat" else None)
    graph.inputs, graph.outputs = ["t0", "t1"], [operators[-1][2], chance.choice(list(sizes))]
    return graph, operators, sizes


def results_of(graph, operators, sizes, places):
    """Byte by byte. Only "map" reads no more of its first input than the byte that it replaces."""
    arena = {}

    def read(name):
        return [arena.get((places[name][0], places[name][1] + at)) for at in range(sizes[name])]

    for name in graph.inputs:
        arena |= {(places[name][0], places[name][1] + at): (name, at) for at in range(sizes[name])}
    for kind, inputs, name in operators:
        for at in range(sizes[name]):
            values = [read(one) for one in inputs]
            if kind == "map":
                values = [[own[at]] if one == inputs[0] else own
                          for one, own in zip(inputs, values)]
            flat = tuple(value for own in values for value in own)
            arena[places[name][0], places[name][1] + at] = (
                flat[at] if kind in ("copy", "cat") else hash((name, at, flat)))
    return [read(name) for name in graph.outputs]


@pytest.mark.parametrize("memories", [None, {"fast": 64, "slow": "1MiB"}])
def test_every_plan_gives_the_same_results_and_no_option_does_harm(memories):
    gains = 0
    for seed in range(120):
        chance = random.Random(seed)
        graph, operators, sizes = random_graph(chance)
        if max(sizes.values()) > 130:
            continue
        expected = results_of(graph, operators, sizes, {name: (name, 0) for name in sizes})
        alignment, heads = chance.choice([1, 4, 8, 24]), []
        for reuse, reorder in ("none", False), ("views", False), ("in-place", True):
            problem = graph.problem(reuse=reuse, reorder=reorder, alignment=alignment)
            plan = idealloc.plan(problem, memories=memories)
            places = dict(zip(problem.ids, zip(plan.pools, plan.offsets)))
            order = [operators[at] for at in plan.order[0]] if plan.order else operators
            assert results_of(graph, order, sizes, places) == expected, seed
            assert all(offset % alignment == 0 for offset in plan.offsets)
            heads.append(plan)
        if not memories:
            assert heads[0].makespan >= heads[1].makespan >= heads[2].makespan, seed
            assert heads[2].lower_bound <= heads[2].makespan
        gains += heads[2].makespan < heads[0].makespan
    assert gains > 40


def chain(**tensors):
    graph = idealloc.Graph()
    for name in "abc":
        graph.add_tensor(name, 64, **tensors.get(name, {}))
    graph.inputs, graph.outputs = ["a"], ["c"]
    return graph


def test_pools_keep_tensors_apart_and_call_sites_reach_the_report():
    graph = chain(a={"pool": "io", "call_site": "<b>net.first"})
    graph.add_operator("relu", ["a"], ["b"], in_place=["a"])
    graph.add_operator("relu", ["b"], ["c"], in_place=["b"])
    plan = idealloc.plan(pickle.loads(pickle.dumps(graph.problem(reuse="in-place"))))
    assert (plan.pools, plan.offsets, plan.makespan) == (["io", "", ""], [0, 0, 0], 128)
    idealloc.write(plan, "report.html")
    with open("report.html", encoding="utf-8") as page:
        assert "\\u003cb>net.first" in page.read()


def test_what_an_operator_changes_has_no_view_and_keeps_its_readers_in_order():
    graph = chain()
    graph.add_operator("copy", ["a"], ["b"], view_of="a")
    graph.add_operator("increment", ["a"], [], changes_inputs=True)
    graph.add_operator("add", ["a", "b"], ["c"])
    plan = idealloc.plan(graph.problem(reorder=True))
    assert (plan.makespan, plan.order) == (192, None)


def test_the_branches_of_a_call_share_memory():
    graph, branches = chain(), [idealloc.Graph(), idealloc.Graph()]
    for name, branch in zip("xy", branches):
        branch.add_tensor(name, 1024)
        branch.add_operator("fill", [], [name])
        branch.outputs = [name]
    graph.add_operator("if", ["a"], ["c"], calls=branches)
    assert idealloc.plan(graph.problem()).makespan == 1024 + 128
    branches[0].add_operator("again", [], [], calls=[graph])
    with pytest.raises(idealloc.Error, match="calls itself"):
        graph.problem()


@pytest.mark.parametrize("arguments, keywords, cause", [
    ((["a"], ["z"]), {}, "names 'z', but no such tensor"),
    ((["a"], ["c"]), {"in_place": ["b"]}, "needs that as an input"),
    ((["a"], ["big"]), {"view_of": "a"}, "whose size is not"),
    ((["a", "b"], ["big"]), {"parts": {"a": 0, "b": 32}}, "on another part"),
    ((["a"], ["big"]), {"parts": {"a": 96}}, "or outside")])
def test_a_faulty_operator_is_refused(arguments, keywords, cause):
    graph = chain()
    graph.add_tensor("big", 128)
    with pytest.raises(idealloc.Error, match=f'operator 0, "f", .*{cause}'):
        graph.add_operator("f", *arguments, **keywords)
