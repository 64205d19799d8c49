"""What is known of ONNX's operators by their names alone."""

import onnx

VIEWS = set("Dropout Flatten Identity Reshape Squeeze Unsqueeze".split())
# Each element of the output depends on no other element of an input of its size.
ELEMENTWISE = set("""
    Abs Acos Acosh Add And Asin Asinh Atan Atanh BatchNormalization BitShift BitwiseAnd BitwiseNot
    BitwiseOr BitwiseXor Cast CastLike Ceil Celu Clip Cos Cosh Div Elu Erf Exp Floor Gelu
    HardSigmoid HardSwish LeakyRelu Log Max Mean Min Mish Mod Mul Neg Not Or Pow PRelu Reciprocal
    Relu Round Selu Shrink Sigmoid Sign Sin Sinh Softplus Softsign Sqrt Sub Sum Swish Tan Tanh
    ThresholdedRelu Trilu Where Xor""".split())
# The output is the first input, with some of it changed.
UPDATES = set("Scatter ScatterElements ScatterND TensorScatter".split())
RUNTIMES_ELEMENTWISE = set("BiasGelu FastGelu Gelu QuickGelu".split())
# How many of the first inputs may be written over. A kernel may sum up further ones in its output.
OPERANDS = {"BatchNormalization": 1, "CastLike": 1, "Max": 2, "Mean": 2, "Min": 2, "Sum": 2}
RANDOM = set("""Bernoulli Multinomial RandomNormal RandomNormalLike RandomUniform
    RandomUniformLike""".split())

# Their shapes follow from whole numbers by one obvious rule, so ONNX's inference needs no check.
EXACT = VIEWS | ELEMENTWISE | UPDATES | RANDOM | set("""
    ArgMax ArgMin Concat Constant ConstantOfShape Conv ConvInteger CumSum DequantizeLinear
    DynamicQuantizeLinear Equal Expand Gather GatherElements GatherND Gemm GlobalAveragePool
    GlobalMaxPool Greater GreaterOrEqual InstanceNormalization IsInf IsNaN LayerNormalization Less
    LessOrEqual LogSoftmax LRN MatMul MatMulInteger Pad QLinearConv QLinearMatMul QuantizeLinear
    ReduceL2 ReduceMax ReduceMean ReduceMin ReduceProd ReduceSum RMSNormalization Shape Size Slice
    Softmax Split Tile Transpose""".split())
# Their shapes depend on the data, so a trial run says nothing. Some are onnxruntime's own.
DEPEND_ON_DATA = set("""
    BeamSearch BifurcationDetector Compress DynamicTimeWarping GreedySearch ImageDecoder
    NonMaxSuppression NonZero RemovePadding Sampling SparseAttention StringNormalizer StringSplit
    Tokenizer Unique WhisperBeamSearch""".split())


def is_standard(node: onnx.NodeProto) -> bool:
    return node.domain in ("", "ai.onnx")


def is_runtimes(node: onnx.NodeProto) -> bool:
    """Whether it is one of onnxruntime's own. A few of those are in ONNX's domain."""
    return (node.domain.startswith("com.microsoft")
            or is_standard(node) and node.op_type == "SimplifiedLayerNormalization")


def is_onnxs(node: onnx.NodeProto) -> bool:
    return not is_runtimes(node) and bool(
        onnx.defs.has(node.op_type, "" if is_standard(node) else node.domain))


def is_known(node: onnx.NodeProto) -> bool:
    """If so, it does nothing but compute its outputs."""
    return is_onnxs(node) or is_runtimes(node)


def is_random(node: onnx.NodeProto) -> bool:
    return node.op_type in RANDOM or node.op_type.endswith("Dropout") and any(node.input[2:])


def operands_in_place(node: onnx.NodeProto) -> int:
    """How many of its first inputs the output may be written over."""
    if is_runtimes(node):
        return 1 if node.op_type in RUNTIMES_ELEMENTWISE else 0
    if node.op_type in ELEMENTWISE:
        return OPERANDS.get(node.op_type, 3)
    return 1 if node.op_type in UPDATES else 0
