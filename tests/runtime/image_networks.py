"""Seeded random models whose peak is in a few layers over a tall image, so that splitting pays."""

from networks import SAME, VALID, Network
from random_networks import RandomNetwork


class ImageNetwork(RandomNetwork):
    def __init__(self, seed, kind=None):
        Network.__init__(self, seed, kind or ("int8", "int8", "int8", "int16", "float32")[seed % 5])
        shape = [1, self.pick(23, 32, 37, 41, 48, 59), self.pick(13, 16, 20, 27),
                 self.pick(1, 3, 4)]
        last = self.input(shape, self.pick(self.kind, self.kind, "float32"))
        if self.graph.tensors[last].type == 0 and self.kind != "float32":
            last = self.apply("QUANTIZE", [last], shape)
        self.made = [last]
        last = self.layer("CONV_2D", last, self.pick(12, 16, 24, 30))
        steps = [self.add_window] * 5 + [self.add_block, self.add_block, self.add_margin,
                                         self.add_binary, self.add_unary, self.add_branches]
        for _ in range(self.pick(1, 2, 3, 4, 6)):
            self.made.append(last)
            last = self.pick(*steps)(last)
        last = self.layer(self.pick("MAX_POOL_2D", "AVERAGE_POOL_2D"), last, self.shape(last)[3],
                          strides=(2, 2))
        self.graph.outputs = [self.layer("CONV_2D", last, self.pick(2, 5, 8))]
        if self.pick(True, False, False, False, False):
            self.graph.outputs.append(self.pick(*self.made))

    def layer(self, name, source, channels, **fixed):
        """With a random window that fits."""
        while True:
            window = {"taps": self.pick((3, 3), (3, 3), (1, 1), (self.pick(1, 2, 4, 5), 3)),
                      "strides": self.pick((1, 1), (1, 1), (1, 1), (2, 2), (self.pick(2, 3), 1)),
                      "dilations": (1, 1) if "POOL" in name else self.pick(*[(1, 1)] * 4, (2, 1)),
                      "padding": self.pick(SAME, SAME, VALID)} | fixed
            if (output := self.slide(name, source, channels, **window)) is not None:
                return output

    def add_window(self, source):
        name = self.pick("CONV_2D", "CONV_2D", "DEPTHWISE_CONV_2D", "DEPTHWISE_CONV_2D",
                         "MAX_POOL_2D", "AVERAGE_POOL_2D")
        depth = self.shape(source)[3]
        return self.layer(name, source, self.pick(8, 16, 21) if name == "CONV_2D" else depth)

    def same_size(self, name, source, channels):
        return self.layer(name, source, channels, strides=(1, 1), padding=SAME)

    def add_block(self, source):
        shape = self.shape(source)
        inner = self.same_size("DEPTHWISE_CONV_2D", source, shape[3])
        if self.pick(True, False):
            inner = self.same_size("CONV_2D", inner, shape[3])
        return self.apply("ADD", self.pick([source, inner], [inner, source]), shape, "Add")

    def add_branches(self, source):
        parts = [self.same_size("CONV_2D", source, 8), self.same_size("CONV_2D", source, 12)]
        return self.apply("CONCATENATION", parts, [*self.shape(source)[:3], 20], "Concatenation",
                          axis=self.pick(3, -1))

    def add_margin(self, source):
        return self.pad(source, [(self.pick(0, 1, most), self.pick(0, 1, most)) if most else (0, 0)
                                 for most in (0, 6, 2, self.pick(0, 0, 3))])


class WideWindowNetwork(ImageNetwork):
    """Its windows are tall and mostly SAME, so that it pays to pad explicitly."""

    def layer(self, name, source, channels, **fixed):
        if "CONV" in name and self.shape(source)[3] <= 16:
            fixed = {"taps": self.pick((5, 5), (7, 7), (7, 3), (6, 4)), "padding": SAME} | fixed
        return super().layer(name, source, channels, **fixed)


class SequenceNetwork(RandomNetwork):
    """Conv1D and pooling over time, bare or between the views that Keras puts around them."""

    def __init__(self, seed):
        Network.__init__(self, seed, ("int8", "int8", "int8", "int16", "float32")[seed % 5])
        self.has_views = self.pick(True, True, False)
        steps, depth = self.pick(300, 501, 1000), self.pick(1, 3, 6)
        last = self.input([1, steps, depth] if self.has_views else [1, 1, steps, depth])
        last = self.over_time("CONV_2D", last, self.pick(16, 24, 32), 1)
        for _ in range(self.pick(0, 1, 2, 3)):
            last = self.pick(self.add_layer, self.add_layer, self.add_residual, self.add_causal,
                             self.add_unary)(last)
        last = self.over_time("MAX_POOL_2D", last, self.shape(last)[-1], 4)
        self.graph.outputs = [self.over_time("CONV_2D", last, 4, 2)]

    def over_time(self, name, source, channels, stride, padding=None):
        *_, steps, depth = self.shape(source)
        is_pooling = "POOL" in name
        is_upright = self.has_views and is_pooling
        shape = [1, steps, 1, depth] if is_upright else [1, 1, steps, depth]
        if self.has_views and self.kind != "int16":
            source = self.apply("EXPAND_DIMS", [source, self.constant(2 if is_upright else -3)],
                                shape)
        elif self.has_views:
            source = self.reshape(source, shape)
        taps, dilation = self.pick(2, 3, 5, 9), 1 if is_pooling else self.pick(1, 1, 1, 2)
        window = [(one, 1) if is_upright else (1, one) for one in (taps, stride, dilation)]
        output = self.slide(name, source, channels, *window,
                            self.pick(SAME, VALID) if padding is None else padding)
        if not self.has_views:
            return output
        return self.reshape(output, [1, max(self.shape(output)[1:3]), channels])

    def add_layer(self, source):
        name = self.pick("CONV_2D", "CONV_2D", "DEPTHWISE_CONV_2D", "AVERAGE_POOL_2D")
        channels = self.pick(8, 16, 20) if name == "CONV_2D" else self.shape(source)[-1]
        return self.over_time(name, source, channels, self.pick(1, 1, 2))

    def add_residual(self, source):
        shape = self.shape(source)
        inner = self.over_time("CONV_2D", source, shape[-1], 1, SAME)
        return self.apply("ADD", [source, inner], shape, "Add")

    def add_causal(self, source):
        amounts = [(0, 0)] * (len(self.shape(source)) - 2) + [(self.pick(2, 8), 0), (0, 0)]
        return self.over_time("CONV_2D", self.pad(source, amounts), 16, 1, VALID)
