"""Seeded random models, with the shapes on which kernel libraries choose between their loops."""

import math

from networks import SAME, VALID, Network

MOST_ELEMENTS = 12_000


class RandomNetwork(Network):
    """Each `add_` method appends operators to `source`, and returns their output or None."""

    def __init__(self, seed):
        super().__init__(seed, ("int8", "int8", "int8", "int16", "float32")[seed % 5])
        height = self.pick(1, 1, 3, 6, 9, 12)
        width = self.pick(16, 23, 40) if height == 1 else self.pick(1, 4, 7, 10)
        self.made = [self.input([self.pick(1, 1, 1, 1, 2), height, width,
                                 self.pick(1, 1, 3, 4, 8, 16, 20, 136)])]
        steps = [self.add_convolution] * 4 + [self.add_depthwise] * 3 + [
            self.add_pointwise, self.add_pointwise, self.add_pooling, self.add_pooling,
            self.add_padding, self.add_binary, self.add_binary, self.add_unary, self.add_view,
            self.add_rare]
        for _ in range(self.pick(1, 2, 3, 5, 8, 14)):
            output = None
            while output is None:
                output = self.pick(*steps)(self.pick(*self.made[-2:], self.made[-1]))
            self.made.append(output)
        read = {tensor for operator in self.graph.operators for tensor in operator.inputs}
        self.graph.outputs = [tensor for tensor in self.made if tensor not in read]
        if self.pick(True, False, False):
            self.graph.outputs.append(self.add_classifier(self.graph.outputs.pop()))

    def pick(self, *choices):
        return choices[self.random.integers(len(choices))]

    def window(self, source, dilates=True):
        is_row = self.shape(source)[1] == 1
        taps = self.pick((3, 3), (self.pick(1, 2, 3, 5), self.pick(1, 2, 3, 4, 5, 7)))
        dilations = (self.pick(1, 2), self.pick(1, 2, 3)) if dilates else (1, 1)
        return {"taps": (1 if is_row and self.pick(0, 1, 1, 1) else taps[0], taps[1]),
                "strides": self.pick((1, 1), (1, 1), (2, 2), (self.pick(1, 3), self.pick(2, 3, 4))),
                "dilations": self.pick((1, 1), (1, 1), (1, 1), dilations),
                "padding": self.pick(SAME, SAME, VALID)}

    def has_room(self, source, channels):
        return math.prod(self.shape(source)[:3]) * channels <= MOST_ELEMENTS

    def is_4_bit(self):
        return self.kind == "int8" and self.random.random() < 0.1

    def add_convolution(self, source):
        channels = self.pick(1, 2, 4, 6, 8, 16, 24)
        is_grouped = (self.kind != "int16" and self.random.random() < 0.08 and
                      channels % 2 == self.shape(source)[3] % 2 == 0)
        if not self.has_room(source, channels):
            return None
        return self.slide("CONV_2D", source, channels, groups=2 if is_grouped else 1,
                          is_4_bit=not is_grouped and self.is_4_bit(), **self.window(source))

    def add_pointwise(self, source):
        channels = self.pick(1, 3, 8, 16, 32, 130)
        if not self.has_room(source, channels):
            return None
        return self.slide("CONV_2D", source, channels, is_4_bit=self.is_4_bit(),
                          strides=self.pick((1, 1), (1, 1), (2, 2), (1, 2)))

    def add_depthwise(self, source):
        depth = self.shape(source)[3]
        channels = depth * (self.pick(1, 2, 8, 12) if depth == 1 else self.pick(1, 1, 1, 2, 4))
        if not self.has_room(source, channels):
            return None
        window = self.pick(self.window(source), self.window(source), self.window(source), {})
        return self.slide("DEPTHWISE_CONV_2D", source, channels, is_4_bit=self.is_4_bit(), **window)

    def add_pooling(self, source):
        return self.slide(self.pick("MAX_POOL_2D", "AVERAGE_POOL_2D"), source,
                          self.shape(source)[3], **self.window(source, dilates=False))

    def add_padding(self, source):
        amounts = [(self.pick(0, 0, most), self.pick(0, 0, most))
                   for most in (0, 1, 2, self.pick(0, 3))]
        return self.pad(source, amounts) if self.has_room(source, self.shape(source)[3]) else None

    def add_binary(self, source):
        shape = self.shape(source)
        name = self.pick("ADD", "ADD", "MUL", "SUB", "MAXIMUM", "MINIMUM")
        other = self.pick(*(tensor for tensor in self.made if self.shape(tensor) == shape))
        if other == source:
            other = self.input(self.pick(shape, [1, 1, 1, shape[3]], [1, shape[1], 1, 1]))
        return self.apply(name, self.pick([source, other], [other, source]), shape,
                          "MaximumMinimum" if name.endswith("MUM") else name.title())

    def add_unary(self, source):
        names = {"int8": ["RELU", "RELU6", "HARD_SWISH", "QUANTIZE", "ABS"],
                 "int16": ["RELU", "QUANTIZE", "ABS"],
                 "float32": ["RELU", "TANH", "LOGISTIC", "NEG", "ABS", "SIN"]}[self.kind]
        return self.apply(self.pick(*names), [source], self.shape(source))

    def add_view(self, source):
        batch, height, width, depth = self.shape(source)
        return self.reshape(source, self.pick([batch, width, height, depth],
                                              [batch, 1, height * width, depth]))

    def add_rare(self, source):
        """Operators that share no memory, but have scratch buffers."""
        batch, height, width, depth = shape = self.shape(source)
        kind = self.pick("mean", "dense", "transposed", "sum", "product")
        if kind == "mean":
            return self.apply("MEAN", [source, self.constant([1, 2])], [batch, 1, 1, depth],
                              "Reducer", keepDims=True)
        if kind == "dense":
            return self.dense(source, self.pick(3, 8), self.kind == "int8" and self.pick(0, 1))
        if kind == "sum" and self.kind != "int16":
            return self.apply("ADD_N", [source] * self.pick(2, 3, 5), shape, "AddN")
        if kind == "product" and self.has_room(source, width):
            return self.apply("BATCH_MATMUL", [source, source], [batch, height, width, width],
                              "BatchMatMul", adjY=True)
        channels, strides = self.pick(2, 5), (self.pick(1, 2), self.pick(1, 2, 3))
        if kind != "transposed" or not self.has_room(source, channels * math.prod(strides)):
            return None
        shape = [batch, height * strides[0], width * strides[1], channels]
        filters, bias = self.weights([channels, self.pick(2, 3), self.pick(2, 3, 4), depth])
        return self.apply("TRANSPOSE_CONV", [self.constant(shape), filters, source, bias], shape,
                          "TransposeConv", padding=SAME, strideH=strides[0], strideW=strides[1])

    def add_classifier(self, source):
        batch, *rest = self.shape(source)
        scores = self.dense(self.reshape(source, [batch, math.prod(rest)]), 12)
        if self.kind != "int16" and self.pick(True, False, False):
            scores = self.svdf(scores, 12, 5)
        if self.pick(True, False, False):
            scores = self.reshape(scores, [batch, 1, 1, 12])
        return self.softmax(scores)
