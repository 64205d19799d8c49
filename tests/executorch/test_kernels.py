"""Each operator that may share bytes is run so, on ExecuTorch's own runtime."""

import pytest
import torch
from executorch.exir import passes
from executorch.exir.memory_planning import get_node_tensor_specs
from idealloc import _executorch_operators as operators
from idealloc.executorch import MemoryPlanningPass
from programs import bits_of, lowered, planned
from torch.nn import functional

WIDE = 300  # The optimised layer norm takes another path from 256 on.
UNARY = [getattr(torch, name) for name in """abs ceil cos erf exp floor log neg reciprocal relu
         round rsqrt sigmoid sin sqrt tanh""".split()] + [
    functional.elu, functional.gelu, functional.hardtanh, functional.leaky_relu,
    lambda x: x.clamp(0.5, 1), lambda x: x ** 3, lambda x: x.softmax(0), lambda x: x.softmax(2),
    lambda x: functional.layer_norm(x, [WIDE]), lambda x: functional.layer_norm(x, [5, WIDE]),
    lambda x: functional.layer_norm(x, [WIDE], torch.full([WIDE], 2.0), torch.ones(WIDE)),
    lambda x: functional.batch_norm(x, torch.full([5], 0.5), torch.full([5], 2.0))]
BINARY = [torch.add, torch.sub, torch.mul, torch.div, torch.maximum, torch.minimum, torch.pow,
          lambda a, b: torch.where(a > b, a, b)]
LOGICAL = [torch.bitwise_and, torch.bitwise_or, torch.logical_and,
           lambda a, b: torch.bitwise_not(a), lambda a, b: torch.logical_not(a)]
COPIES = [lambda x: x.unsqueeze(1), lambda x: x.unsqueeze(0).squeeze(0), torch.clone,
          lambda x: x.expand(1, 3, 5, WIDE), lambda x: x.view(15, WIDE), torch.ops.aten.alias_copy]


def everything(x, y, row):
    """Each operator gets operands of its own, which die there."""
    def fresh(source=x):
        return source.flip(0)

    results = [function(fresh()) for function in UNARY + COPIES]
    for function in BINARY:
        results += [function(fresh(), y), function(y, fresh()), function(fresh(), row),
                    function(row, fresh())]
    results += [function(fresh() > 1, fresh(y) > 1) for function in LOGICAL]
    return results + [torch.cat([fresh(), fresh(y)])]


@pytest.mark.parametrize("skip_dim_order", [False, True])
def test_each_operator_gives_the_same_bits_on_its_input(skip_dim_order):
    """The planner shares only where that helps, so here each output is forced on its input."""
    torch.manual_seed(0)
    inputs = torch.rand(3, 5, WIDE) * 2 + 0.1, torch.rand(3, 5, WIDE) * 2, torch.rand(WIDE) + 0.5
    edge = lowered(everything, inputs, skip_dim_order=skip_dim_order)
    shared = set()

    class Forced(passes.MemoryPlanningPass):
        def run(self, graph_module, graph_signature=None):
            for node in graph_module.graph.nodes:
                for source in filter(None, [operators.viewed_by(node),
                                            *operators.overwritable_by(node)]):
                    readers = [user for user in source.users if "gt" not in user.name]
                    if source.op != "placeholder" and readers == [node]:
                        own, base = (get_node_tensor_specs(one)[0] for one in (node, source))
                        own.storage_base = base
                        shared.add(operators.name_of(node))
                        break
                for part, offset in operators.parts_of(node):
                    spec = get_node_tensor_specs(part)[0]
                    spec.storage_base, spec.storage_base_offset = node.meta["spec"], offset
                    shared.add("cat")
            return super().run(graph_module, graph_signature)

    expected = bits_of(planned(edge, passes.MemoryPlanningPass()), inputs)
    assert bits_of(planned(edge, Forced()), inputs) == expected
    other_clone = "dim_order_ops::_clone_dim_order" if skip_dim_order else "aten::clone"
    listed = operators.COPIES | operators.ELEMENTWISE | operators.BY_ROWS | {"cat"}
    assert shared == listed - {other_clone}
    assert bits_of(planned(edge, MemoryPlanningPass(reuse="in-place")), inputs) == expected


@pytest.mark.parametrize("function", [
    lambda x: x.flip(0).expand(2, 4, 4), lambda x: torch.cat([x.flip(0), x.flip(1)], 2),
    lambda x: x.sum(1, keepdim=True) + x, lambda x: (x > 0) * x,
    lambda x: x.repeat(1, 3, 1, 1).clone(memory_format=torch.channels_last)])
def test_these_would_move_bytes_and_share_nothing(function):
    planner = MemoryPlanningPass(reuse="in-place")
    method = planned(lowered(function, (torch.rand(1, 4, 4),)), planner).exported_program()
    for node in method.graph.nodes:
        assert not (operators.viewed_by(node) or operators.parts_of(node)), node
        assert not any(one.meta["spec"].shape != node.meta["spec"].shape
                       or one.meta["spec"].dtype != node.meta["spec"].dtype
                       for one in operators.overwritable_by(node)), node
