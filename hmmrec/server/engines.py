"""The recognizers, classifiers and calculator that requests share."""

import contextlib

import hmmrec
from hmmrec.calculator.process import Calculator
from hmmrec.errors import HmmrecError
from hmmrec.server.per_profile import PerProfile
from hmmrec.server.recognizers import Recognizers
from hmmrec.server.remembering import RememberingCalculator


class Engines:
    """All that is slow to make. The guest's recognizer is loaded at once, so that a bad model stops the start."""

    def __init__(self, model: str | None = None, vocabulary: str = "all") -> None:
        self.model, self.vocabulary = model, vocabulary
        self.recognizer = Recognizers(model, vocabulary)
        self.classifier = PerProfile(lambda profile: hmmrec.Classifier(profile=profile))
        self.recognizer(None).recognize([[(0, 0), (0, 1)]])  # the first reading is the slowest
        self.calculator: Calculator | None = None
        with contextlib.suppress(HmmrecError):  # the pad works without the calc extra
            self.calculator = RememberingCalculator()

    def prepare(self, profile: str) -> None:
        """Make a profile's recognizer ahead of the writer's next stroke."""
        with contextlib.suppress(HmmrecError):  # the next request will report it
            self.recognizer(profile)
