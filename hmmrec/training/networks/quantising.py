"""Making an ONNX network multiply in eight bits.

A rounded matrix is stored as the integers that are multiplied, so loading it takes no arithmetic. A second byte for
each weight keeps what rounding lost, for further training. The operators are ONNX Runtime's own, documented in its
``docs/ContribOperators.md``.
"""

from collections import defaultdict
from collections.abc import Mapping
from itertools import count
from typing import Any

import numpy as np
import onnx
from onnx import NodeProto, TensorProto, helper, numpy_helper

HALF = ".half"
"""What follows the name of a matrix in half precision."""
WHOLE, REST, SCALE = ".whole", ".rest", ".scale"
"""What follows a matrix's name in the names of its parts. Its transpose is ``(whole + rest / 256) * scale``."""

DOMAIN = "com.microsoft"
_FEWEST_WEIGHTS = 4096  # smaller matrices gain nothing
_LEVELS = 63  # with more, the sums of two products overflow 16 bits on processors without VNNI
STEPS = 256  # of the rest, in one level
_STRIDED = {(0, 1, 3, 2): "trans", (1, 2, 0, 3): "transBatch"}  # the transposes that a product can take as options


def stored_weights(graph: onnx.GraphProto) -> dict[str, np.ndarray]:
    """Return a graph's arrays by name, with the rounded matrices put together again."""
    stored = {weights.name.removesuffix(HALF): numpy_helper.to_array(weights) for weights in graph.initializer}
    for name in [name.removesuffix(WHOLE) for name in stored if name.endswith(WHOLE)]:
        stored[name] = ((stored[name + WHOLE] + stored[name + REST] / np.float32(STEPS)) * stored[name + SCALE]).T
    for node in graph.node:  # the exporter stores equal arrays once
        if node.op_type == "Identity" and node.input[0] in stored:
            stored[node.output[0]] = stored[node.input[0]]
    return stored


def rewrite(model: onnx.ModelProto, rewriter: "Rewriter") -> None:
    """Give a model the nodes that a rewriter makes of its own."""
    graph = model.graph
    for node in graph.node:
        rewriter.take(node)
    nodes, needed = [], {output.name for output in graph.output}
    for node in reversed(rewriter.nodes):
        if needed.intersection(node.output):
            needed.update(node.input)
            nodes.append(node)
    graph.ClearField("node")
    graph.node.extend(reversed(nodes))
    graph.ClearField("initializer")
    graph.initializer.extend(numpy_helper.from_array(array, name) for name, array in rewriter.arrays.items())
    model.opset_import.append(helper.make_opsetid(DOMAIN, 1))


def options_of(node: NodeProto) -> dict[str, Any]:
    return {option.name: helper.get_attribute_value(option) for option in node.attribute}


class Rewriter:
    """Replaces large products and LSTMs by ones that round their inputs as they run.

    It takes a graph's nodes in order. Those that the new ones make needless are left for the caller to drop.
    """

    def __init__(self, model: onnx.ModelProto) -> None:
        self.nodes: list[NodeProto] = []
        self.arrays = stored_weights(model.graph)
        self._weights = dict(self.arrays)
        self._makers: dict[str, NodeProto] = {}  # of what depends on the weights alone
        self._users: Mapping[str, list[NodeProto]] = defaultdict(list)
        for node in model.graph.node:
            for name in node.input:
                self._users[name].append(node)
        self._shapes = {
            value.name: [axis.dim_value for axis in value.type.tensor_type.shape.dim]  # 0 where it is free
            for value in onnx.shape_inference.infer_shapes(model, data_prop=True).graph.value_info
        } | {name: list(array.shape) for name, array in self.arrays.items()}
        self._names = (f"/{number}" for number in count())
        self._replaced: set[str] = set()
        self._transposed: dict[str, tuple[str, str]] = {}  # from what, and which of `_STRIDED` stands for it

    def take(self, node: NodeProto) -> None:
        if node.output[0] in self._weights:  # it repeats an equal array, and is now stored itself
            return
        if all(name in self._weights or name in self._makers for name in node.input):
            self._makers.update(dict.fromkeys(node.output, node))
        elif node.op_type == "Transpose" and (flag := _STRIDED.get(tuple(options_of(node)["perm"]))):
            self._transposed[node.output[0]] = node.input[0], flag
        self._rewrite(node)

    def _rewrite(self, node: NodeProto) -> None:
        if node.op_type == "LSTM":
            self._recurrence(node)
        elif node.op_type in ("MatMul", "Gemm") and self._is_large(node.input[1]):
            self._product(node)
        elif node.op_type == "MatMul" and any(name in self._transposed for name in node.input):
            self._strided_product(node)
        elif node.output[0] not in self._replaced:
            self.nodes.append(node)

    def _is_large(self, name: str) -> bool:
        is_fixed = name in self._weights or name in self._makers
        return is_fixed and bool(np.prod(self._shapes.get(name, 0)) >= _FEWEST_WEIGHTS)

    def _only_user(self, node: NodeProto, operator: str) -> NodeProto | None:
        users = self._users[node.output[0]]
        return users[0] if [user.op_type for user in users] == [operator] else None

    def _recurrence(self, node: NodeProto) -> None:
        matrices, scales = [], []
        for name in node.input[1:3]:
            matrices.append(self._add("Transpose", self._arranged(name, WHOLE), perm=[0, 2, 1]))
            scale = self._arranged(name, SCALE)
            scales += [scale, self._add("Cast", self._add("Sub", scale, scale), to=TensorProto.INT8)]
        inputs = [node.input[0], *matrices, *node.input[3:], *[""] * (8 - len(node.input)), *scales]
        self.nodes.append(
            helper.make_node("DynamicQuantizeLSTM", inputs, node.output, domain=DOMAIN, **options_of(node))
        )

    def _arranged(self, name: str, part: str) -> str:
        """Return a part of the matrices of an LSTM, which the exporter has cut and stacked by rows."""
        if name in self._weights:
            return self._add("Transpose", self._rounded(name) + part)
        node = self._makers[name]
        arranged = node.input if node.op_type == "Concat" else node.input[:1]
        inputs = [*(self._arranged(own, part) for own in arranged), *node.input[len(arranged) :]]
        return self._add(node.op_type, *inputs, **options_of(node))

    def _product(self, node: NodeProto) -> None:
        given, matrix, *bias = node.input
        names = [*map(self._rounded, self._sources(matrix))]
        whole, scale = (
            self._add("Concat", *(name + part for name in names), axis=-1) if names[1:] else names[0] + part
            for part in (WHOLE, SCALE)
        )
        if not bias and (adding := self._only_user(node, "Add")) and adding.input[0] in self._weights:
            node, bias = adding, [adding.input[0]]
        self._replace(node, self._add("DynamicQuantizeMatMul", given, whole, scale, "", *bias, domain=DOMAIN))

    def _strided_product(self, node: NodeProto) -> None:
        """ONNX Runtime would find these too, but only after it has moved the transposes about and made more."""
        inputs, flags = zip(*(self._transposed.get(name, (name, "")) for name in node.input), strict=True)
        options = {flag + side: 1 for flag, side in zip(flags, "AB", strict=True) if flag}
        self._replace(node, self._add("FusedMatMul", *inputs, domain=DOMAIN, **options))

    def _sources(self, name: str) -> list[str]:
        """Return the stored matrices that a layer's is made of. Each has a row for each output."""
        if name in self._weights:
            return [name]
        node = self._makers[name]
        return list(node.input) if node.op_type == "Concat" else self._sources(node.input[0])

    def _rounded(self, name: str) -> str:
        """Store a matrix in its parts, and return the name that they share."""
        if name in self.arrays:
            self.arrays |= {name + part: array for part, array in _parts(self.arrays.pop(name)).items()}
        return name

    def _replace(self, node: NodeProto, latest: str) -> None:
        """Let the latest node's output stand for that of `node`."""
        assert self.nodes[-1].output[0] == latest
        self.nodes[-1].output[0] = node.output[0]
        self._replaced.add(node.output[0])

    def _array(self, values: Any) -> str:
        self.arrays[name := next(self._names)] = np.asarray(values)
        return name

    def _add(self, operator: str, *inputs: str, **options: Any) -> str:
        self.nodes.append(helper.make_node(operator, inputs, [next(self._names)], **options))
        return self.nodes[-1].output[0]


def _parts(matrix: np.ndarray) -> dict[str, np.ndarray]:
    """Round a matrix, with a scale for each row."""
    scale = np.maximum(np.abs(matrix).max(axis=1) / _LEVELS, np.float32(1e-12))
    whole = np.round(levels := matrix.T / scale)
    rest = np.round((levels - whole) * STEPS).clip(max=STEPS // 2 - 1)
    return {WHOLE: whole.astype(np.int8), REST: rest.astype(np.int8), SCALE: scale}
