"""Networks to ONNX and back. Weights are stored once, in two bytes each, for decoding and further training alike."""

import io
import warnings
from collections.abc import Callable, Mapping
from typing import Any

import numpy as np
import onnx
import torch
from onnx import numpy_helper

from hmmrec.errors import ModelError
from hmmrec.training.networks.fixed_point import FixedPoint
from hmmrec.training.networks.quantising import HALF, rewrite, stored_weights

Inputs = Mapping[str, np.ndarray]

_MEASURED = 100  # inputs, on which the ranges of convolutions are measured
_FREE_AXES = {
    **dict.fromkeys(("frames", "rasters", "near", "between"), (0,)),
    **dict.fromkeys(("items", "present", "tokens", "seen", "looks", "sizes", "facts", "options", "scores"), (0, 1)),
    **dict.fromkeys(("pairs", "repeats"), (0, 1, 2)),
    "pixels": (2, 3),
    "line": (0, 2),
}


def to_onnx(network: Any, sample: Inputs) -> bytes:
    """Return a network as an ONNX model that takes inputs like `sample`, of any batch size and length."""
    return _packed(_traced(network, sample))


def to_rounded_onnx(network: Any, draw: Callable[[], Inputs]) -> bytes:
    """Return it as one that multiplies in eight bits, which is faster and a little less exact.

    draw: gives another of its usual inputs at each call.
    """
    model, drawn = _traced(network, draw()), (draw() for _ in range(_MEASURED))
    rewrite(model, FixedPoint(model, ({name: own[name] for name in network.INPUTS} for own in drawn)))
    return _packed(model)


def _traced(network: Any, sample: Inputs) -> onnx.ModelProto:
    axes = {name: {axis: f"{name}{axis}" for axis in _FREE_AXES[name]} for name in network.INPUTS}
    if "frames" in axes and "sizes" in axes:  # these networks take their items as plain rows
        del axes["sizes"][1]
    buffer = io.BytesIO()
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # the tracing exporter is deprecated, but keeps the weights' names and shapes
        torch.onnx.export(
            network.eval(),
            tuple(torch.from_numpy(sample[name]) for name in network.INPUTS),
            buffer,  # type: ignore[arg-type]
            input_names=network.INPUTS,
            output_names=network.OUTPUTS,
            dynamic_axes=axes,
            do_constant_folding=False,  # ONNX Runtime folds them on loading
            opset_version=17,
            dynamo=False,
        )
    return onnx.load_from_string(buffer.getvalue())


def _packed(model: onnx.ModelProto) -> bytes:
    _halve(model.graph)
    _drop_names(model.graph)
    return model.SerializeToString()


def _halve(graph: onnx.GraphProto) -> None:
    """Store the matrices that are not rounded in half precision."""
    casts = []
    for weights in graph.initializer:
        array, name = numpy_helper.to_array(weights), weights.name
        if array.dtype == np.float32 and array.ndim > 1:
            weights.CopyFrom(numpy_helper.from_array(array.astype(np.float16), name + HALF))
            casts.append(onnx.helper.make_node("Cast", [name + HALF], [name], to=onnx.TensorProto.FLOAT))
    nodes = [*casts, *graph.node]
    del graph.node[:]
    graph.node.extend(nodes)


def _drop_names(graph: onnx.GraphProto) -> None:
    """Number the values between nodes. Their paths among the modules take more room than all the scales."""
    numbers: dict[str, str] = {}

    def short(name: str) -> str:
        return numbers.setdefault(name, f"/{len(numbers)}") if name.startswith("/") else name

    for weights in graph.initializer:
        weights.name = short(weights.name)
    for node in graph.node:
        node.ClearField("doc_string")  # it would name the source files
        node.ClearField("name")
        node.input[:], node.output[:] = [*map(short, node.input)], [*map(short, node.output)]


def load_weights(network: torch.nn.Module, data: bytes, source: str) -> None:
    """Set a network's weights to those of a model that `to_onnx` wrote.

    The network may have more labels, after the stored ones, and the parts that it names in ``LATER_PARTS``. It may also
    have layers that are named ``deeper``, which change nothing until they are trained.
    """
    stored = stored_weights(onnx.load_from_string(data).graph)
    for name, tensor in network.state_dict().items():
        is_later = name not in stored and (
            name.split(".")[0] in getattr(network, "LATER_PARTS", ()) or "deeper" in name
        )
        if not tensor.is_floating_point() or is_later:
            continue
        weights = stored.get(name)
        after = getattr(network, "BY_LABEL", {}).get(name.split(".")[0])
        if weights is not None and after is not None:
            weights = _widened(weights, len(tensor), after)
        if weights is None or weights.shape != tensor.shape:
            raise ModelError(f"{source}: its network is of another design, and cannot be trained further")
        tensor.copy_(torch.from_numpy(weights.astype(np.float32)))


def _widened(weights: np.ndarray, rows: int, after: int) -> np.ndarray:
    """Add rows for new labels before the last `after`. They start as average labels that are seldom right."""
    start = weights.mean(axis=0) - 2 * (weights.ndim == 1)
    return np.insert(weights, [len(weights) - after] * max(rows - len(weights), 0), start, axis=0)
