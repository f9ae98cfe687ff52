"""From the tokens of one row to a SymPy value, by recursive descent. No text is ever evaluated.

expression = term {("+" | "-") term}
term       = signed {["*" | "/"] signed}
signed     = {"+" | "-"} factor
factor     = atom with its scripts, then {"!" | "%"}; a number takes the units after it
"""

import re
from collections.abc import Iterator
from contextlib import contextmanager
from itertools import islice, takewhile

import sympy as sp

from hmmrec.calculator.answer import CalculationError, MalformedError
from hmmrec.calculator.plain_text import plain_row
from hmmrec.calculator.values import arithmetic, operators
from hmmrec.calculator.values.arithmetic import Value
from hmmrec.calculator.values.quantities import DEGREE, Quantity, quantity
from hmmrec.calculator.values.scope import Scope, unknown
from hmmrec.calculator.writing.meanings import Meaning
from hmmrec.calculator.writing.rows import BRACKETS, RELATIONS, letters, split
from hmmrec.calculator.writing.tokens import BIG_OPERATORS, Token, allow_parts, tokenize
from hmmrec.notation.formula import Row, walk
from hmmrec.notation.layout import ABOVE, BELOW, INSIDE, SUB, SUP

COMPARISONS = dict(zip(RELATIONS, (sp.Eq, sp.Lt, sp.Gt, sp.Le, sp.Ge, sp.Ne, sp.Eq), strict=True))
_TIMES = (r"\times", r"\cdot", r"\ast", ".")
_OVER = ("/", r"\div", ":")
_ENDS_TERM = ("+", "-", ",", ";", *RELATIONS, *BRACKETS.values())
_MINUTES = {"′": 60, "′′": 3600}
_ARCS = ("arcsin", "arccos", "arctan", "arccot", "arcsec", "arccsc")
_INDEX = re.compile(r"\(\w*[-+]?\w\)|[nkt][-+]\d")  # as the steps of an iteration have
_ENCLOSED = {r"\lfloor": sp.floor, r"\lceil": sp.ceiling, "|": arithmetic.magnitude}


@contextmanager
def located(token: Token) -> Iterator[None]:
    """Blame `token` for any error that names no place of its own."""
    try:
        yield
    except CalculationError as error:
        error.place = error.place or token.place
        raise


class Parser:
    """Reads one list of tokens from left to right."""

    def __init__(self, tokens: list[Token], scope: Scope) -> None:
        self.tokens = tokens
        self.scope = scope
        self.at = 0
        self.within_bars = False

    def whole(self) -> Value:
        """Return the value of all the tokens."""
        value = self.expression()
        if self.at < len(self.tokens):
            raise _misplaced(self.tokens[self.at])
        return value

    def value_of(self, tokens: list[Token], what: str, owner: Token) -> Value:
        """Return the value of a part of `owner`, which must not be empty."""
        if not tokens:
            raise MalformedError(f"{what} is missing", owner.place)
        return Parser(tokens, self.scope).whole()

    def row(self, row: Row, what: str, owner: Token) -> Value:
        return self.value_of(tokenize(row), what, owner)

    def peek(self, ahead: int = 0) -> str | None:
        """Return the text of a coming token if it is a sign, else its kind in angle brackets."""
        rest = islice(self.tokens, self.at + ahead, None)
        return next((token.text if token.kind == "sign" else f"<{token.kind}>" for token in rest), None)

    def take(self) -> Token:
        if self.at == len(self.tokens):
            raise MalformedError(f"nothing follows {self.tokens[-1].shown}", self.tokens[-1].place)
        self.at += 1
        return self.tokens[self.at - 1]

    def take_sign(self) -> Token:
        token = self.take()
        allow_parts(token)
        return token

    def expression(self) -> Value:
        value = self.term()
        is_percentage = self.tokens[self.at - 1].text == r"\%"
        while self.peek() in ("+", "-"):
            value = self.add_term(value, is_percentage)
        return value

    def add_term(self, value: Value, is_percentage: bool = False) -> Value:
        start, other = self.at, self.term()
        sign, *written = self.tokens[start : self.at]
        is_number = all(token.kind in ("number", "fraction") for token in written[:-1]) and other.is_number
        if written[-1].text == r"\%" and is_number and not is_percentage and self.is_percent_of(value, sign, written):
            other *= value
        with located(sign):
            return arithmetic.add(value, other)

    def is_percent_of(self, value: Value, sign: Token, percentage: list[Token]) -> bool:
        """Tell 80 + 15%, which is 92, from 1 + 15% and ½ + 25%, in which it is a number like any other."""
        meanings, shown = self.scope.meanings, plain_row(percentage[0].place).partition("%")[0] + "%"
        is_share = value.is_Rational and abs(value) <= 1
        if meanings.takes(Meaning.PERCENT_OF) if is_share else not meanings.takes(Meaning.PLAIN_PERCENT):
            change = "raises" if sign.text == "+" else "lowers"
            meanings.note(f"{sign.shown} {shown} {change} what stands before it by {shown} of itself")
            return True
        if value != 1:
            meanings.note(f"{shown} is taken for so many hundredths, not for a part of what stands before it")
        return False

    def term_goes_on(self) -> bool:
        following = self.peek()
        return not (following is None or following in _ENDS_TERM or (following == "|" and self.within_bars))

    def term(self) -> Value:
        evaluated = operators.before_bar(self)
        value = self.signed() if evaluated is None else evaluated
        while self.term_goes_on():
            token = self.tokens[self.at]
            sign = self.take_sign().text if self.peek() in (*_TIMES, *_OVER) else ""
            self.note_sign(sign)
            other = self.divisor(value, sign) if sign in _OVER else self.signed() if sign else self.juxtaposed()
            with located(token):
                value = self.divide(value, other) if sign in _OVER else arithmetic.multiply(value, other, sign)
        return value

    def note_sign(self, sign: str) -> None:
        """Say what is made of a sign, just taken, that has another meaning too."""
        following = [token.text for token in self.tokens[self.at : self.at + 3]]
        if sign == ".":
            self.scope.note("a point that has no digit after it is taken for a multiplication sign")
        elif sign == ":":
            is_clock = self.tokens[self.at - 2].text.isdecimal() and re.fullmatch(r"[0-5]\d", "".join(following[:1]))
            self.scope.note("a colon is taken for a division sign" + "; write a time as 2h30min" * bool(is_clock))

    def is_standard_form(self) -> bool:
        """Tell whether the number just read goes on as 2×10³ does."""
        before, *rest = self.tokens[self.at - 1 : self.at + 2]
        is_number = before.kind == "number" and not before.parts and 1 <= before.number < 10
        return is_number and len(rest) == 2 and rest[0].text in _TIMES and rest[1].text == "10" and SUP in rest[1].parts

    def is_slashed_divisor(self, sign: str) -> bool:
        """Tell whether the divisor just read goes on as a fraction, as in 6÷1/2 and 1/2 / 1/4."""
        around = self.tokens[max(self.at - 5, 0) : self.at + 2]
        are_fractions = [token.text for token in around[1::2]] == ["/"] * 3 and len(around) == 7
        are_proper = are_fractions and 0 < around[0].number < around[2].number and around[4].number < around[6].number
        return self.peek() == "/" and (sign != "/" or are_proper)

    def divisor(self, dividend: Value, sign: str) -> Value:
        if sign == "/" and (self.peek(), self.peek(1)) == ("<number>", "<unit>") and not dividend.has(Quantity):
            return self.number(self.take())  # 1/2 km, unlike 100 km/2 h
        value = self.signed()
        if self.is_slashed_divisor(sign) and not self.scope.meanings.takes(Meaning.LEFT_TO_RIGHT):
            self.scope.note("a÷b/c is taken for a÷(b/c), a division by a fraction")
            return self.divide(value, self.divisor(value, self.take_sign().text))
        if self.is_standard_form():
            if self.scope.meanings.takes(Meaning.WHOLE_DIVISOR):
                self.take_sign()
                return arithmetic.multiply(value, self.factor())
            self.scope.note("a÷b×10ⁿ is worked out from left to right; write a÷(b×10ⁿ) to divide by all of it")
        if self.is_juxtaposed() and self.peek() != "<unit>":
            if not self.scope.meanings.takes(Meaning.WHOLE_DIVISOR):
                self.scope.note("a/bc is worked out from left to right, as (a/b)·c; brackets make it explicit")
                return value
            while self.is_juxtaposed():
                value = arithmetic.multiply(value, self.juxtaposed())
        return value

    def is_juxtaposed(self) -> bool:
        return self.term_goes_on() and self.peek() not in (*_TIMES, *_OVER)

    def juxtaposed(self) -> Value:
        before, token = self.tokens[self.at - 1 : self.at + 1]
        if token.kind == "number" and before.kind == "name" and not before.parts and before.text != r"\pi":
            raise MalformedError(f"an operator is missing between {before.shown} and {token.text}", before.place)
        if token.kind == "number" and letters(before.parts.get(SUP, [])).isdecimal():
            hint = "in LaTeX, a longer exponent needs braces, as in 2^{12}"
            self.scope.note(f"{token.text} is taken for a factor; {hint}")
        return self.factor()

    def divide(self, left: Value, right: Value) -> Value:
        self.scope.require(sp.Ne, right)
        return arithmetic.divide(left, right)

    def signed(self) -> Value:
        negative = False
        while self.peek() in ("+", "-"):
            negative ^= self.take_sign().text == "-"
        return -self.factor() if negative else self.factor()

    def factor(self) -> Value:
        token = self.take()
        with located(token):
            value = self.with_units(self.atom(token), token)
            while self.peek() in ("!", r"\%"):
                mark = self.take()
                double = mark.text == "!" == self.peek() and not mark.parts
                value = arithmetic.factorial(value, double) if mark.text == "!" else value / 100
                value = self.raised(value, self.take() if double else mark)
        return value

    def with_units(self, value: Value, first: Token) -> Value:
        """Return a number times the units after it, and plus its smaller parts, as in 2 h 30 min and 30°15′."""
        if first.kind not in ("number", "fraction"):
            return value
        value *= self.units()
        while value.has(Quantity) and self.peek() == "<number>":
            start, token = self.at, self.take()
            if value.has(DEGREE) and (per_degree := _MINUTES.get(letters(token.parts.get(SUP, [])))):
                value += self.digits(token) * DEGREE / per_degree
            elif ((part := self.number(token) * self.units()) / value).is_number:
                value += part
            else:
                self.at = start
                break
        return value

    def units(self) -> sp.Expr:
        """Return the product of the units that follow, as in km/h, or 1."""
        value = sp.S.One
        while True:
            is_joined = value != 1 and self.peek() in ("/", r"\cdot") and self.peek(1) == "<unit>"
            if not (is_joined or self.peek() == "<unit>"):
                return value
            exponent = -1 if is_joined and self.take_sign().text == "/" else 1
            value *= self.unit(self.take()) ** exponent

    def unit(self, token: Token) -> sp.Expr:
        self.scope.units.add(token.text)
        return self.raised(sp.S.One if self.scope.ignores_units else quantity(token.text), token)

    def raised(self, value: Value, token: Token, *other_parts: str) -> Value:
        """Return `value` with the superscript of `token` applied."""
        allow_parts(token, SUP, *other_parts)
        if not (script := token.parts.get(SUP)):
            return value
        labels = [node.label for node in script]
        if labels == [r"\circ"]:
            self.scope.units.add("°")
            return value * (DEGREE if self.scope.has_degrees and self.scope.in_degrees else sp.pi / 180)
        if value.is_Matrix and labels in (["T"], ["t"], [r"\top"]):
            return value.T
        if labels == ["T"] or (token.kind == "name" and _INDEX.fullmatch(letters(script))):
            self.scope.meanings.doubts.append("a raised symbol is no exponent")
        if set(labels) == {r"\prime"}:
            return operators.primed(self, value, len(labels))
        exponent = self.row(script, "the exponent", token)
        if exponent.is_Rational and exponent.is_negative:
            self.scope.require(sp.Ne, value)
        return arithmetic.power(value, exponent)

    def atom(self, token: Token) -> Value:
        if token.text in BIG_OPERATORS:
            return operators.big_operator(self, token)
        if token.kind == "unit":
            is_money = self.peek() == "<number>" and not token.text.isalpha()  # $5
            return self.unit(token) * (self.number(self.take()) if is_money else 1)
        if token.kind != "sign":
            readers = {"number": self.number, "name": self.name, "function": self.function, "table": self.table}
            return readers.get(token.kind, self.fraction)(token)
        if token.text in BRACKETS or token.text == "|":
            if token.text in "([" and (evaluated := operators.in_brackets(self)) is not None:
                return evaluated
            values, closing = self.bracketed(token)
            if len(values) > 1:
                raise MalformedError("a list in brackets has no value")
            value = arithmetic.scalar(values[0], "what is rounded") if token.text.startswith(r"\l") else values[0]
            return self.raised(_ENCLOSED[token.text](value) if token.text in _ENCLOSED else value, closing)
        if token.text == r"\sqrt":
            content = self.row(token.parts.get(INSIDE, []), "the content of the root", token)
            degree = self.row(token.parts[ABOVE], "the index", token) if token.parts.get(ABOVE) else sp.Integer(2)
            if degree.is_Integer and degree.is_even:
                self.scope.require(sp.Ge, content)
            return self.raised(arithmetic.power(content, arithmetic.divide(sp.S.One, degree)), token, INSIDE, ABOVE)
        if token.text == r"\infty":
            return self.raised(sp.oo, token)
        raise _misplaced(token)

    def bracketed(self, opening: Token) -> tuple[list[Value], Token]:
        """Return the values between a bracket, which has been taken, and its partner; and that partner."""
        allow_parts(opening)
        wanted = BRACKETS.get(opening.text, "|")
        outer, self.within_bars = self.within_bars, opening.text == "|"
        values = [self.expression()] if self.peek() else []
        while self.peek() in (",", ";"):
            self.take_sign()
            values.append(self.expression())
        self.within_bars = outer
        if self.peek() != wanted:
            fault = f"closed by {self.take().shown}" if self.peek() in BRACKETS.values() else "never closed"
            raise MalformedError(f"the bracket {opening.shown} is {fault}", opening.place)
        return values, self.take()

    def digits(self, token: Token) -> sp.Rational:
        value = sp.Rational(token.number)
        if "." in token.text and "(" not in token.text:
            self.scope.decimals.add(token.text)
        if token.text == self.scope.nudged:
            value += sp.Rational(1, 10 ** len(token.text.partition(".")[2]))
        return value

    def number(self, token: Token) -> Value:
        value = self.digits(token)
        if token.text.isdecimal() and not token.parts and self.peek() == "<fraction>":
            parts, takes = self.tokens[self.at].parts, self.scope.meanings.takes
            top, bottom = (letters(parts.get(kind, [])) for kind in (ABOVE, BELOW))
            is_numeric = len(parts) == 2 and top.isdecimal() and bottom.isdecimal()
            is_proper = is_numeric and int(top) < int(bottom)
            if not takes(Meaning.TIMES_FRACTION) if is_proper else is_numeric and takes(Meaning.MIXED_NUMBER):
                self.scope.note(f"{token.text} {top}/{bottom} is taken for a mixed number, not a product")
                return value + self.fraction(self.take())
        return self.raised(value, token)

    def name(self, token: Token) -> Value:
        name, shown = token.name, token.shown
        if token.sequence in self.scope.functions and unknown(name) not in self.scope.values:
            (index,), term = self.scope.functions[token.sequence]
            place = self.row(token.parts[SUB], "the index", token)
            return self.raised(arithmetic.substitute(self.scope.resolve(term, (index,)), {index: place}), token, SUB)
        if any(node.label in self.scope.bound for node in token.parts.get(SUB, ())):
            raise CalculationError(f"the terms {shown} are not known")
        if name in self.scope.functions and name not in self.scope.bound:
            return self.call(token)
        has_value = name in self.scope.bound or unknown(name) in self.scope.values
        if self.peek() == "(" and not has_value:
            is_word = len(shown) > 2 and shown.isalpha() and shown.islower() and shown.isascii()
            if token.text in "foO" or is_word or (token.text in tuple("ghFG") and self.peek(2) == ")"):
                raise CalculationError(f"the function {shown} is not defined: write {shown}(x) = … on a line above")
        if not has_value and any(node.label == r"\prime" for node in token.parts.get(SUP, ())):
            raise CalculationError(f"{shown} is not defined, so its derivative is not known")
        return self.raised(self.scope.settled(self.scope.look_up(name)), token, SUB)

    def call(self, token: Token) -> Value:
        """Return the value of a function that an earlier line defined, or of its derivative."""
        parameters, body = self.scope.functions[token.name]
        script = [node.label for node in token.parts.get(SUP, ())]
        if script == ["-", "1"]:
            raise CalculationError("the calculator does not invert functions")
        if primes := set(script) == {r"\prime"}:
            allow_parts(token, SUP, SUB)
            body = operators.primed(self, body, len(script), parameters)
        body = self.scope.resolve(body, keep=parameters)
        if not script and len(parameters) == 1 and self.is_composed():
            self.scope.note("two functions in a row are composed: fg(x) is f(g(x))")
            return self.scope.settled(arithmetic.substitute(body, {parameters[0]: self.call(self.take())}))
        if self.peek() == "(":
            arguments, closing = self.bracketed(self.take())
            if len(arguments) != len(parameters):
                raise CalculationError(f"{token.shown} takes {len(parameters)} argument(s), not {len(arguments)}")
            body = arithmetic.substitute(body, dict(zip(parameters, arguments, strict=True)))
            body = self.raised(body if primes else self.scope.settled(body), closing)
        return body if primes else self.raised(body, token, SUB)

    def is_composed(self) -> bool:
        """Tell whether the names of defined functions follow, and then an argument."""
        rest = self.tokens[self.at :]
        count = len([*takewhile(lambda token: token.kind == "name" and token.name in self.scope.functions, rest)])
        return 0 < count < len(rest) and rest[count].text == "("

    def function(self, token: Token) -> Value:
        name, closing = token.text, None
        if self.peek() in ("(", "["):
            arguments, closing = self.bracketed(self.take())
            if closing.parts.get(SUP) and len(arguments) == 1 and self.is_power_inside(name, closing):
                arguments, closing = [self.raised(arguments[0], closing)], None
        else:  # sin 2x cos x: the argument runs up to the next function or operator
            arguments = [self.signed()]
            while self.term_goes_on() and self.peek() not in ("<function>", *_TIMES, *_OVER, *BIG_OPERATORS):
                if self.tokens[self.at - 1].kind == "name" and self.scope.meanings.takes(Meaning.SHORT_ARGUMENT):
                    break
                arguments = [arithmetic.multiply(arguments[0], self.juxtaposed())]
            if self.peek() in (r"\cdot", "/") and all(one.kind != "function" for one in self.tokens[self.at :]):
                self.scope.meanings.doubts.append(f"{name} applies to more of what follows it")
        if name in arithmetic.INVERSES and letters(token.script(SUP)) == "-1":
            allow_parts(token, SUP)
            value = self.apply("arc" + name, arguments)
        elif name in ("log", "lg", "ln") and len(arguments) == 1:
            base = self.base(token) if name == "log" else sp.E if name == "ln" else sp.Integer(10)
            self.scope.require(sp.Gt, arguments[0])
            lower = (SUB, BELOW) if name == "log" else ()
            value = self.raised(arithmetic.logarithm(arguments[0], base), token, *lower)
        else:
            value = self.raised(self.apply(name, arguments), token)
        return self.raised(value, closing) if closing else value

    def base(self, log: Token) -> Value:
        if subscript := log.script(SUB):
            return self.row(subscript, "the base", log)
        for meaning, base in ((Meaning.NATURAL_LOGARITHM, sp.E), (Meaning.BINARY_LOGARITHM, sp.Integer(2))):
            if self.scope.meanings.takes(meaning):
                return base
        self.scope.note("log is taken to base 10; ln is the natural logarithm")
        return sp.Integer(10)

    def is_power_inside(self, name: str, closing: Token) -> bool:
        """Tell whether the script of sin(30)° or ln(x+1)² belongs to the argument."""
        script = letters(closing.parts[SUP])
        if script == "∘" or set(script) == {"′"} or self.scope.meanings.takes(Meaning.POWER_INSIDE):
            return set(script) != {"′"}
        self.scope.note(f"the exponent after {name}(…) is applied to the function's value, not to its argument")
        return False

    def apply(self, name: str, arguments: list[Value]) -> Value:
        value = self.scope.settled(arithmetic.apply(name, arguments))
        if name not in _ARCS:
            return value
        if any(node.label == "-" and not node.parts for one in self.tokens for node in walk([[one.place]])):
            self.scope.meanings.doubts.append("an angle in another quadrant is meant")
        if self.scope.in_degrees:
            self.scope.units.add("°")
            return value * 180 / sp.pi * DEGREE
        self.scope.meanings.has_inverse |= not value.free_symbols
        return value

    def fraction(self, token: Token) -> Value:
        if operators.is_leibniz(token):
            return operators.leibniz(self, token)
        top = self.row(token.parts.get(ABOVE, []), "the numerator", token)
        bottom = self.row(token.parts.get(BELOW, []), "the denominator", token)
        return self.raised(self.divide(top, bottom), token, ABOVE, BELOW)

    def table(self, token: Token) -> Value:
        lines = token.node.cells or []
        if token.text == r"\{":
            return self.raised(sp.Piecewise(*(self.case(line, token) for line in lines)), token)
        if len({len(line) for line in lines}) != 1:
            raise MalformedError("the rows of the matrix differ in length")
        cells = [[arithmetic.scalar(self.row(cell, "an entry", token), "an entry") for cell in line] for line in lines]
        if token.text == "(" and [len(line) for line in cells] == [1, 1] and self.is_binomial(token):
            return self.raised(sp.binomial(cells[0][0], cells[1][0]), token)
        matrix = sp.ImmutableMatrix(cells)
        return self.raised(arithmetic.magnitude(matrix) if token.text == "|" else matrix, token)

    def is_binomial(self, token: Token) -> bool:
        """Tell a binomial coefficient from a column vector, which is written alike."""
        if not token.node.binomial:
            return self.scope.meanings.takes(Meaning.BINOMIALS)
        is_vector = self.scope.meanings.takes(Meaning.VECTORS)
        taken = "a vector, not a binomial coefficient" if is_vector else "a binomial coefficient, not a vector"
        self.scope.note(f"two entries in brackets are taken for {taken}")
        return not is_vector

    def case(self, line: list[Row], owner: Token) -> tuple[Value, sp.Basic]:
        """Return the value and the condition on one line of a definition by cases."""
        pieces = [piece for cell in line for piece in split(cell, (",",))[0] if piece]
        if len(pieces) != 2:
            raise MalformedError("each case needs a value and a condition")
        value, spelt = arithmetic.scalar(self.row(pieces[0], "a value", owner), "a case"), letters(pieces[1])
        if spelt in ("otherwise", "else"):
            return value, sp.true
        sides, signs = split(pieces[1][len(spelt) - len(re.sub("^(if|for)", "", spelt)) :], RELATIONS)
        if not signs:
            raise MalformedError("the condition of a case needs a relation", pieces[1])
        ends = [self.row(side, "a side of the condition", owner) for side in sides]
        return value, sp.And(*(COMPARISONS[sign.label](*ends[at : at + 2]) for at, sign in enumerate(signs)))


def _misplaced(token: Token) -> MalformedError:
    if token.text in BRACKETS.values():
        reason = f"the bracket {token.shown} closes nothing, or has nothing before it"
    elif token.text in (*_TIMES, *_OVER, "!", r"\%"):
        reason = f"a value is missing before {token.shown}"
    elif token.text in (",", ";", *RELATIONS):
        reason = f"{token.shown} is out of place"
    elif token.text in (r"\ldots", r"\cdots", r"\vdots", r"\ddots"):
        reason = "dots cannot be filled in: write every term, or use ∑"
    else:
        reason = f"the calculator does not know {token.shown}" if token.text else "a script has no base"
    return MalformedError(reason, token.place)
