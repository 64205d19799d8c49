from pathlib import Path

import numpy
import onnx
import pytest
from onnx import TensorProto, helper, numpy_helper
from onnx.helper import make_node as node

import idealloc
from idealloc import Error


def value(name, shape=None, kind=TensorProto.FLOAT):
    return helper.make_tensor_value_info(name, kind, shape)


def constant(name, values, kind=numpy.int64):
    return numpy_helper.from_array(numpy.array(values, kind), name)


def save(nodes, shape=(1, 64), constants=(), output=None, **options):
    graph = helper.make_graph(nodes, "g", [value("x", shape)],
                              [output or value(nodes[-1].output[0])], list(constants))
    onnx.save(helper.make_model(graph, opset_imports=[helper.make_opsetid("", 13),
                                                      helper.make_opsetid("own", 1)]),
              "m.onnx", **options)


def sizes(**options):
    problem = idealloc.read("m.onnx", **options)
    return dict(zip(problem.ids, problem["requested"]))


def makespan(**options):
    return idealloc.plan(idealloc.read("m.onnx", **options)).makespan


def test_constants_and_computed_shapes_are_folded():
    save([node("ConstantOfShape", ["extents"], ["weights"]), node("Relu", ["weights"], ["w"]),
          node("MatMul", ["x", "w"], ["y"]), node("Shape", ["y"], ["shape"]),
          node("Slice", ["shape", "one", "two"], ["width"]), node("Div", ["width", "two"], ["h"]),
          node("Concat", ["open", "h"], ["new"], axis=0), node("Reshape", ["y", "new"], ["z"]),
          node("ReduceSum", ["z", "one"], ["sum"])], ["batch", 64],
         [constant("extents", [64, 100]), constant("one", [1]), constant("two", [2]),
          constant("open", [-1])], value("sum", [1, 1]))
    assert sizes(dims={"batch": 3}) == {"x": 768, "y": 1200, "z": 1200, "sum": 24}
    assert sizes(shapes={"x": [3, 64]})["sum"] == 24
    with pytest.raises(Error, match=r'"x" has no known size.*\[batch, 64\].*--dim batch=N'):
        sizes()
    with pytest.raises(Error, match="symbolic dimensions: batch"):
        sizes(dims={"n": 1})


def test_each_option_saves_what_it_should(shell):
    save([node("Tile", ["x", "four"], ["a"]), node("Tile", ["x", "four"], ["b"]),
          node("Flatten", ["a"], ["c"]), node("Relu", ["b"], ["d"]),
          node("ReduceMax", ["c"], ["e"]), node("ReduceMax", ["d"], ["f"]),
          node("Add", ["e", "f"], ["g"])], constants=[constant("four", [1, 4])])
    assert [makespan(reuse=level) for level in ("none", "views", "in-place")] == [3072, 3072, 2304]
    assert makespan(reuse="in-place", reorder=True) == 1296
    figures = shell("idealloc-plan m.onnx --reuse in-place --reorder --json")
    assert figures["makespan"] == 1296 and set(figures["model"]["order"][0][:3]) in (
        {0, 2, 4}, {1, 3, 5})
    assert shell("idealloc-plan m.onnx >&2; idealloc-analyze m.plan.csv --against m.onnx --json")[
        "valid"]


def test_a_tensor_of_unknown_size_is_named():
    save([node("Mine", ["x"], ["y"], domain="own"), node("Relu", ["y"], ["z"]),
          node("NonZero", ["z"], ["found"])], output=value("found", None, TensorProto.INT64))
    with pytest.raises(Error, match='"y" has no known size.*operator Mine.*--shape y=TYPE:N'):
        sizes()
    with pytest.raises(Error, match='"found" has no known size.*NonZero'):
        sizes(shapes={"y": "float16:8"})
    shapes = {"y": "float16:8", "found": [1, 8]}
    assert sizes(shapes=shapes) == {"x": 256, "y": 16, "z": 16, "found": 64}
    assert makespan(shapes=shapes, reuse="in-place") == 272


def test_a_branch_keeps_what_it_uses_alive():
    def branch(operator):
        return helper.make_graph([node("Reshape", ["a", "square"], ["t"]),
                                  node(operator, ["t"], ["u"])], operator, [], [value("u")])
    save([node("Relu", ["x"], ["a"]), node("Neg", ["x"], ["b"]),
          node("If", ["yes"], ["y"], then_branch=branch("Abs"), else_branch=branch("Exp"))],
         constants=[constant("yes", True, bool), constant("square", [8, 8])])
    problem = idealloc.read("m.onnx")
    assert dict(zip(problem.ids, zip(problem.lower, problem.upper))) == {
        "x": (0, 3), "a": (1, 10), "b": (2, 3), "t": (5, 7), "u": (6, 7), "t#5": (8, 10),
        "u#6": (9, 10), "y": (3, 10)}


def test_loops():
    def loop(step):
        body = helper.make_graph(
            [node("Identity", ["go"], ["on"]), step, node("Relu", ["s"], ["row"])], "body",
            [value("i", [], TensorProto.INT64), value("go", [], TensorProto.BOOL), value("s")],
            [value("on", [], TensorProto.BOOL), value("next"), value("row")])
        save([node("Loop", ["five", "", "x"], ["last", "rows"], body=body)],
             constants=[constant("five", 5)])
    loop(node("Add", ["s", "x"], ["next"]))
    assert sizes().items() >= {"s": 256, "last": 256, "rows": 1280}.items()
    loop(node("Concat", ["s", "x"], ["next"], axis=0))
    assert sizes().items() >= {"s": 5 * 256, "last": 6 * 256}.items()


def test_external_data_is_read_only_for_shapes():
    save([node("MatMul", ["x", "w"], ["y"]), node("Tile", ["y", "times"], ["z"])],
         constants=[constant("w", numpy.ones((64, 32)), numpy.float32), constant("times", [3, 1])],
         save_as_external_data=True, size_threshold=0, all_tensors_to_one_file=False)
    Path("w").unlink()
    assert sizes() == {"x": 256, "y": 128, "z": 384}
    Path("times").unlink()
    with pytest.raises(Error, match="Tile|times"):
        sizes()


def test_damage_and_a_missing_package(shell):
    save([node("Relu", ["x"], ["y"])])
    assert "pip install '.[onnx]'" in shell("P=$(which idealloc-plan); PATH= $P m.onnx", 2)
    content = Path("m.onnx").read_bytes()
    for size in range(3, len(content) - 12):
        Path("m.onnx").write_bytes(content[:size])
        with pytest.raises(Error, match="m.onnx: the ONNX model is damaged or cut short"):
            sizes()
