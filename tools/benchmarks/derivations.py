"""Made-up school working, right or with one slip. It imports nothing of hmmrec or SymPy: all is right by construction.

A family does its arithmetic in fractions and passes each new number through `Pupil.gets`. At one such place the pupil
may slip, and then works on correctly from the wrong number, as pupils do.
"""

import math
import random
from collections.abc import Callable
from dataclasses import dataclass
from fractions import Fraction


@dataclass(frozen=True)
class Derivation:
    """Lines of LaTeX, and the place of the one that does not follow, if any."""

    family: str
    lines: list[str]
    slip: int | None

    @property
    def latex(self) -> str:
        return r" \\ ".join(self.lines)


class Pupil:
    """Writes lines in one style, and goes wrong at chance number `slip_at`."""

    def __init__(self, seed: str, slip_at: int | None = None) -> None:
        self.rng, self._errors = random.Random(seed), random.Random(seed + "errors")
        self.lines: list[str] = []
        self.slip_at, self.slip, self.chances = slip_at, None, 0
        self.x = self.rng.choice("xxxxxytnap")
        self.arrow = self.rng.choice(["", "", "", r"\Rightarrow ", r"\Leftrightarrow "])
        self.either = self.rng.choice([r"\text{ or }", r",\ ", r"\quad\text{or}\quad ", r"\qquad "])
        self.times = self.rng.choice([r"\times ", r"\cdot "])
        self.point = self.rng.choice("..,")
        self.ending = self.rng.choice(
            ["{}", "{}", r"\therefore {}", r"\underline{{{}}}", r"{}\checkmark", r"\boxed{{{}}}"]
        )

    def number(self, low: int = 2, high: int = 9, signed: bool = False) -> int:
        return self.rng.randint(low, high) * (self.rng.choice([1, -1]) if signed else 1)

    def slips(self) -> bool:
        """Tell whether the line that is being written has the slip."""
        self.chances += 1
        if self.chances - 1 == self.slip_at:
            self.slip = len(self.lines)
        return self.chances - 1 == self.slip_at

    def gets(self, right, *misconceptions, may_flip: bool = True):
        """Return a number as the pupil gets it: right, or by a misconception, with the wrong sign, or a little off."""
        if not self.slips():
            return right
        step = Fraction(1, Fraction(right).denominator)
        wrong = [*misconceptions, *misconceptions, *[-right] * may_flip, *(right + k * step for k in (-1, 1, 2))]
        return self._errors.choice([value for value in wrong if value not in (right, 0)])

    def write(self, line: str) -> None:
        self.lines.append(line)

    def step(self, line: str) -> None:
        self.write(self.arrow + line)

    def answer(self, line: str) -> None:
        self.write(self.ending.format(line))

    def decimal(self, value: float | Fraction, places: int) -> str:
        return f"{float(value):.{places}f}".replace(".", self.point)


def num(value) -> str:
    value = Fraction(value)
    text = str(abs(value)) if value.denominator == 1 else rf"\frac{{{abs(value.numerator)}}}{{{value.denominator}}}"
    return "-" * (value < 0) + text


def factor(value) -> str:
    return f"({num(value)})" if value < 0 else num(value)


def total(*terms) -> str:
    """Return a sum of terms, each a number, or a coefficient and what it multiplies."""
    text = ""
    for size, name in (term if isinstance(term, tuple) else (term, "") for term in terms):
        if size:
            text += ("-" if size < 0 else "+") + ("" if abs(size) == 1 and name else num(abs(size))) + name
    return text.removeprefix("+") or "0"


def power(x: str, exponent) -> str:
    return "" if exponent == 0 else x if exponent == 1 else f"{x}^{{{exponent}}}"


def polynomial(x: str, *sizes) -> str:
    return total(*((size, power(x, len(sizes) - 1 - at)) for at, size in enumerate(sizes)))


def _finish_linear(p: Pupil, a, b, x: str = "") -> Fraction:
    """Go on from ax = b, which has been written."""
    x = x or p.x
    if a == 1:
        return b
    if p.rng.random() < 0.3 and a > 0 and Fraction(a).denominator == Fraction(b).denominator == 1:
        p.step(rf"{x}=\frac{{{b}}}{{{a}}}")
    value = p.gets(Fraction(b) / a, b - a, *([Fraction(a) / b] if b else []))
    p.answer(f"{x}={num(value)}")
    return value


def _solve_linear(p: Pupil, a, b, c, d, x: str = "") -> Fraction:
    """Go on from ax + b = cx + d, which has been written."""
    x = x or p.x
    if c and b and p.rng.random() < 0.5:
        c, b = p.gets(c), p.gets(b)
        p.step(f"{total((a, x), (-c, x))}={total(d, -b)}")
        left, right = p.gets(a - c), p.gets(d - b)
    elif c or b:
        left, right = p.gets(a - c, a + c) if c else a, p.gets(d - b, d + b) if b else d
    else:
        return _finish_linear(p, a, d, x)
    p.step(f"{total((left, x))}={num(right)}")
    return _finish_linear(p, left, right, x)


def linear(p: Pupil) -> None:
    root, c, b = p.number(1, 9, True), p.rng.choice([0, p.number(1, 4, True)]), p.number(1, 15, True)
    a = abs(c) + p.number(3, 6)
    d = (a - c) * root + b + p.rng.choice([0, 0, 1])
    p.write(f"{polynomial(p.x, a, b)}={polynomial(p.x, c, d)}")
    _solve_linear(p, a, b, c, d)


def brackets(p: Pupil) -> None:
    k, m, c, d = p.number(5, 9), p.number(1, 9, True), p.number(0, 2), p.number(1, 40, True)
    p.write(f"{k}({polynomial(p.x, 1, m)})={polynomial(p.x, c, d)}")
    a, b = p.gets(k, may_flip=False), p.gets(k * m, m)
    p.step(f"{polynomial(p.x, a, b)}={polynomial(p.x, c, d)}")
    _solve_linear(p, a, b, c, d)


def denominators(p: Pupil) -> None:
    (m, n), b, d = p.rng.choice([(2, 5), (3, 7), (2, 7), (4, 9), (3, 8)]), p.number(1, 9, True), p.number(1, 9, True)
    p.write(rf"\frac{{{polynomial(p.x, 1, b)}}}{{{m}}}=\frac{{{polynomial(p.x, 1, d)}}}{{{n}}}")
    b = p.gets(b)
    p.step(f"{n}({polynomial(p.x, 1, b)})={m}({polynomial(p.x, 1, d)})")
    b, d = p.gets(n * b, b), p.gets(m * d, d)
    p.step(f"{polynomial(p.x, n, b)}={polynomial(p.x, m, d)}")
    _solve_linear(p, n, b, m, d)


def inequality(p: Pupil) -> None:
    turned = {"<": ">", ">": "<", r"\leq ": r"\geq ", r"\geq ": r"\leq "}
    sign, a, b, d = p.rng.choice(list(turned)), p.number(2, 7, True), p.number(1, 12, True), p.number(13, 30, True)
    p.write(f"{polynomial(p.x, a, b)}{sign}{d}")
    d = p.gets(d - b, d + b)
    p.step(f"{total((a, p.x))}{sign}{num(d)}")
    sign = turned[sign] if (a < 0) != p.slips() else sign
    p.answer(f"{p.x}{sign}{num(p.gets(Fraction(d) / a))}")


def factoring(p: Pupil) -> None:
    r, s = p.rng.sample([n for n in range(-9, 10) if n], 2)
    if p.rng.random() < 0.4:
        p.write(f"{polynomial(p.x, 1, -r - s, 0)}={-r * s}")
        p.step(f"{polynomial(p.x, 1, -r - s, r * s)}=0")
    else:
        p.write(f"{polynomial(p.x, 1, -r - s, r * s)}=0")
    r, s = p.gets(r), p.gets(s)
    p.step(f"({polynomial(p.x, 1, -r)})({polynomial(p.x, 1, -s)})=0")
    if p.rng.random() < 0.3:
        p.step(f"{polynomial(p.x, 1, -r)}=0{p.either}{polynomial(p.x, 1, -s)}=0")
    names = p.rng.choice([(p.x, p.x), (p.x + "_1", p.x + "_2")])
    p.answer(f"{names[0]}={num(p.gets(r))}{p.either}{names[1]}={num(p.gets(s))}")


def quadratic_formula(p: Pupil) -> None:
    a, b, c = p.number(1, 3), p.number(2, 9, True), -p.number(1, 9)
    p.write(f"{polynomial(p.x, a, b, c)}=0")
    top = p.gets(-b)
    p.write(rf"{p.x}=\frac{{{top}\pm\sqrt{{{factor(b)}^2-4{p.times}{a}{p.times}{factor(c)}}}}}{{2{p.times}{a}}}")
    square = abs(p.gets(b * b - 4 * a * c, may_flip=False))
    p.write(rf"{p.rng.choice([p.x, ''])}=\frac{{{top}\pm\sqrt{{{square}}}}}{{{2 * a}}}")
    roots = [(top + sign * math.sqrt(square)) / (2 * a) for sign in (1, -1)]
    roots[0] += 0.3 * p.slips()
    p.answer(p.either.join(rf"{p.x}\approx {p.decimal(root, 2)}" for root in roots))


def completing_the_square(p: Pupil) -> None:
    h, k = p.number(1, 7, True), p.number(2, 9)
    p.write(f"{polynomial(p.x, 1, 2 * h, h * h - k * k)}=0")
    h = p.gets(h, 2 * h)
    p.step(f"({polynomial(p.x, 1, h)})^2={k * k}")
    k = abs(p.gets(k, k * k, may_flip=False))
    p.step(rf"{polynomial(p.x, 1, h)}=\pm {k}")
    p.answer(f"{p.x}={num(p.gets(k - h, k + h))}{p.either}{p.x}={num(-k - h)}")


def squaring(p: Pupil) -> None:
    a, b, k = p.number(2, 5), p.number(1, 9, True), p.number(3, 8)
    if p.rng.random() < 0.5:
        p.write(rf"\sqrt{{{polynomial(p.x, a, b)}}}={k}")
        d = p.gets(k * k, k, 2 * k)
        p.step(f"{polynomial(p.x, a, b)}={d}")
        _solve_linear(p, a, b, 0, d)
        return
    r, s = k, -p.number(1, k - 1)  # s comes in by squaring
    p.write(rf"\sqrt{{{polynomial(p.x, r + s, -r * s)}}}={p.x}")
    p.step(f"{polynomial(p.x, r + s, -r * s)}={p.x}^2")
    r = p.gets(r, may_flip=False)
    p.step(f"({polynomial(p.x, 1, -r)})({polynomial(p.x, 1, -s)})=0")
    p.write(f"{p.x}={r}{p.either}{p.x}={s}")
    p.answer(f"{p.x}={r}")


def exponentials(p: Pupil) -> None:
    base, n, a, b = p.number(2, 5), p.number(2, 4), p.number(2, 4), p.number(5, 9, True)
    inner = polynomial(p.x, a, b)
    if p.rng.random() < 0.5:
        p.write(f"{base}^{{{inner}}}={base**n}")
        d = p.gets(n, base ** (n - 1))
    else:
        p.write(rf"\log_{base}({inner})={n}")
        d = p.gets(base**n, base * n, n**base)
    p.step(f"{inner}={d}")
    _solve_linear(p, a, b, 0, d)


def elimination(p: Pupil) -> None:
    x, y, a, c, k = p.number(1, 8, True), p.number(1, 8, True), p.number(1, 5), p.number(1, 5), p.number(1, 3)
    first, second = f"{total((a, 'x'), (k, 'y'))}={a * x + k * y}", f"{total((c, 'x'), (-k, 'y'))}={c * x - k * y}"
    style = p.rng.randrange(3)
    if style == 0:
        p.write(rf"\begin{{cases}}{first}\\{second}\end{{cases}}")
    else:
        p.write(first + r"\qquad(1)" * (style == 1))
        p.write(second + r"\qquad(2)" * (style == 1))
    b, d = p.gets((a + c) * x, (a - c) * x + 2 * k * y), a * x + k * y
    p.write(r"(1)+(2):\ " * (style == 1) + f"{a + c}x={b}")
    x = _finish_linear(p, a + c, b, "x")
    known = p.gets(a * x)
    p.write(f"{total(known, (k, 'y'))}={d}")
    _solve_linear(p, k, known, 0, d, "y")


def substitution(p: Pupil) -> None:
    x, m, c, a = p.number(1, 7, True), p.number(2, 4), p.number(1, 9, True), p.number(3, 6)
    d = a * x + m * x + c
    p.write(f"y={polynomial('x', m, c)}")
    p.write(f"{a}x+y={d}")
    own = p.gets(c)
    p.write(f"{a}x+({polynomial('x', m, own)})={d}")
    slope = p.gets(a + m, a * m)
    p.step(f"{polynomial('x', slope, own)}={d}")
    x = _solve_linear(p, slope, own, 0, d, "x")
    p.write(f"y={num(p.gets(m * x + c, m * x - c))}")


def rearranging(p: Pupil) -> None:
    s, u, a, t = p.rng.choice(["vuat", "ycmx", "Cfpn", "Lakd"])
    p.write(f"{s}={u}+{a}{t}")
    left = total((1, s), (-1 if not p.slips() else 1, u))
    p.step(f"{left}={a}{t}")
    p.answer(f"{t}=" + (rf"\frac{{{left}}}{{{a}}}" if not p.slips() else p.rng.choice([f"{a}({left})", f"{left}-{a}"])))


def values(p: Pupil) -> None:
    a, b, c, x = p.number(2, 5), p.number(2, 7, True), p.number(1, 9, True), p.number(2, 6, True)
    body, style = polynomial("x", a, b, c), p.rng.randrange(3)
    for line in [[f"f(x)={body}"], [f"y={body}", f"x={x}"], [rf"\text{{let }}x={x}", body]][style]:
        p.write(line)
    c = p.gets(c)
    p.write([f"f({x})", "y", ""][style] + "=" + total((a, f"({x})^2"), (b, f"({x})"), c))
    first, second = p.gets(a * x * x, (a * x) ** 2), p.gets(b * x)
    p.write("=" + total(first, second, c))
    p.write(f"={p.gets(first + second + c)}")


def _chain(p: Pupil, start: str) -> Callable[[str], None]:
    """Begin a chain, and return what writes its next side: on a new line, with or without the =."""
    style = p.rng.choice(["=", "=", "=", "=", ""])
    p.write(start)
    return lambda side: p.write(style + side)


def arithmetic(p: Pupil) -> None:
    a, b, c, d, e = p.number(10, 60), p.number(), p.number(), p.number(2, 6), p.number(7, 12)
    then = _chain(p, f"{a}+{b}{p.times}({e}-{d})^2-{c}")
    inner = p.gets(e - d, may_flip=False)
    then(f"{a}+{b}{p.times}{factor(inner)}^2-{c}")
    product = p.gets(b * inner**2, (b * inner) ** 2, 2 * b * inner)
    then(total(a, product, -c))
    then(num(p.gets(a + product - c)))


def fractions(p: Pupil) -> None:
    (m, n), a, b = p.rng.sample([3, 4, 5, 7, 11], 2), p.number(1, 2), p.number(1, 2)
    then = _chain(p, rf"\frac{{{a}}}{{{m}}}+\frac{{{b}}}{{{n}}}")
    first, second = p.gets(a * n, a, may_flip=False), p.gets(b * m, b, may_flip=False)
    then(rf"\frac{{{first}}}{{{m * n}}}+\frac{{{second}}}{{{m * n}}}")
    then(rf"\frac{{{p.gets(first + second, may_flip=False)}}}{{{m * n}}}")


def decimals(p: Pupil) -> None:
    a, b, c = Fraction(p.number(11, 99), 10), p.number(3, 9), Fraction(p.number(101, 999), 100)
    then = _chain(p, f"{p.decimal(a, 1)}{p.times}{b}+{p.decimal(c, 2)}")
    product = p.gets(a * b * 10, a * b * 100, may_flip=False) / 10
    then(f"{p.decimal(product, 1)}+{p.decimal(c, 2)}")
    then(p.decimal(p.gets((product + c) * 100, product * 10 + c * 100, may_flip=False) / 100, 2))


def measuring(p: Pupil) -> None:
    a, b, kind = p.number(3, 12), p.number(20, 70), p.rng.randrange(4)
    if kind == 0:
        p.write(rf"A=\pi{p.times}{a}^2")
        square = p.gets(a * a, 2 * a, may_flip=False)
        p.write(rf"={square}\pi")
        p.write(rf"\approx {p.decimal(square * math.pi * (1.1 if p.slips() else 1), 1)}\text{{ cm}}^2")
    elif kind == 1:
        p.write(rf"\sin {b}^\circ=\frac{{x}}{{{a}}}")
        length = a * math.sin(math.radians(b))
        if p.slips():
            p.step(rf"x=\frac{{{a}}}{{\sin {b}^\circ}}")
            length = a / math.sin(math.radians(b))
        else:
            p.step(rf"x={a}\sin {b}^\circ")
        p.answer("x" + p.rng.choice(["=", r"\approx "]) + p.decimal(length + 0.5 * p.slips(), 2))
    elif kind == 2:
        p.write(rf"x+{b}^\circ+{5 * a}^\circ=180^\circ")
        known = p.gets(b + 5 * a, may_flip=False)
        p.step(rf"x+{known}^\circ=180^\circ")
        p.answer(rf"x={p.gets(180 - known, 180 + known, may_flip=False)}^\circ")
    else:
        p.write(rf"{a}\text{{ km}}+{10 * b}\text{{ m}}")
        metres = p.gets(1000 * a, 100 * a, may_flip=False)
        p.write(rf"={metres}\text{{ m}}+{10 * b}\text{{ m}}")
        p.write(rf"={p.gets(metres + 10 * b, may_flip=False)}\text{{ m}}")


def expanding(p: Pupil) -> None:
    a, b, c, d = p.number(1, 4), p.number(1, 9, True), p.number(1, 3), p.number(1, 9, True)
    then = _chain(p, f"({polynomial(p.x, a, b)})({polynomial(p.x, c, d)})")
    terms = [p.gets(a * c), p.gets(a * d), p.gets(b * c), p.gets(b * d, b + d)]
    then(total(*zip(terms, (p.x + "^2", p.x, p.x, ""), strict=True)))
    then(polynomial(p.x, terms[0], p.gets(terms[1] + terms[2], terms[1] - terms[2]), terms[3]))


def cancelling(p: Pupil) -> None:
    r, s = p.rng.sample([n for n in range(-7, 8) if n], 2)
    p.write(rf"\frac{{{polynomial(p.x, 1, r + s, r * s)}}}{{{polynomial(p.x, 1, r)}}}")
    s = p.gets(s)
    p.write(rf"=\frac{{({polynomial(p.x, 1, r)})({polynomial(p.x, 1, s)})}}{{{polynomial(p.x, 1, r)}}}")
    p.write("=" + polynomial(p.x, 1, p.gets(s, r)))


def derivative(p: Pupil) -> None:
    a, b, n, k, kind = p.number(), p.number(2, 9, True), p.number(3, 6), p.number(2, 5), p.rng.randrange(4)
    body = [
        total((a, power("x", n)), (b, "x^2"), k),
        f"({polynomial('x', k, b)})^{n}",
        total((a, rf"\sin {k}x"), (b, f"e^{{{n}x}}")),
        rf"x^{n}\ln x",
    ][kind]
    start, head = p.rng.choice(
        [(f"f(x)={body}", "f'(x)"), (f"y={body}", r"\frac{dy}{dx}"), (f"y={body}", "y'"), ("", "")]
    )
    p.write(start or rf"\frac{{d}}{{dx}}\left({body}\right)")
    if kind == 0:
        p.write(
            head + "=" + total((p.gets(a * n, a), power("x", p.gets(n - 1, may_flip=False))), (p.gets(2 * b, b), "x"))
        )
    elif kind == 1:
        inner, bracket = p.gets(k, 1), f"({polynomial('x', k, b)})^{n - 1}"
        p.write(f"{head}={n}{bracket}{p.times}{factor(inner)}")
        p.write(p.rng.choice([head, ""]) + "=" + total((p.gets(n * inner, n + inner), bracket)))
    elif kind == 2:
        p.write(head + "=" + total((p.gets(a * k, a), rf"\cos {k}x"), (p.gets(b * n, b), f"e^{{{n}x}}")))
    else:
        first = p.gets(n)
        p.write(head + "=" + total((first, rf"x^{n - 1}\ln x"), (1, rf"x^{n}{p.times}\frac1x")))
        p.write(f"=x^{n - 1}(" + total((first, r"\ln x"), p.gets(1)) + ")")


def integral(p: Pupil) -> None:
    a, b, n, k, kind = p.number(), p.number(2, 9, True), p.number(2, 5), p.number(2, 5), p.rng.randrange(4)
    constant = p.rng.choice(["+C", "+C", "+c", ""])
    if kind == 0:
        p.write(rf"\int({total((a, power('x', n)), b)})\,dx")
        p.write("=" + total((p.gets(Fraction(a, n + 1), a, a * n), power("x", n + 1)), (p.gets(b), "x")) + constant)
    elif kind == 1:
        p.write(rf"\int {a}\sin {k}x\,dx")
        p.write("=" + total((p.gets(Fraction(-a, k), -a * k, -a), rf"\cos {k}x")) + constant)
    elif kind == 2:
        p.write(rf"\int xe^{{{k}x}}\,dx")
        first, second = (Fraction(1, k), f"xe^{{{k}x}}"), p.gets(Fraction(-1, k), -1)
        p.write("=" + total(first, (second, rf"\int e^{{{k}x}}\,dx")))
        p.write("=" + total(first, (p.gets(second / k, second), f"e^{{{k}x}}")) + constant)
    else:
        low, high = p.number(1, 2), p.number(3, 4)
        p.write(rf"\int_{low}^{high} {a}x^{n}\,dx")
        size = p.gets(Fraction(a, n + 1), a)
        inner = total((size, power("x", n + 1)))
        p.write("=" + p.rng.choice([rf"\left[{inner}\right]", rf"\left.{inner}\right|"]) + f"_{low}^{high}")
        ends = p.gets(size * high ** (n + 1)), p.gets(-size * low ** (n + 1))
        p.write("=" + total(*ends))
        p.write("=" + num(p.gets(sum(ends))))


def exercises(p: Pupil) -> None:
    """A list of unrelated problems, none of them solved. It has no slip."""
    for _ in range(3):
        a, b, c, d = p.number(1, 6), p.number(1, 9, True), p.number(1, 3), p.number(1, 20, True)
        shapes = [
            f"{polynomial(p.x, a, b)}={d}",
            f"{polynomial(p.x, a + 3, b)}={polynomial(p.x, c, d)}",
            f"{a + 1}({polynomial(p.x, c, b)})={d}",
            f"{polynomial(p.x, 1, b, d)}=0",
            f"{polynomial(p.x, a, b)}<{d}",
            f"({polynomial(p.x, 1, b)})({polynomial(p.x, c, d)})",
            f"{a + 10}{p.times}{c + 3}={(a + 10) * (c + 3)}",
        ]
        p.write(p.rng.choice(shapes))


FAMILIES = (
    arithmetic, fractions, decimals, measuring, expanding, cancelling, values, rearranging, linear, brackets,
    denominators, inequality, factoring, quadratic_formula, completing_the_square, squaring, exponentials,
    elimination, substitution, derivative, integral, exercises,
)  # fmt: skip


def derivations(seed: int, number: int) -> list[Derivation]:
    """Return a right derivation and, if it has room for one, the same with a slip.

    One in three follows another problem that is finished and right, with nothing between the two.
    """
    rng, family = random.Random(f"{seed} {number} page"), FAMILIES[number % len(FAMILIES)]
    before = Pupil(f"{seed} {number} before")
    right = Pupil(f"{seed} {number}")
    before.point = right.point
    if rng.random() < 1 / 3:
        rng.choice(FAMILIES[:-1])(before)
    family(right)
    found = [Derivation(family.__name__, before.lines + right.lines, None)]
    for chance in rng.sample(range(right.chances), right.chances):
        pupil = Pupil(f"{seed} {number}", chance)
        try:
            family(pupil)
        except ZeroDivisionError:  # the slip has made the unknown vanish
            continue
        assert pupil.slip is not None
        return [*found, Derivation(family.__name__, before.lines + pupil.lines, len(before.lines) + pupil.slip)]
    return found
