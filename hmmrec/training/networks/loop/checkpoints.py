"""The state of one network's training, as an ``.npz`` file: weights, their average, the best so far, and momenta."""

import copy
import math
from collections.abc import Sequence
from pathlib import Path

import numpy as np
import torch
from torch import Tensor, nn

from hmmrec.training.corpora.cache import save_arrays


class State:
    """curve: the step and the tuning errors of each report. best: the average at the report with the fewest."""

    def __init__(self, network: nn.Module, optimisers: Sequence[torch.optim.Optimizer]) -> None:
        self.network, self.optimisers = network, optimisers
        self.average, self.best = copy.deepcopy(network).eval(), copy.deepcopy(network).eval()
        self.step, self.seconds = 0, 0.0
        self.curve: list[tuple[int, float]] = []

    def note(self, errors: float) -> None:
        """Record the average's tuning errors. A tie goes to the later weights."""
        if errors <= min((fewest for _, fewest in self.curve), default=math.inf):
            self.best.load_state_dict(self.average.state_dict())
        self.curve.append((self.step, errors))

    def save(self, path: Path) -> None:
        tensors = {"step": torch.tensor(self.step), "curve": torch.tensor(self.curve, dtype=torch.float64)}
        tensors["seconds"] = torch.tensor(self.seconds)
        for part, module in self._modules().items():
            tensors |= {f"{part}/{name}": tensor for name, tensor in module.state_dict().items()}
        names: dict[torch.Tensor, str] = {weights: name for name, weights in self.network.named_parameters()}
        for optimiser in self.optimisers:
            for weights, state in optimiser.state.items():
                tensors |= {f"optimiser/{names[weights]}/{name}": tensor for name, tensor in state.items()}
        save_arrays(path, {name: tensor.cpu().numpy() for name, tensor in tensors.items()})

    def restore(self, path: Path) -> None:
        for part, module in self._modules().items():
            module.load_state_dict(checkpoint_section(path, part))
        self.restore_optimisers(path)
        self.step = int(checkpoint_section(path, "step")[""])
        self.seconds = float(checkpoint_section(path, "seconds").get("", 0))
        self.curve = [(int(step), errors) for step, errors in checkpoint_section(path, "curve")[""].tolist()]

    def restore_optimisers(self, path: Path) -> None:
        """Take the stored momenta of all weights that still have their shape, as those that gained labels do not."""
        stored: dict[str, dict[str, Tensor]] = {}
        for key, tensor in checkpoint_section(path, "optimiser").items():
            weights_name, name = key.split("/")
            stored.setdefault(weights_name, {})[name] = tensor
        names: dict[torch.Tensor, str] = {weights: name for name, weights in self.network.named_parameters()}
        for optimiser in self.optimisers:
            states = {
                index: state
                for index, weights in enumerate(optimiser.param_groups[0]["params"])
                if (state := stored.get(names[weights]))
                and all(tensor.shape in ((), weights.shape) for tensor in state.values())
            }
            optimiser.load_state_dict({**optimiser.state_dict(), "state": states})

    def _modules(self) -> dict[str, nn.Module]:
        return {"network": self.network, "average": self.average, "best": self.best}


def checkpoint_section(path: Path, part: str) -> dict[str, Tensor]:
    """Return one part of a checkpoint, such as its ``average`` weights."""
    with np.load(path) as arrays:
        return {name.partition("/")[2]: torch.from_numpy(arrays[name]) for name in arrays if name.split("/")[0] == part}
