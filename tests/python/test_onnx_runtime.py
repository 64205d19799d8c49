"""Every tensor's size, against what onnxruntime really makes of the whole model."""

import random
import re
import shlex
from pathlib import Path

import numpy
import onnx
import onnxruntime
import pytest
from onnx import helper, numpy_helper, parser
from onnxruntime import quantization

import idealloc
from idealloc import Error, _onnx_runtime

onnxruntime.set_default_logger_severity(4)


def model_of(text, opset=20, **weights):
    model = parser.parse_model(f'<ir_version: 10, opset_import: ["": {opset}, "com.microsoft": 1, '
                               f'"own": 1]> {text}')
    model.graph.initializer.extend(numpy_helper.from_array(values, name)
                                   for name, values in weights.items())
    return model


def floats(*shape):
    return numpy.random.default_rng(0).random(shape, numpy.float32)


def sizes(model, **options):
    problem = idealloc.read(model, **options)
    return dict(zip(problem.ids, problem["requested"]))


def real_sizes(model, feed):
    exposed = onnx.ModelProto()
    exposed.CopyFrom(model)
    del exposed.graph.output[:], exposed.graph.value_info[:]
    names = [name for node in model.graph.node for name in node.output if name]
    exposed.graph.output.extend(onnx.ValueInfoProto(name=name) for name in names)
    options = onnxruntime.SessionOptions()
    options.graph_optimization_level = onnxruntime.GraphOptimizationLevel.ORT_DISABLE_ALL
    made = onnxruntime.InferenceSession(exposed.SerializeToString(), options).run(names, feed)
    return {name: array.nbytes for name, array in [*feed.items(), *zip(names, made)]}


def check(model, feed, **options):
    ours, real = sizes(model, **options), real_sizes(model, feed)
    assert ours == {name: real[name] for name in ours}
    assert {value.name for value in model.graph.output} <= set(ours)
    return ours


@pytest.fixture
def without_runtime(monkeypatch):
    monkeypatch.setattr(_onnx_runtime, "module", lambda: None)


def random_chain(seed):
    """Of the operators whose shapes take some arithmetic."""
    chance = random.Random(seed)

    def pair(low, high):
        return [chance.randint(low, high), chance.randint(low, high)]

    def window():
        return f"strides = {pair(1, 2)}, " + chance.choice(
            ['auto_pad = "SAME_UPPER"', 'auto_pad = "SAME_LOWER"', "pads = [1, 1, 1, 1]"])
    lines, weights = [], {"w": floats(2, 2, 3, 3), "m": floats(3, 2)}
    for at in range(4):
        weights[f"s{at}"] = numpy.float32([1, 1, *(chance.randint(7, 19) / 10 for _ in "hw")])
        step = chance.choice([
            f'Resize (t{at}, "", s{at})', f"Conv <{window()}> (t{at}, w)",
            f"ConvTranspose <strides = {pair(1, 2)}> (t{at}, w)",
            f"{chance.choice(['MaxPool', 'AveragePool'])} <kernel_shape = {pair(2, 3)}, "
            f"ceil_mode = {chance.randint(0, 1)}, {window()}> (t{at})",
            f"com.microsoft.QuickGelu (t{at})",
            f'Einsum <equation = "nchw,nc->nchw"> (t{at}, m)'])
        lines.append(f"t{at + 1} = {step}")
    shape = [1, 2, *pair(10, 30)]
    text = f"g (float{shape} t0) => (float[] t4) {{ {' '.join(lines)} }}"
    return model_of(text, **weights), shape


@pytest.mark.parametrize("seed", range(60))
def test_random_chains(seed):
    model, shape = random_chain(seed)
    check(model, {"t0": floats(*shape)})


def test_without_the_runtime_no_size_is_too_small(without_runtime):
    for seed in range(150):
        model, shape = random_chain(seed)
        if any(node.domain for node in model.graph.node):
            with pytest.raises(Error, match="pip install onnxruntime"):
                sizes(model)
            continue
        real = real_sizes(model, {"t0": floats(*shape)})
        assert all(size >= real[name] for name, size in sizes(model).items()), seed


def test_a_quantised_and_optimised_model_needs_no_flags():
    onnx.save(model_of("""g (float[n, 3, 16, 16] x) => (float[n, 10] y) {
        a = Conv <pads = [1, 1, 1, 1]> (x, w1) b = Relu (a) c = Conv <pads = [1, 1, 1, 1]> (b, w2)
        d = Add (b, c) e = Sigmoid (d) f = GlobalAveragePool (e) g = Flatten (f) y = Gemm (g, w3) }
        """, w1=floats(16, 3, 3, 3), w2=floats(16, 16, 3, 3), w3=floats(16, 10)), "plain.onnx")

    class Samples(quantization.CalibrationDataReader):
        left = [{"x": floats(1, 3, 16, 16)}]

        def get_next(self):
            return self.left.pop() if self.left else None
    quantization.quantize_static("plain.onnx", "quantised.onnx", Samples(),
                                 quant_format=quantization.QuantFormat.QOperator,
                                 activation_type=quantization.QuantType.QUInt8)
    for source in "plain.onnx", "quantised.onnx":
        options = onnxruntime.SessionOptions()
        options.optimized_model_filepath = "optimised.onnx"
        onnxruntime.InferenceSession(source, options)
        model = onnx.load("optimised.onnx")
        assert any(node.domain.startswith("com.microsoft") for node in model.graph.node)
        check(model, {"x": floats(5, 3, 16, 16)}, dims={"n": 5})


def test_a_decoder_with_a_cache_and_absent_weights():
    model = model_of("""
        g (float[1, seq, 64] x, float[1, 2, past, 16] pk, float[1, 2, past, 16] pv,
           int64[1, "past + seq"] mask) => (float[] y, float[] nk, float[] nv) {
        n = SimplifiedLayerNormalization (x, scale)
        qkv = com.microsoft.MatMulNBits <K = 64, N = 128, bits = 4, block_size = 32> (n, w, scales)
        one = Constant <value_int = 1> () axes = Constant <value_ints = [1]> ()
        sum = ReduceSum <keepdims = 0> (mask, axes) less = Sub (sum, one)
        lengths = Cast <to = 6> (less)
        shape = Shape (mask) width = Gather (shape, one) total = Cast <to = 6> (width)
        a, nk, nv = com.microsoft.GroupQueryAttention <num_heads = 4, kv_num_heads = 2>
            (qkv, "", "", pk, pv, lengths, total)
        y = com.microsoft.SkipSimplifiedLayerNormalization (a, x, scale) }""", scale=floats(64),
                     w=numpy.zeros((128, 2, 16), numpy.uint8), scales=floats(256))
    feed = {"x": floats(1, 11, 64), "pk": floats(1, 2, 7, 16), "pv": floats(1, 2, 7, 16),
            "mask": numpy.ones((1, 18), numpy.int64)}
    expected = check(model, feed, dims={"past": 7, "seq": 11})
    assert expected["nk"] == 2 * 18 * 16 * 4
    onnx.save(model, "m.onnx", save_as_external_data=True, location="weights", size_threshold=0)
    Path("weights").unlink()
    assert sizes("m.onnx", dims={"past": 7, "seq": 11}) == expected


def test_functions_scans_and_branches():
    model = model_of("""g (float[3, 8] x) => (float[] y) { a = own.Wide (x) y = own.Wide (a) }
        <domain: "own", opset_import: ["": 20]>
        Wide (a) => (b) { n = Constant <value_ints = [50, 1]> () t = Tile (a, n)
                          b = ReduceMax (t) }""")
    assert sorted(sizes(model).values()) == [4, 4, 96, 200, 4800]
    model = model_of("""g (float[4] s, float[4, 6] x, bool c) => (float[] y) {
        last, rows = Scan <num_scan_inputs = 1, scan_input_axes = [1],
            body = b (float[] p, float[] q) => (float[] r, float[] t)
            { r = Add (p, q) t = Concat <axis = 0> (r, r) }> (s, x)
        y = If <then_branch = t () => (float[] u) { u = Relu (rows) },
                else_branch = e () => (float[] v) { v = Neg (rows) }> (c) }""")
    real = real_sizes(model, {"s": floats(4), "x": floats(4, 6), "c": numpy.array(True)})
    assert sizes(model).items() >= real.items()


def test_a_declared_shape_counts_only_for_the_inputs_that_it_was_written_for():
    def custom(extent, declared):
        return model_of(f"g (float[{extent}, 64] x) => (float[] y) <float[{declared}, 8] a> "
                        "{ a = own.Mine (x) y = Relu (a) }")
    assert sizes(custom(1, 1))["y"] == sizes(custom("n", 1), dims={"n": 1})["y"] == 32
    assert sizes(custom("n", '"2*n + 1"'), shapes={"x": [3, 64]})["y"] == 7 * 32
    for model, options in ((custom(1, 1), {"shapes": {"x": [8, 64]}}),
                           (custom("n", 1), {"dims": {"n": 3}})):
        with pytest.raises(Error, match="the file's shape is for other inputs"):
            sizes(model, **options)


def test_a_given_shape_is_obeyed_or_refused():
    model = model_of("g (float[4] x) => (float[] y) { a = Add (x, w) y = Relu (a) }", w=floats(4))
    assert sizes(model, shapes={"a": [9]}) == {"x": 16, "a": 36, "y": 36}
    with pytest.raises(Error, match=r'"a" has the shape \[4\], which needs more than \[3\]'):
        sizes(model, shapes={"a": [3]})
    with pytest.raises(Error, match="--shape"):
        sizes(model, shapes={"w": [9]})


def test_one_run_asks_for_all_that_is_missing_in_flags_that_can_be_pasted(shell):
    model = model_of("""g (float[past, 4] p, float["past + seq", 4] m, float["the (odd) one"] o)
        => (float[] y, int64[] found) { a = own.Mine (p) b = Relu (a) y = own.Yours (b, m)
                                        found = NonZero (o) }""")
    model.graph.node[0].output[0] = model.graph.node[1].input[0] = "/block 0/a"
    onnx.save(model, "m.onnx")
    flags = shell("idealloc-plan m.onnx", 2).rpartition("): ")[2]
    assert shlex.split(flags)[1::2] == ["past=N", "seq=N", "the (odd) one=N",
                                        "/block 0/a=TYPE:N,N,...", "y=N,N,...", "found=N,N,..."]
    filled = re.sub(r"\bN(,N,\.\.\.)?", "4", flags.strip().replace("TYPE", "float"))
    assert shell(f"idealloc-plan m.onnx {filled} --json")["buffers"] == 7
    assert "ONNX has no place for a plan" in shell(f"idealloc-plan m.onnx {filled} -o p.onnx", 2)


def test_sizes_that_depend_on_data_are_never_taken_from_a_trial():
    for step in ("NonZero (x)", "Unique (x)", "com.microsoft.Unique (x)", "Expand (x, n)",
                 "com.microsoft.Pad (x, n)", "Range (s, s, s)", 'Resize (x, "", r)'):
        outputs = "y, i, c" if step.startswith("com.microsoft.U") else "y"
        with pytest.raises(Error, match='"y" has no known size'):
            sizes(model_of("g (float[64] x, int64[2] n, float s, float[1] r) => (float[] y) "
                           f"{{ {outputs} = {step} }}"))


def test_each_element_type_has_its_size():
    for name, code in onnx.TensorProto.DataType.items():
        if name in ("UNDEFINED", "STRING"):
            continue
        graph = helper.make_graph([], "g", *[[helper.make_tensor_value_info("x", code, [64])]] * 2)
        packed = numpy_helper.from_array(numpy.zeros(64, helper.tensor_dtype_to_np_dtype(code)))
        assert sizes(helper.make_model(graph)) == {"x": len(packed.raw_data)}, name


def test_newer_operators_work_in_place():
    model = model_of("""g (float[1, 2, 64, 8] cache, float[1, 2, 1, 8] new, int64[1] at)
        => (float[] y) { a = TensorScatter (cache, new, at) b = Swish (a)
        y = com.microsoft.Gelu (b) }""", 24)
    assert idealloc.plan(idealloc.read(model, reuse="in-place")).makespan == 4096 + 64 + 16


BRANCHES = """then_branch = t () => (float[?,?] a) { a = Concat<axis=0>(x, x) },
              else_branch = e () => (float[?,?] b) { b = Relu(x) }"""
GROWING = """body = b (int64 i, bool go, float[?,?] s) => (bool on, float[?,?] t) {
                 on = Identity(go)  t = Concat<axis=0>(s, x) }"""


@pytest.mark.parametrize("has_runtime", [True, False])
def test_slices_in_both_directions(has_runtime, monkeypatch):
    if not has_runtime:
        monkeypatch.setattr(_onnx_runtime, "module", lambda: None)
    chance = random.Random(0)
    ends = [-2**63, -2**31, -9, -8, -1, 0, 3, 8, 9, 2**31 - 1, 2**63 - 1]
    for _ in range(150):
        start, end, step = chance.choice(ends), chance.choice(ends), chance.choice([-3, -1, 1, 2])
        model = model_of("""g (float[8,4] x) => (float[?,?] y, float[?,?] z) {
                                y = Slice(x, s, e, a, d)
                                rows = Slice(all, s, e, a, d)  z = Gather(x, rows) }""",
                         s=numpy.array([start]), e=numpy.array([end]), a=numpy.array([0]),
                         d=numpy.array([step]), all=numpy.arange(8))
        ours, real = sizes(model), real_sizes(model, {"x": floats(8, 4)})
        assert [ours.get(name, 0) for name in "yz"] == [real["y"], real["z"]], (start, end, step)


@pytest.mark.parametrize("text, options", [
    ("g (float[5,40] x) => (int64[2,3] y) { y = NonZero(x) }", {}),
    ("g (float[n,40] x) => (int64[2,n] y) { y = NonZero(x) }", {"dims": {"n": 5}}),
    ("g (float[9] x, bool[9] c) => (float[2] y) { y = Compress(x, c) }", {}),
    ("g (float[9] x, int64[1] k) => (float[2] y) { y, i = TopK(x, k) }", {}),
    ("g (float[9] x, int64[1] s, int64[1] e) => (float[2] y) { y = Slice(x, s, e) }", {}),
    ("g (float[1] x, int64[1] s) => (float[2] y) { y = Expand(x, s) }", {}),
    ("g (float[8,8] x, int64[2] r) => (float[?,?] y) <int64[2] r = {1,1}> { y = Tile(x, r) }", {}),
    ("""g (float[8] x, int64[1] r) => (float[8] y) <int64[1] r = {1}> {
            n = Abs(r)  y = Tile(x, n) }""", {}),
    ("""g (int64 n, float[2] x) => (float[3,2] y) { y = Loop(n, "") <body =
            b (int64 i, bool go) => (bool on, float[2] t) { on = Identity(go)  t = Relu(x) }> }""",
     {})])
def test_a_size_that_depends_on_a_run_needs_a_bound(text, options):
    with pytest.raises(Error, match='"y" has no known size: that of .* depends on the data'):
        sizes(model_of(text), **options)
    bounds = {"y": [2, 200]} | ({"i": [200]} if "TopK" in text else {})
    assert sizes(model_of(text), shapes=bounds, **options)["y"] >= 1600


def test_a_shape_that_only_the_file_gives_is_noted():
    for line in "y = own.Magic(x)", "y = Reshape(x, s)":
        model = model_of(f"g (float[8] x, int64[2] s) => (float[2,4] y) {{ {line} }}")
        assert "taken from the file" in " ".join(idealloc.read(model).notes)


def test_an_input_with_a_default_of_another_size_is_an_input():
    model = model_of("g (float[n] x) => (float[?] y) <float[1] x = {1}> { y = Relu(x) }")
    assert sizes(model, dims={"n": 9}) == {"x": 36, "y": 36}


def test_unequal_branches_get_the_larger_and_are_not_written_over():
    model = model_of(f"""g (bool c, float[1,16] x, float[2,16] w) => (float[1,16] z) {{
                             y = If(c) <{BRANCHES}>  z = Add(y, w) }}""")
    real = real_sizes(model, {"c": numpy.array(True), "x": floats(1, 16), "w": floats(2, 16)})
    assert sizes(model).items() >= real.items()
    assert not any(idealloc.read(model, reuse="in-place")._table.column("inplace") or [])


def test_a_loop_may_grow_a_tensor_up_to_a_bound():
    text = f'g (float[1,4] x%s) => (float[?,?] y) {{ y = Loop(n, "", x) <{GROWING}> }}'
    counted = model_of(text % "", n=numpy.array(6))
    assert sizes(counted).items() >= real_sizes(counted, {"x": floats(1, 4)}).items()
    with pytest.raises(Error, match="--shape y=N"):
        sizes(model_of(text % ", int64 n"))
    for name in "y", "s":
        ours = sizes(model_of(text % ", int64 n"), shapes={name: [7, 4]})
        assert min(ours["y"], ours["s"], ours["t"]) >= 7 * 16


@pytest.mark.parametrize("split, axis", [
    ("(x, three)", 1), ("(x, parts)", 1), ("(x)", 1), ("(x)", -1), ("(x, three)", 0)])
def test_sequences_of_fixed_sizes(split, axis):
    model = model_of(f"""g (float[4,8] x) => (float[?,?] y, float[?,?] z) {{
                             q = SplitToSequence<axis={axis}>{split}  y = SequenceAt(q, last)
                             z = ConcatFromSequence<axis={axis}>(q) }}""",
                     three=numpy.array(3), parts=numpy.array([1, 7]), last=numpy.array(-1))
    y, z = onnxruntime.InferenceSession(model.SerializeToString()).run(None, {"x": floats(4, 8)})
    assert sizes(model) == {"x": 128, "q": 128, "y": y.nbytes, "z": z.nbytes}
