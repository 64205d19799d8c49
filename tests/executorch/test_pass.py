"""Whole programs, on ExecuTorch's own runtime and beside its own planners."""

from pathlib import Path

import idealloc
import pytest
import torch
from executorch.backends.xnnpack.partition.xnnpack_partitioner import XnnpackPartitioner
from executorch.exir import passes, to_edge
from executorch.exir.banked_memory_planning import (Bank, BankPlacementError, TargetMemoryMap,
                                                    banked_memory_planning_pass)
from executorch.exir.memory_planning import (MemoryPlanningAlgorithmSuite, get_node_tensor_specs,
                                             greedy)
from executorch.exir.passes.init_mutable_pass import InitializedMutableBufferPass
from executorch.runtime import Runtime
from idealloc.executorch import MemoryPlanningPass, algorithm
from programs import arenas_of, bits_of, lowered, planned
from torch import nn
from torch._higher_order_ops import map as map_over, scan

MOST = {"reuse": "in-place", "reorder": True}


class Branches(nn.Module):
    """Both wide layers come first, so that another order needs less."""

    def __init__(self):
        super().__init__()
        self.wide = nn.ModuleList(nn.Conv2d(3, 24, 3, padding=1) for _ in range(3))
        self.narrow = nn.ModuleList(nn.Conv2d(24, 4, 1) for _ in range(3))
        self.norm = nn.BatchNorm2d(12)

    def forward(self, image):
        wide = [layer(image).sin() for layer in self.wide]
        joined = torch.cat([layer(one).cos() for layer, one in zip(self.narrow, wide)], 1)
        return (self.norm(joined).relu() + joined).softmax(1)


class Cache(nn.Module):
    def __init__(self):
        super().__init__()
        self.register_buffer("keys", torch.zeros(6, 32))
        self.register_buffer("count", torch.zeros(32))

    def forward(self, key, position):
        before = self.keys.clone()
        self.keys.index_put_((position,), key.sin() + self.count)
        self.count.add_(1)
        return (self.keys.exp() - before).sum(0) * key.cos()


def two_conditions(x):
    first = torch.cond(x.sum() > 0, lambda a: (a @ a).sin(), lambda a: a.cos().flip(0), [x])
    second = torch.cond(x.sum() > 1, lambda a: a.flip(1).exp() @ a, lambda a: torch.cond(
        a.max() > 0, lambda b: b.flip(0) * 2, lambda b: (b @ b).flip(1), [a]), [first])
    return first - second.flip(0)


def loops(rows):
    mapped = map_over(lambda row, other: (row.sin().flip(0) * other).exp(), rows, rows[0].cos())
    last, each = scan(lambda sum_, row: ((sum_.flip(0) + row).tanh(), (sum_ * row).abs()),
                      torch.zeros(16), mapped)
    return last + each


@pytest.fixture(name="branches", scope="module")
def branches_fixture():
    torch.manual_seed(0)
    inputs = (torch.randn(1, 3, 16, 16),)
    return lowered(Branches(), inputs), inputs


def compared(edge, runs, ways=({}, MOST), config=None, **arguments):
    """The arenas of ExecuTorch's own pass, and then of ours in each way."""
    theirs = planned(edge, passes.MemoryPlanningPass(**arguments), **config or {})
    sizes = [sum(arenas_of(theirs))]
    for way in ways:
        planner = MemoryPlanningPass(**arguments, **way)
        ours = planned(edge, planner, **config or {})
        assert bits_of(ours, *runs) == bits_of(theirs, *runs)
        assert planner.results[0].sizes == arenas_of(ours)
        assert planner.results[0].greedy_sizes == arenas_of(theirs)
        sizes.append(sum(arenas_of(ours)))
    assert sizes == sorted(sizes, reverse=True)
    return sizes


@pytest.mark.parametrize("arguments", [
    {}, {"alignment": 4}, {"alignment": 128},
    {"alloc_graph_input": False, "alloc_graph_output": False}])
def test_each_option_saves_more(arguments, branches):
    edge, inputs = branches
    sizes = compared(edge, [inputs], ({}, {"reuse": "in-place"}, MOST), **arguments)
    assert sizes[3] < sizes[2] < sizes[1]


def test_a_delegate_gets_its_padding():
    inputs = (torch.randn(1, 3, 16, 16),)
    edge = lowered(Branches(), inputs, [XnnpackPartitioner()])
    planner = MemoryPlanningPass(**MOST)
    program = planned(edge, planner)
    assert arenas_of(program)[1] == planner.results[0].plan.makespan + 64
    compared(edge, [inputs])


@pytest.mark.parametrize("config", [{}, {"run_reinplace_pass": True}])
def test_a_cache_keeps_its_values_from_run_to_run(config):
    runs = [(torch.randn(1, 32), torch.tensor([at])) for at in (0, 3, 0, 5)]
    initialise = InitializedMutableBufferPass(["keys", "count"])
    compared(lowered(Cache(), runs[0]), runs, config=config | {"passes": [initialise]})


def test_methods_share_a_cache():
    inputs = (torch.randn(1, 32), torch.tensor([2]))
    edge = to_edge({name: torch.export.export(Cache(), inputs) for name in ("forward", "other")})
    outputs = []
    for planner in (passes.MemoryPlanningPass(share_mutable_buffers=True),
                    MemoryPlanningPass(share_mutable_buffers=True, **MOST)):
        program = planned(edge, planner, emit_mutable_buffer_names=True)
        assert arenas_of(program)[2] == 7 * 32 * 4
        loaded = Runtime.get().load_program(program.buffer)
        methods = [loaded.load_method(name) for name in ("forward", "other")]
        outputs.append([methods[at].execute(inputs)[0].tolist() for at in (0, 1, 0)])
    assert outputs[0] == outputs[1] and len(planner.results) == 2


def test_dynamic_shapes_below_their_bounds():
    def function(x):
        return torch.cat([x.sin(), x.cos().unsqueeze(0).squeeze(0)]).exp() + x.sum(0)

    edge = lowered(function, (torch.randn(8, 4),),
                   dynamic_shapes=(({0: torch.export.Dim("rows", min=2, max=12)},),))
    sizes = compared(edge, [(torch.randn(rows, 4),) for rows in (12, 3, 7)])
    assert sizes[2] <= sizes[0]


def test_loops():
    compared(lowered(loops, (torch.randn(4, 16),)), [(torch.randn(4, 16),) for _ in range(2)])


@pytest.mark.parametrize("arguments", [{}, MOST, {"alloc_graph_output": False}])
def test_the_result_of_one_branch_outlives_the_next(arguments):
    """ExecuTorch's own plan gets this wrong, so PyTorch says what is right."""
    torch.manual_seed(0)
    edge = lowered(two_conditions, (torch.randn(8, 8),))
    loaded = Runtime.get().load_program(planned(edge, MemoryPlanningPass(**arguments)).buffer)
    method = loaded.load_method("forward")
    for x in torch.rand(8, 8), -torch.rand(8, 8), torch.zeros(8, 8) - 3:
        torch.testing.assert_close(method.execute([x])[0], two_conditions(x), atol=1e-3, rtol=1e-3)


@pytest.mark.parametrize("arguments", [{}, MOST])
def test_the_result_of_a_lone_branch_may_be_viewed(arguments):
    def viewed(x):
        return torch.cond(x.sum() > 0, lambda a: a.sin(), lambda a: a.cos(), [x]).view(4, 16).exp()
    program = planned(lowered(viewed, (torch.rand(8, 8),)), MemoryPlanningPass(**arguments))
    loaded = Runtime.get().load_program(program.buffer)
    method = loaded.load_method("forward")
    for x, step in (torch.rand(8, 8), torch.sin), (-torch.rand(8, 8), torch.cos):
        torch.testing.assert_close(method.execute([x])[0], step(x).view(4, 16).exp())


def test_the_results_of_branches_stay_within_the_banks():
    def two(x):
        return tuple(torch.cond(x.sum() > limit, lambda a: a.sin(), lambda a: a.cos().flip(0), [x])
                     for limit in (0, 1))

    def arenas_with(slow):
        banks = TargetMemoryMap([Bank(name="fast", size=600, mem_id=1),
                                 Bank(name="slow", size=slow, mem_id=2)])
        return arenas_of(planned(edge, MemoryPlanningPass(memory_map=banks,
                                                          alloc_graph_output=False)))
    edge = lowered(two, (torch.rand(8, 8),))
    _, fast, slow = arenas_with(1 << 20)
    assert fast <= 600 and 256 <= slow <= 1024
    with pytest.raises(BankPlacementError, match="No bank has room"):
        arenas_with(100)


@pytest.mark.parametrize("reuse", ["views", "in-place"])
def test_no_two_outputs_share_bytes(reuse):
    """The caller may write on each, as an optimiser does on gradients."""
    def related(x):
        first, second = x.sin(), x.cos()
        return (first, first.clone(), second.clone().view(64), second.clone(),
                torch.cat([first, x.exp()]))
    program = planned(lowered(related, (torch.rand(8, 8),)), MemoryPlanningPass(reuse=reuse))
    outputs = program.exported_program().graph.output_node().args[0]
    specs = sorted((node.meta["spec"] for node in outputs), key=lambda spec: spec.mem_offset)
    assert len(specs) == 5
    assert all(a.mem_offset + a.nbytes() <= b.mem_offset for a, b in zip(specs, specs[1:]))


def with_presets(kind):
    class Preset(kind):
        def run(self, graph_module, graph_signature=None):
            for node in graph_module.graph.nodes:
                if "cos" in node.name:
                    node.meta["spec"].mem_id = 3
                if "relu" in node.name:
                    node.meta["_share_alloc_with_arg_idx"] = 0
                    node.args[0].meta["spec"] = get_node_tensor_specs(node.args[0])[0]
            return super().run(graph_module, graph_signature)
    return Preset


def test_preset_arenas_and_storage_bases_stay(branches):
    edge, inputs = branches
    theirs = planned(edge, with_presets(passes.MemoryPlanningPass)())
    ours = planned(edge, with_presets(MemoryPlanningPass)(**MOST))
    assert bits_of(ours, inputs) == bits_of(theirs, inputs)
    assert len(arenas_of(ours)) == 4 and 0 < arenas_of(ours)[1] < arenas_of(theirs)[1]
    for node in ours.exported_program().graph.nodes:
        if "cos" in node.name:
            assert node.meta["spec"].mem_id == 3
        if "relu" in node.name:
            assert node.meta["spec"].mem_offset == node.args[0].meta["spec"].mem_offset


def slow_traffic(program):
    return sum(spec.nbytes() for node in program.exported_program().graph.nodes
               if isinstance(node.target, torch._ops.OpOverload)
               for spec in {spec for one in (node, *node.all_input_nodes)
                            for spec in get_node_tensor_specs(one)} if spec.mem_id == 1)


@pytest.mark.parametrize("fast", [3000, 30_000, 60_000, 1 << 20])
def test_banks(fast, branches):
    edge, inputs = branches
    banks = TargetMemoryMap([Bank("SRAM", fast, 2, alignment=64), Bank("DRAM", 1 << 20, 1)])
    theirs = planned(edge, banked_memory_planning_pass(banks))
    for way in {}, MOST:
        ours = planned(edge, MemoryPlanningPass(memory_map=banks, **way))
        assert bits_of(ours, inputs) == bits_of(theirs, inputs)
        assert slow_traffic(ours) <= slow_traffic(theirs) and arenas_of(ours)[2] <= fast
        assert all(spec.mem_offset % 64 == 0 for node in ours.exported_program().graph.nodes
                   for spec in get_node_tensor_specs(node) if spec.mem_id == 2)


def test_banks_that_only_we_can_fill_and_banks_that_are_too_small(branches):
    edge, inputs = branches
    banks = TargetMemoryMap([Bank("SRAM", 30_000, 1), Bank("DRAM", 28_000, 2)])
    with pytest.raises(BankPlacementError):
        planned(edge, banked_memory_planning_pass(banks))
    assert bits_of(planned(edge, MemoryPlanningPass(memory_map=banks, **MOST)), inputs) == bits_of(
        planned(edge, passes.MemoryPlanningPass()), inputs)
    with pytest.raises(BankPlacementError, match="short"):
        planned(edge, MemoryPlanningPass(memory_map=banks))


def test_the_plain_algorithm_joins_a_suite(branches):
    edge, inputs = branches
    programs = [planned(edge, passes.MemoryPlanningPass(MemoryPlanningAlgorithmSuite(algorithms)))
                for algorithms in ([greedy], [algorithm], [greedy, algorithm])]
    assert arenas_of(programs[2]) == arenas_of(programs[1]) <= arenas_of(programs[0])
    assert bits_of(programs[1], inputs) == bits_of(programs[0], inputs)


def test_the_saving_and_the_report(branches, tmp_path):
    planner = MemoryPlanningPass(**MOST)
    planned(branches[0], planner)
    assert "greedy takes" in str(planner.results[0]) and str(planner.results[0]).endswith("% less")
    idealloc.write(planner.results[0].plan, tmp_path / "report.html")
    assert "Call sites" in Path(tmp_path, "report.html").read_text(encoding="utf-8")
    assert {"wide.0", "narrow.2", "norm"} <= set(planner.results[0].plan.problem["call_site"])


@pytest.mark.parametrize("arguments", [
    {"reuse": "overlap"},
    {"memory_planning_algo": MemoryPlanningAlgorithmSuite(), "reorder": True}])
def test_what_makes_no_sense_is_refused(arguments):
    with pytest.raises(idealloc.Error):
        MemoryPlanningPass(**arguments)


def test_the_manuals_example_prints_what_it_says(tmp_path, monkeypatch, capsys):
    page = (Path(__file__).parents[2] / "docs/executorch.md").read_text(encoding="utf-8")
    monkeypatch.chdir(tmp_path)
    exec(page.split("```")[1].removeprefix("python"), {})
    assert f"# {capsys.readouterr().out}" in page and Path("report.html").exists()
