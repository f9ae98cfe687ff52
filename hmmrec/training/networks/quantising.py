"""Making an ONNX network multiply in eight bits.

The stored weights stay as they are, for further training. The nodes added here round them, and ONNX Runtime does that
once, on loading. The operators are its own, documented in its ``docs/ContribOperators.md``.
"""

from collections.abc import Iterator
from itertools import count
from typing import Any

import numpy as np
import onnx
from onnx import NodeProto, TensorProto, helper, numpy_helper

_DOMAIN = "com.microsoft"
_FEWEST_WEIGHTS = 4096  # smaller matrices gain nothing
_LEVELS = 63  # with more, the sums of two products overflow 16 bits on processors without VNNI


def quantise(model: onnx.ModelProto) -> None:
    """Replace the products with large weight matrices, and the LSTMs, by ones that round their inputs as they run."""
    rewriter = _Rewriter(model)
    for node in model.graph.node:
        rewriter.take(node)
    del model.graph.node[:]
    model.graph.node.extend(rewriter.nodes)
    model.opset_import.append(helper.make_opsetid(_DOMAIN, 1))


class _Rewriter:
    def __init__(self, model: onnx.ModelProto) -> None:
        self.nodes: list[NodeProto] = []
        self._fixed = {weights.name for weights in model.graph.initializer}
        self._sizes = {
            value.name: np.prod([axis.dim_value for axis in value.type.tensor_type.shape.dim])
            for value in onnx.shape_inference.infer_shapes(model).graph.value_info
        }
        self._names: Iterator[str] = (f"/rounding/{number}" for number in count())

    def take(self, node: NodeProto) -> None:
        if self._fixed.issuperset(node.input):
            self._fixed.update(node.output)
        options = {option.name: helper.get_attribute_value(option) for option in node.attribute}
        if node.op_type == "LSTM":
            given, *weights = node.input[:3]
            own, recurrent = (self._rounded(self._add("Transpose", name, perm=[0, 2, 1]), 1) for name in weights)
            rest = [*node.input[3:], *[""] * (8 - len(node.input))]
            inputs = [given, own[0], recurrent[0], *rest, *own[1:], *recurrent[1:]]
            node = helper.make_node("DynamicQuantizeLSTM", inputs, node.output, node.name, domain=_DOMAIN, **options)
        elif node.op_type in ("MatMul", "Gemm") and self._is_large(node.input[1]):
            matrix = self._add("Transpose", node.input[1]) if options.get("transB") else node.input[1]
            inputs = [node.input[0], *self._rounded(matrix, 0)[:2], "", *node.input[2:]]
            node = helper.make_node("DynamicQuantizeMatMul", inputs, node.output, node.name, domain=_DOMAIN)
        self.nodes.append(node)

    def _is_large(self, name: str) -> bool:
        return name in self._fixed and self._sizes.get(name, 0) >= _FEWEST_WEIGHTS

    def _rounded(self, matrix: str, axis: int) -> tuple[str, str, str]:
        """Return a matrix in integers, a scale for each of its columns, and their zero points."""
        largest = self._add("ReduceMax", self._add("Abs", matrix), axes=[axis], keepdims=0)
        scale = self._add("Max", self._add("Div", largest, self._number(_LEVELS)), self._number(1e-12))
        each = self._add("Unsqueeze", scale, self._add("Constant", value=numpy_helper.from_array(np.array([axis]))))
        whole = self._add("Cast", self._add("Round", self._add("Div", matrix, each)), to=TensorProto.INT8)
        return whole, scale, self._add("Cast", self._add("Sub", scale, scale), to=TensorProto.INT8)

    def _number(self, value: float) -> str:
        return self._add("Constant", value=numpy_helper.from_array(np.array(value, np.float32)))

    def _add(self, operator: str, *inputs: str, **options: Any) -> str:
        self.nodes.append(helper.make_node(operator, inputs, [next(self._names)], **options))
        return self.nodes[-1].output[0]
