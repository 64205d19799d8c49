"""Exports small programs, and runs them on ExecuTorch's own runtime."""

import copy

import torch
from executorch.exir import EdgeCompileConfig, ExecutorchBackendConfig, to_edge_transform_and_lower
from executorch.exir.memory_planning import Verifier
from executorch.runtime import Runtime


class Function(torch.nn.Module):
    def __init__(self, function):
        super().__init__()
        self.function = function

    def forward(self, *inputs):
        return self.function(*inputs)


def lowered(module, inputs, partitioner=None, skip_dim_order=False, **export):
    module = module if isinstance(module, torch.nn.Module) else Function(module)
    return to_edge_transform_and_lower(
        torch.export.export(module.eval(), inputs, **export), partitioner=partitioner,
        compile_config=EdgeCompileConfig(_check_ir_validity=False, _skip_dim_order=skip_dim_order))


def planned(edge, planner, **config):
    """The program, which ExecuTorch's Verifier has passed. `edge` stays as it is."""
    own = copy.copy(edge)
    own._edge_programs = copy.deepcopy(edge._edge_programs)
    program = own.to_executorch(ExecutorchBackendConfig(memory_planning_pass=planner, **config))
    for name in program.methods:
        method = program.exported_program(name)
        Verifier(method.graph_module, planner.alloc_graph_input, planner.alloc_graph_output,
                 planner.alloc_mutable_buffers and not planner.share_mutable_buffers,
                 method.graph_signature).verify_storage_reuse()
    return program


def arenas_of(program):
    return program.executorch_program.execution_plan[0].non_const_buffer_sizes


def bits_of(program, *runs):
    """The outputs of one loaded method, for one tuple of inputs after another."""
    loaded = Runtime.get().load_program(program.buffer)
    method = loaded.load_method("forward")
    return [output.contiguous().flatten().view(torch.uint8).tolist() for inputs in runs
            for output in method.execute([one.clone() for one in inputs])]
