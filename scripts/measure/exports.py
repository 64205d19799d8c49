"""The arenas of public models in ExecuTorch, as shares of those of its own `greedy`.

It runs in ExecuTorch's virtual environment. The arguments choose rows by how their names start.
"""

import copy
import sys
import time
from collections.abc import Callable
from typing import Any

import timm
import torch
import torchvision
import transformers
from executorch.backends.xnnpack.partition.xnnpack_partitioner import XnnpackPartitioner
from executorch.exir import ExecutorchBackendConfig, passes, to_edge_transform_and_lower
from executorch.runtime import Runtime
from idealloc.executorch import MemoryPlanningPass

from .running import markdown_header, markdown_row

WAYS: dict[str, dict[str, Any]] = {
    "no options": {}, "in place": {"reuse": "in-place"},
    "and reordered": {"reuse": "in-place", "reorder": True}}

Network = tuple[Any, Any]  # A module, and its input.


def vision(module: Any) -> Network:
    """With untrained batch norms the signal dies out, and any plan gives the same output."""
    for layer in module.modules():
        if isinstance(layer, torch.nn.BatchNorm2d):
            layer.momentum = 1.0
    with torch.no_grad():
        module.train()(torch.randn(2, 3, 224, 224))
    return module, torch.randn(1, 3, 224, 224)


def llama(layers: int) -> Network:
    config = transformers.LlamaConfig(
        num_hidden_layers=layers, hidden_size=576, num_attention_heads=9, num_key_value_heads=3,
        intermediate_size=1536, vocab_size=1024, use_cache=False, return_dict=False)
    return transformers.LlamaModel(config), torch.randint(1024, (1, 512))


def mobile_bert() -> Network:
    config = transformers.MobileBertConfig(num_hidden_layers=6, return_dict=False)
    return transformers.MobileBertModel(config), torch.randint(1024, (1, 128))


def whisper() -> Network:
    model = transformers.WhisperModel(transformers.WhisperConfig(return_dict=False))
    return model.encoder, torch.randn(1, 80, 3000)


NETWORKS: dict[str, Callable[[], Network]] = {
    "mobilenet_v2": lambda: vision(torchvision.models.mobilenet_v2()),
    "mobilenet_v3_small": lambda: vision(torchvision.models.mobilenet_v3_small()),
    "resnet18": lambda: vision(torchvision.models.resnet18()),
    "deit_tiny": lambda: vision(timm.create_model("deit_tiny_patch16_224")),
    "shufflenet_v2, XNNPACK": lambda: vision(torchvision.models.shufflenet_v2_x1_0()),
    "MobileBERT, XNNPACK": mobile_bert,
    "Whisper's encoder, XNNPACK": whisper,
    "Llama, 4 layers, XNNPACK": lambda: llama(4),
    "Llama, 32 layers, XNNPACK": lambda: llama(32)}


def finish(edge: Any, planner: Any) -> tuple[Any, int, float]:
    """The program, the bytes of its arenas, and the seconds that the planner took."""
    run, times = planner.run, []

    def timed(*arguments: Any) -> Any:
        start = time.perf_counter()
        outcome = run(*arguments)
        times.append(time.perf_counter() - start)
        return outcome

    planner.run = timed
    own = copy.copy(edge)  # Planning changes the graph.
    own._edge_programs = copy.deepcopy(edge._edge_programs)
    program = own.to_executorch(ExecutorchBackendConfig(memory_planning_pass=planner))
    sizes = program.executorch_program.execution_plan[0].non_const_buffer_sizes
    return program, sum(sizes), sum(times)


def bits_of(program: Any, example: Any) -> list[bytes]:
    loaded = Runtime.get().load_program(program.buffer)
    return [one.numpy().tobytes() for one in loaded.load_method("forward").execute([example])]


def measure(name: str) -> str:
    torch.manual_seed(0)
    module, example = NETWORKS[name]()
    start = time.perf_counter()
    edge = to_edge_transform_and_lower(
        torch.export.export(module.eval(), (example,)),
        partitioner=[XnnpackPartitioner()] if name.endswith("XNNPACK") else None)
    theirs, greedy, _ = finish(edge, passes.MemoryPlanningPass())
    export_seconds = time.perf_counter() - start
    planners = [MemoryPlanningPass(**way) for way in WAYS.values()]
    programs, sizes, times = zip(*(finish(edge, planner) for planner in planners))
    if bits_of(programs[-1], example) != bits_of(theirs, example):
        raise SystemExit(f"{name}: the outputs differ")
    return markdown_row(name, f"{greedy:,}", *(f"{size / greedy:.3f}" for size in sizes),
                        f"{max(times):.2f} s", f"{export_seconds:.0f} s")


def main() -> None:
    print(markdown_header("model", "greedy", *WAYS, "planning", "export"))
    for name in NETWORKS:
        if name.startswith(tuple(sys.argv[1:]) or ""):
            print(measure(name), flush=True)


if __name__ == "__main__":
    main()
