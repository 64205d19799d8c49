"""Builds small .tflite models that really run: quantised, with weights that keep a signal alive."""

import math

import flatbuffers
import numpy
from tflite_micro.tensorflow.lite.micro.python import schema_py_generated as schema

TYPES = {"float32": 0, "int32": 2, "uint8": 3, "int64": 4, "bool": 6, "int16": 7, "int8": 9,
         "int4": 17}
SCALES = {"int8": 1 / 32, "uint8": 1 / 32, "int16": 1 / 4096}
SAME, VALID = 0, 1


def positions(extent, taps, stride, dilation, padding):
    """How many windows fit along one axis."""
    reach = 1 if padding == SAME else (taps - 1) * dilation + 1
    return (extent + stride - reach) // stride


class Network:
    """A model, and the subgraph that is being built. Tensors are their indices."""

    def __init__(self, seed=0, kind="int8"):
        self.random = numpy.random.default_rng(seed)
        self.kind = kind
        self.model = schema.ModelT()
        self.model.version = 3
        self.model.buffers = [schema.BufferT()]
        self.model.operatorCodes, self.model.subgraphs = [], []
        self.start_subgraph()

    def start_subgraph(self):
        self.graph = schema.SubGraphT()
        self.graph.tensors, self.graph.operators = [], []
        self.graph.inputs, self.graph.outputs = [], []
        self.model.subgraphs.append(self.graph)

    def shape(self, tensor):
        return list(self.graph.tensors[tensor].shape)

    def tensor(self, shape, kind=None, scales=None, zero=None, axis=0, is_variable=False):
        kind = kind or self.kind
        tensor = schema.TensorT()
        tensor.name = f"t{len(self.model.subgraphs) - 1}_{len(self.graph.tensors)}"
        tensor.shape, tensor.type = [int(extent) for extent in shape], TYPES[kind]
        tensor.isVariable = is_variable
        if scales is None and kind in SCALES:
            scales, zero = [SCALES[kind]], -3 if kind == "int8" else 0
        if scales is not None:
            tensor.quantization = schema.QuantizationParametersT()
            tensor.quantization.scale = list(scales)
            tensor.quantization.zeroPoint = [zero or 0] * len(scales)
            tensor.quantization.quantizedDimension = axis
        self.graph.tensors.append(tensor)
        return len(self.graph.tensors) - 1

    def input(self, shape, kind=None):
        self.graph.inputs.append(self.tensor(shape, kind))
        return self.graph.inputs[-1]

    def constant(self, values, kind="int32", **quantization):
        values = numpy.asarray(values, "int8" if kind == "int4" else kind)
        index = self.tensor(values.shape, kind, **quantization)
        if kind == "int4":
            pairs = numpy.resize(values, ((values.size + 1) // 2, 2)).astype("uint8") & 15
            values = pairs[:, 0] | pairs[:, 1] << 4
        self.model.buffers.append(schema.BufferT())
        self.model.buffers[-1].data = numpy.frombuffer(values.tobytes(), "uint8")
        self.graph.tensors[index].buffer = len(self.model.buffers) - 1
        return index

    def weights(self, shape, axis=0, per_channel=True, is_4_bit=False):
        """A filter whose output channels are along `axis`, and its bias."""
        channels = shape[axis]
        spread = math.sqrt(3 * channels / math.prod(shape))
        if self.kind == "float32":
            return [self.constant(self.random.uniform(-spread, spread, shape), self.kind),
                    self.constant(self.random.uniform(-0.1, 0.1, channels), self.kind)]
        most = 7 if is_4_bit else 127
        scales = [spread / most] * (channels if per_channel else 1)
        return [self.constant(self.random.integers(-most, most + 1, shape),
                              "int4" if is_4_bit else "int8", scales=scales, axis=axis),
                self.constant(self.random.integers(-50, 50, channels),
                              "int32" if self.kind != "int16" else "int64",
                              scales=[scale * SCALES.get(self.kind, 1) for scale in scales])]

    def apply(self, name, inputs, output, options=None, **fields):
        """Adds an operator. `output` is a tensor, or the shape of a new one."""
        code = getattr(schema.BuiltinOperator, name)
        known = [entry.builtinCode for entry in self.model.operatorCodes]
        if code not in known:
            entry = schema.OperatorCodeT()
            entry.builtinCode, entry.deprecatedBuiltinCode = code, min(code, 127)
            self.model.operatorCodes.append(entry)
        operator = schema.OperatorT()
        operator.opcodeIndex = (known + [code]).index(code)
        operator.inputs = list(inputs)
        operator.outputs = [output if isinstance(output, int) else self.tensor(output)]
        if options:
            operator.builtinOptionsType = getattr(schema.BuiltinOptions, options + "Options")
            operator.builtinOptions = getattr(schema, options + "OptionsT")()
            for field, value in fields.items():
                getattr(operator.builtinOptions, field)  # A misspelt field would be ignored.
                setattr(operator.builtinOptions, field, value)
        self.graph.operators.append(operator)
        return operator.outputs[0]

    def slide(self, name, source, channels, taps=(1, 1), strides=(1, 1), dilations=(1, 1),
              padding=SAME, groups=1, is_4_bit=False):
        """A convolution or pooling. None if its window does not fit."""
        batch, *extents, depth = self.shape(source)
        shape = [batch, *(positions(*axis, padding)
                          for axis in zip(extents, taps, strides, dilations)), channels]
        if min(shape) < 1:
            return None
        fields = {"padding": padding, "strideH": strides[0], "strideW": strides[1]}
        if "POOL" in name:
            return self.apply(name, [source], shape, "Pool2D", filterHeight=taps[0],
                              filterWidth=taps[1], **fields)
        fields |= {"dilationHFactor": dilations[0], "dilationWFactor": dilations[1]}
        if name == "CONV_2D":
            weights = self.weights([channels, *taps, depth // groups], is_4_bit=is_4_bit)
            return self.apply(name, [source, *weights], shape, "Conv2D", **fields)
        weights = self.weights([1, *taps, channels], 3, is_4_bit=is_4_bit)
        return self.apply(name, [source, *weights], shape, "DepthwiseConv2D",
                          depthMultiplier=channels // depth, **fields)

    def pad(self, source, amounts):
        shape = [extent + sum(pair) for extent, pair in zip(self.shape(source), amounts)]
        return self.apply("PAD", [source, self.constant(amounts)], shape, "Pad")

    def reshape(self, source, shape):
        return self.apply("RESHAPE", [source, self.constant(shape)], shape)

    def dense(self, source, units, per_channel=False):
        *outer, depth = self.shape(source)
        weights = self.weights([units, depth], 0, per_channel)
        return self.apply("FULLY_CONNECTED", [source, *weights], [*outer, units], "FullyConnected",
                          keepNumDims=True)

    def softmax(self, source):
        scale, zero = {"int8": (1 / 256, -128), "int16": (1 / 32768, 0)}.get(self.kind, (None, 0))
        output = self.tensor(self.shape(source), scales=scale and [scale], zero=zero)
        return self.apply("SOFTMAX", [source], output, "Softmax", beta=1.0)

    def svdf(self, source, units, memory):
        """An operator with a variable tensor."""
        batch, depth = self.shape(source)
        features = self.weights([units, depth], per_channel=False)[0]
        over_time, bias = self.weights([units, memory], per_channel=False)
        state = self.tensor([batch, units * memory], is_variable=True)
        return self.apply("SVDF", [source, features, over_time, bias, state], [batch, units],
                          "SVDF", rank=1)

    def bytes(self):
        builder = flatbuffers.Builder()
        builder.Finish(self.model.Pack(builder), b"TFL3")
        return bytes(builder.Output())
