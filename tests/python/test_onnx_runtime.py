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
