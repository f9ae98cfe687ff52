"""The training loop, on a line that is fitted to noisy points."""

import numpy as np
import pytest
import torch

from hmmrec.errors import HmmrecError
from hmmrec.training.networks.loop.checkpoints import checkpoint_section
from hmmrec.training.networks.loop.fitting import Schedule, Score, fit, keep_state


class Slope:
    def batches(self, seed):
        rng = np.random.default_rng(seed)
        while True:
            yield {"x": rng.normal(size=(8, 32)).astype(np.float32)}

    def loss(self, network, batch):
        return (network(batch["x"]).float() - 2 * batch["x"]).square().mean()


def network():
    torch.manual_seed(0)
    return torch.nn.Linear(32, 32)


def test_the_weights_with_the_fewest_tuning_errors_are_kept(tmp_path, capsys):
    errors, seen = iter([9, 5, 1, 4]), []

    def report(average):
        seen.append(average.weight.clone())
        return Score(next(errors), "made up")

    best = fit(network(), Slope(), Schedule(150), tmp_path / "line.npz", report)
    assert torch.equal(best.weight, seen[2]) and not torch.equal(best.weight, seen[3])
    assert checkpoint_section(tmp_path / "line.npz", "curve")[""].tolist() == [[50, 5], [100, 1], [150, 4]]
    assert "tuning errors 1 (made up)" in capsys.readouterr().err


def test_a_finished_run_goes_on_with_its_optimisers(tmp_path):
    fit(network(), Slope(), Schedule(7), tmp_path / "first.npz")
    keep_state(tmp_path / "first.npz", b"the exported file")
    for name, exported, steps in (("same", b"the exported file", 9), ("other", b"another file", 2)):
        fit(network(), Slope(), Schedule(2), tmp_path / f"{name}.npz", exported=exported)
        assert checkpoint_section(tmp_path / f"{name}.npz", "optimiser")["bias/step"] == steps


def test_batches_made_beside_the_training_are_the_same(tmp_path):
    alone, beside = (fit(network(), Slope(), Schedule(5, jobs=jobs), tmp_path / f"{jobs}.npz") for jobs in (1, 2))
    assert torch.equal(alone.weight, beside.weight)


def test_a_refusal_while_making_batches_keeps_its_message(tmp_path):
    class Refusing(Slope):
        def batches(self, seed):
            raise HmmrecError("nothing to learn from")

    with pytest.raises(HmmrecError, match=r"^nothing to learn from$"):
        fit(network(), Refusing(), Schedule(1, jobs=2), tmp_path / "line.npz")
