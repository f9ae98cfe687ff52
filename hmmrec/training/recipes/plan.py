"""What a run of any recipe is asked to do."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path

from hmmrec.storage.model_folder import ModelFolder
from hmmrec.training.networks.loop.fitting import Schedule

_ENDLESS = 10**7  # steps
_FEWEST_STEPS = 100  # of a round that was not asked for; fewer would hardly change what aligns


@dataclass(frozen=True)
class Plan:
    """start: the model to go on from. only: the networks to train, if not all; the others are kept from `start`.

    afresh: the networks that start from random weights all the same. steps: for each network, if not its usual number.
    rounds: how often the real data is aligned, each time by the networks as they then are. jobs: the cores to use.
    minutes: for each network, in place of its usual number of steps. There is then one round.
    """

    start: ModelFolder | None = None
    only: Sequence[str] = ()
    afresh: Sequence[str] = ()
    steps: int | None = None
    rounds: int | None = None
    seed: int = 0
    jobs: int = 1
    minutes: float | None = None

    def trains(self, network: str) -> bool:
        return network in self.only or not self.only

    def steps_or(self, usual: int) -> int:
        return self.steps or (_ENDLESS if self.minutes else usual)

    def scheduled(self, usual: Schedule) -> Schedule:
        return replace(usual, steps=self.steps_or(usual.steps), seed=self.seed, jobs=self.jobs, minutes=self.minutes)

    def rounds_of(self, steps: int, usual: int, stem: Path) -> list[tuple[int, Path]]:
        """Return the step at which each round ends, and a folder for what it makes."""
        count = 1 if self.minutes else min(self.rounds or max(min(usual, steps // _FEWEST_STEPS), 1), steps)
        ends = [round(steps * (number + 1) / count) for number in range(count)]
        return [(end, stem.with_name(f"{stem.name}-{end}-of-{steps}")) for end in ends]
