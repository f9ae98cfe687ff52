"""The other meanings that school notation may have. An answer names the one it took; a check tries them all."""

from dataclasses import dataclass, field
from enum import Enum


class Meaning(Enum):
    """A meaning that is not the usual one. The value completes "it follows if ..."."""

    DECIMAL_COMMA = "the comma marks decimals"
    LISTING_COMMA = "the comma parts two values"
    THOUSANDS_POINT = "the point marks thousands"
    MULTIPLYING_POINT = "the point is a multiplication sign"
    DEGREES = "angles are in degrees"
    RADIANS = "angles are in radians"
    NATURAL_LOGARITHM = "log is the natural logarithm"
    BINARY_LOGARITHM = "log is to base 2"
    PLAIN_PERCENT = "a percentage is just so many hundredths"
    PERCENT_OF = "a percentage is taken of what stands before it"
    PERCENT_LABEL = "the % sign only labels the result"
    MIXED_NUMBER = "a number before a fraction is added to it"
    TIMES_FRACTION = "a number before a fraction multiplies it"
    WHOLE_DIVISOR = "the whole product after the division sign is the divisor"
    LEFT_TO_RIGHT = "the divisions are done from left to right"
    POWER_INSIDE = "the exponent belongs to the function's argument"
    SHORT_ARGUMENT = "the function's argument ends with its first letter"
    SHORT_REACH = "the operator applies to one term only"
    LONG_REACH = "the evaluation bar applies to all the terms before it"
    VECTORS = "two entries in brackets are a vector"
    BINOMIALS = "two entries in brackets are a binomial coefficient"
    UNIT_LETTERS = "the letter after the number is a unit"
    NO_UNITS = "the letters after the numbers are variables"
    CAPITALS_MULTIPLY = "neighbouring capitals are multiplied"
    EQUATION_NUMBER = "the number in brackets numbers the line"
    ITEM_NUMBER = "the number before the first point numbers the line"
    COMMA_IS_OR = 'the comma means "or"'
    WRAPPED_LINE = "a line that begins with a sign continues the line above"


@dataclass
class Meanings:
    """The unusual meanings that are `chosen` for one pass over a formula, and those that the pass `met`.

    has_plain_angle, has_inverse: a trigonometric function of a plain number was read, or an inverse one.
    has_hundred: 100 is written somewhere, so a result may have been multiplied by it to make a percentage.
    doubts: meanings that the line at hand may have and that cannot be tried. Each completes "unless ...".
    """

    chosen: frozenset[Meaning] = frozenset()
    met: set[Meaning] = field(default_factory=set)
    notes: list[str] = field(default_factory=list)
    has_plain_angle: bool = False
    has_inverse: bool = False
    has_hundred: bool = False
    doubts: list[str] = field(default_factory=list)

    def takes(self, meaning: Meaning) -> bool:
        """Record that what is being read may have this meaning, and tell whether it has in this pass."""
        self.met.add(meaning)
        return meaning in self.chosen

    def note(self, text: str) -> None:
        """Tell the user, once, how something was understood."""
        if text not in self.notes:
            self.notes.append(text)
