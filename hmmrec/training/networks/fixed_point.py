"""Making convolutions keep their planes in eight bits from one layer to the next.

That is faster than floating point, but the range of each layer's values must be known beforehand, so it is
measured on usual inputs. The heads, which have no batch norm, stay unrounded. So do small convolutions: a first layer
would gain no time, and its rounding errors would reach all the others.

ONNX Runtime's own `quantize_static` keeps only the rounded weights, from which training could not go on.
"""

from collections.abc import Iterable, Mapping
from typing import NamedTuple

import numpy as np
import onnx
from onnx import NodeProto, helper

from hmmrec.ink.arrays import Floats
from hmmrec.storage.model_folder import open_network
from hmmrec.training.networks.quantising import DOMAIN, REST, SCALE, STEPS, WHOLE, Rewriter, options_of

_TOP = 255
_RARE = 1e-5  # the share of a layer's values that may lie beyond each end of its range
_KEPT = 100 * _RARE  # of each input's values, at each end
_LEAST_STEP = 1e-6  # of a sum of products, in its output's steps; with less, a bias might not fit in 32 bits


class _Range(NamedTuple):
    """The values of some planes. means: of each channel."""

    low: float
    high: float
    means: Floats


class _Planes(NamedTuple):
    """Rounded planes, which stand for ``(bytes - zero) * step``."""

    name: str
    step: float
    zero: int


def _ranges(model: onnx.ModelProto, usual: Iterable[Mapping[str, np.ndarray]]) -> dict[str, _Range]:
    """Measure what goes into each convolution that has a batch norm, and what comes of it."""
    normed = {node.input[0] for node in model.graph.node if node.op_type == "BatchNormalization"}
    planes: set[str] = set()
    for node in model.graph.node:
        if node.op_type == "Conv" and node.output[0] in normed:
            planes |= {node.input[0], node.output[0]}
        elif node.op_type in ("BatchNormalization", "Relu", "Add", "Resize", "Slice") and node.input[0] in planes:
            planes.add(node.output[0])
    if not (names := sorted(planes - normed)):
        return {}
    opened = onnx.load_from_string(model.SerializeToString())
    opened.graph.output.extend(map(helper.make_empty_tensor_value_info, names))
    network = open_network(opened.SerializeToString())
    ends: dict[str, list[Floats]] = {name: [] for name in names}
    sums, cells = dict.fromkeys(names, np.zeros(1)), dict.fromkeys(names, 0)
    for inputs in usual:
        for name, own in zip(names, network.run(names, inputs), strict=True):
            rising, kept = np.sort(own, axis=None), 1 + int(_KEPT * own.size)
            ends[name].append(np.concatenate([rising[:kept], rising[-kept:]]))
            sums[name], cells[name] = sums[name] + own.sum(axis=(0, 2, 3)), cells[name] + own[:, 0].size
    ranges = {}
    for name in names:
        rising, beyond = np.sort(np.concatenate(ends[name])), int(_RARE * cells[name] * len(sums[name]))
        ranges[name] = _Range(min(rising.item(beyond), 0), max(rising.item(-1 - beyond), 0), sums[name] / cells[name])
    return ranges


class FixedPoint(Rewriter):
    """Rewrites convolutions too. `usual` inputs are drawn only if there are any."""

    def __init__(self, model: onnx.ModelProto, usual: Iterable[Mapping[str, np.ndarray]]) -> None:
        super().__init__(model)
        self._ranges = _ranges(model, usual)
        self._bytes: dict[str, _Planes] = {}

    def _rewrite(self, node: NodeProto) -> None:
        if node.output[0] in self._replaced:
            return
        given = self._bytes.get(node.input[0]) if node.input else None
        if (
            node.op_type == "Conv"
            and self._is_large(node.input[1])
            and (norm := self._only_user(node, "BatchNormalization"))
        ):
            self._convolution(node, norm)
        elif node.op_type == "Add" and all(name in self._bytes for name in node.input):
            inputs = [name for own in node.input for name in self._named(self._bytes[own])]
            last = self._only_user(node, "Relu") or node
            scale = self._scale(last.output[0])
            self._fixed(last, self._add("QLinearAdd", *inputs, *self._named(scale)[1:], domain=DOMAIN), scale)
        elif given and node.op_type in ("Resize", "Slice", "Transpose"):  # the first takes the nearest cell
            self._fixed(node, self._add(node.op_type, given.name, *node.input[1:], **options_of(node)), given)
        elif given and node.op_type == "Shape":
            self._replace(node, self._add("Shape", given.name))
        else:
            super()._rewrite(node)

    def _convolution(self, node: NodeProto, norm: NodeProto) -> None:
        """Convolve with the matrix of a `Convolution`, with the batch norm in its scales and its bias."""
        source, last = node.input[0], self._only_user(norm, "Relu") or norm
        if source not in self._bytes:
            scale = self._scale(source)
            self._bytes[source] = scale._replace(name=self._add("QuantizeLinear", source, *self._named(scale)[1:]))
        given, scale = self._bytes[source], self._scale(last.output[0])
        (kernel,) = map(self._rounded, self._sources(node.input[1]))
        outputs, channels, *window = self._shapes[node.input[1]]
        gain, shift, mean, variance = (self._weights[name] for name in norm.input[1:])
        gain = gain / np.sqrt(variance + options_of(norm)["epsilon"])
        steps = gain * self.arrays[kernel + SCALE]
        steps[np.abs(steps) * given.step < _LEAST_STEP * scale.step] = _LEAST_STEP * scale.step / given.step
        lost = np.tile(self._ranges[source].means, np.prod(window)) @ self.arrays[kernel + REST] / STEPS  # on average
        bias = np.round(((shift - gain * mean) / steps + lost) / given.step).astype(np.int32)
        whole = self._add("Reshape", kernel + WHOLE, self._array([*window, channels, outputs]))
        weights = self._add("Transpose", whole, perm=[3, 2, 0, 1]), self._array(steps), self._array(np.int8(0))
        inputs = *self._named(given), *weights, *self._named(scale)[1:], self._array(bias)
        self._replaced.add(norm.output[0])
        self._fixed(last, self._add("QLinearConv", *inputs, **options_of(node)), scale)

    def _scale(self, name: str) -> _Planes:
        """After a ReLU the range starts at 0, so rounding does the ReLU's work."""
        low, high, _ = self._ranges[name]
        step = max(high - low, 1e-3) / _TOP
        return _Planes("", step, round(-low / step))

    def _named(self, planes: _Planes) -> list[str]:
        return [planes.name, self._array(np.float32(planes.step)), self._array(np.uint8(planes.zero))]

    def _fixed(self, node: NodeProto, name: str, scale: _Planes) -> None:
        """Let some bytes stand for the output of `node`."""
        self._bytes[node.output[0]] = planes = scale._replace(name=name)
        self._replace(node, self._add("DequantizeLinear", *self._named(planes)))
