"""A valid model of one operator, for each builtin that TFLite Micro has and each type of input."""

from networks import SAME, Network

KINDS = ("float32", "int8", "int16", "uint8", "int32", "int64", "bool")
SHAPE = [1, 4, 6, 8]
UNARY = """ABS CEIL COS ELU EXP FLOOR HARD_SWISH LOG LOGICAL_NOT NEG QUANTIZE RELU RELU6 ROUND RSQRT
    SIN SQRT SQUARE ZEROS_LIKE""".split()
# With the name of their options, if they need any.
BINARY = {"ADD": "Add", "SUB": "Sub", "MUL": "Mul", "DIV": "Div"} | dict.fromkeys(
    """ADD_N FLOOR_DIV FLOOR_MOD LOGICAL_AND LOGICAL_OR MAXIMUM MINIMUM PRELU
    SQUARED_DIFFERENCE""".split())
COMPARISONS = "EQUAL GREATER GREATER_EQUAL LESS LESS_EQUAL NOT_EQUAL".split()
REDUCTIONS = "MEAN REDUCE_ALL REDUCE_MAX REDUCE_MIN SUM".split()
# Their outputs must have these scales and zero points in int8, and this scale in int16.
NORMALIZING = {"LOGISTIC": (1 / 256, -128, 1 / 32768), "SOFTMAX": (1 / 256, -128, 1 / 32768),
               "TANH": (1 / 128, 0, 1 / 32768), "L2_NORMALIZATION": (1 / 128, 0, 1 / 32768),
               "LOG_SOFTMAX": (16 / 256, 127, 1 / 4096)}
# The constants that follow the input, the output's shape, and the options.
WITH_CONSTANTS = {
    "BATCH_TO_SPACE_ND": ([[1, 1], [[0, 0], [0, 0]]], SHAPE),
    "BROADCAST_TO": ([[2, 4, 6, 8]], [2, 4, 6, 8]),
    "CUMSUM": ([1], SHAPE, "Cumsum", {}),
    "DEPTH_TO_SPACE": ([], [1, 8, 12, 2], "DepthToSpace", {"blockSize": 2}),
    "EXPAND_DIMS": ([0], [1, *SHAPE]),
    "GATHER": ([[0, 2]], [1, 2, 6, 8], "Gather", {"axis": 1}),
    "GATHER_ND": ([[[0, 1]]], [1, 6, 8]),
    "LEAKY_RELU": ([], SHAPE, "LeakyRelu", {"alpha": 0.1}),
    "MIRROR_PAD": ([[[0, 0], [1, 1], [1, 1], [0, 0]]], [1, 6, 8, 8], "MirrorPad", {}),
    "PAD": ([[[0, 0], [1, 1], [1, 1], [0, 0]]], [1, 6, 8, 8]),
    "PADV2": ([[[0, 0], [1, 1], [1, 1], [0, 0]]], [1, 6, 8, 8]),
    "RESHAPE": ([[24, 8]], [24, 8]),
    "RESIZE_BILINEAR": ([[8, 12]], [1, 8, 12, 8], "ResizeBilinear", {}),
    "RESIZE_NEAREST_NEIGHBOR": ([[8, 12]], [1, 8, 12, 8], "ResizeNearestNeighbor", {}),
    "REVERSE_V2": ([[1]], SHAPE),
    "SLICE": ([[0, 1, 0, 0], [1, 2, 6, 8]], [1, 2, 6, 8]),
    "SPACE_TO_BATCH_ND": ([[2, 2], [[0, 0], [0, 0]]], [4, 2, 3, 8]),
    "SPACE_TO_DEPTH": ([], [1, 2, 3, 32], "SpaceToDepth", {"blockSize": 2}),
    "SPLIT_V": ([[4], 1], SHAPE, "SplitV", {"numSplits": 1}),
    "SQUEEZE": ([], SHAPE[1:], "Squeeze", {}),
    "STRIDED_SLICE": ([[0, 1, 0, 0], [1, 3, 6, 8], [1, 1, 1, 1]], [1, 2, 6, 8], "StridedSlice", {}),
    "TRANSPOSE": ([[0, 2, 1, 3]], [1, 6, 4, 8]),
    "UNPACK": ([], SHAPE[1:], "Unpack", {"num": 1})}
WINDOWS = "AVERAGE_POOL_2D CONV_2D DEPTHWISE_CONV_2D L2_POOL_2D MAX_POOL_2D".split()
OTHERS = """ARG_MAX ARG_MIN BATCH_MATMUL CAST CONCATENATION DEQUANTIZE DYNAMIC_UPDATE_SLICE
    EMBEDDING_LOOKUP FILL FULLY_CONNECTED PACK SELECT_V2 SHAPE SPLIT SVDF TRANSPOSE_CONV""".split()
NAMES = sorted([*UNARY, *BINARY, *COMPARISONS, *REDUCTIONS, *NORMALIZING, *WITH_CONSTANTS, *WINDOWS,
                *OTHERS])


class SingleOperator(Network):
    """`kind` is the type of the input that the operator works on."""

    def __init__(self, name, kind, shape=SHAPE, other_shape=None):
        super().__init__(0, kind)
        shape = {"SVDF": [1, 8], "FILL": []}.get(name, shape)
        self.graph.outputs = [self.add(name, self.input(shape), other_shape or shape)]

    def add(self, name, source, other_shape):
        shape = self.shape(source)
        if name in UNARY:
            kind = "int8" if name == "QUANTIZE" else None
            return self.apply(name, [source], self.tensor(shape, kind))
        if name in BINARY:
            return self.apply(name, [source, self.ones(other_shape)], shape, BINARY[name])
        if name in COMPARISONS:
            return self.apply(name, [source, source], self.tensor(shape, "bool"))
        if name in REDUCTIONS:
            return self.apply(name, [source, self.constant([1, 2])], [1, 8], "Reducer")
        if name in NORMALIZING:
            scale, zero, fine_scale = NORMALIZING[name]
            output = self.tensor(shape, **{"int8": {"scales": [scale], "zero": zero},
                                           "int16": {"scales": [fine_scale]}}.get(self.kind, {}))
            if name == "SOFTMAX":
                return self.apply(name, [source], output, "Softmax", beta=1.0)
            return self.apply(name, [source], output, "L2Norm" if name.startswith("L2") else None)
        if name in WINDOWS:
            return self.slide(name, source, shape[3], (3, 3))
        if name in WITH_CONSTANTS:
            constants, shape, options, fields = (*WITH_CONSTANTS[name], None, {})[:4]
            return self.apply(name, [source, *map(self.constant, constants)], shape, options,
                              **fields)
        return self.add_other(name, source)

    def ones(self, shape):
        return self.constant(self.random.integers(1, 2, shape), self.kind)

    def add_other(self, name, source):
        shape, apply, constant = self.shape(source), self.apply, self.constant
        match name:
            case "ARG_MAX" | "ARG_MIN":
                return apply(name, [source, constant(3)], self.tensor(shape[:3], "int32"),
                             name.title().replace("_", ""), outputType=2)
            case "BATCH_MATMUL":
                return apply(name, [source, self.ones([8, 8])], shape, "BatchMatMul")
            case "CAST" | "DEQUANTIZE":
                return apply(name, [source], self.tensor(shape, "float32"))
            case "CONCATENATION":
                return apply(name, [source, source], [1, 8, 6, 8], "Concatenation", axis=1)
            case "DYNAMIC_UPDATE_SLICE":
                return apply(name, [source, self.ones([1, 1, 6, 8]), constant([0, 1, 0, 0])], shape)
            case "EMBEDDING_LOOKUP":
                return apply(name, [constant([0]), source], shape)
            case "FILL":
                return apply(name, [constant(SHAPE), source], SHAPE)
            case "FULLY_CONNECTED":
                return self.dense(source, 5)
            case "PACK":
                return apply(name, [source, source], [2, *shape], "Pack", valuesCount=2)
            case "SELECT_V2":
                return apply(name, [self.input(shape, "bool"), source, source], shape)
            case "SHAPE":
                return apply(name, [source], self.tensor([4], "int32"), "Shape", outType=2)
            case "SPLIT":
                return apply(name, [constant(1), source], shape, "Split", numSplits=1)
            case "SVDF":
                return self.svdf(source, 12, 5)
        filters, bias = self.weights([5, 3, 3, 8])
        return apply(name, [constant([1, 8, 12, 5]), filters, source, bias], [1, 8, 12, 5],
                     "TransposeConv", padding=SAME, strideH=2, strideW=2)
