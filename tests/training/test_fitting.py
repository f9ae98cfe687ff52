"""The training loop, on a line that is fitted to noisy points."""

import itertools
from collections import Counter
from types import SimpleNamespace

import numpy as np
import pytest
import torch

from hmmrec.errors import HmmrecError
from hmmrec.training.networks.loop import fitting
from hmmrec.training.networks.loop.checkpoints import checkpoint_section
from hmmrec.training.networks.loop.device import Device
from hmmrec.training.networks.loop.fitting import Schedule, Score, fit, keep_state
from hmmrec.training.networks.loop.muon import _all_orthogonal, _orthogonal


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


def test_a_run_that_is_given_minutes_ends_with_them_and_lowers_its_rate(tmp_path, monkeypatch):
    clock, schedule = itertools.count(), Schedule(10**6, minutes=1)
    monkeypatch.setattr(fitting, "time", SimpleNamespace(monotonic=lambda: next(clock)))
    fit(network(), Slope(), schedule, tmp_path / "line.npz")
    assert 20 <= checkpoint_section(tmp_path / "line.npz", "step")[""] <= 60
    assert schedule.at(200, 59) < schedule.at(200, 1) / 10


@pytest.mark.parametrize("jobs", [1, 2])
def test_a_fast_device_uses_each_batch_again_with_what_the_task_added_to_it(tmp_path, monkeypatch, jobs):
    uses = Counter()

    class Reused(Slope):
        def varied(self, batch):
            uses[batch["name"].item()] += 1
            return batch

        def loss(self, network, batch):
            batch.setdefault("name", batch["x"].sum())
            return super().loss(network, batch)

    monkeypatch.setattr(fitting, "training_device", lambda: Device("cpu", uses=6))
    fit(network(), Reused(), Schedule(300, jobs=jobs), tmp_path / "line.npz")
    assert 300 * 2 / 3 < uses.total() <= 300 * 5 / 6 and len(uses) > 30


def test_matrices_that_are_padded_to_one_size_step_as_they_would_alone():
    matrices = [torch.randn(shape, generator=torch.Generator().manual_seed(0)) for shape in ((5, 40), (33, 35))]
    for padded, matrix in zip(_all_orthogonal(matrices, torch.float32), matrices, strict=True):
        assert torch.allclose(padded, _orthogonal(matrix[None])[0], atol=1e-4)
