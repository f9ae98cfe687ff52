"""Measure `calc --check` on made-up derivations, each once right and once with one slip.

    python -m tools.benchmarks.checking [--count N] [--seed N] [--show]

A slip is found if its line is the first to be called wrong. A right step is any other line but the first of its page,
including those that work on correctly from a slip.
"""

import argparse
import time
from collections import Counter, defaultdict

from hmmrec.calculator.process import Calculator
from hmmrec.cli import options
from hmmrec.notation.latex_parser import parse_latex
from tools.benchmarks.derivations import Derivation, derivations


def score(derivation: Derivation, verdicts: list[str]) -> Counter[str]:
    """Return the counts that one derivation adds."""
    counts = Counter(verdict for at, verdict in enumerate(verdicts) if at and at != derivation.slip)
    counts["right steps"] = counts.total()
    if derivation.slip is not None:
        counts["slips"] += 1
        counts["found"] += "wrong" in verdicts and verdicts.index("wrong") == derivation.slip
    return counts


def _share(part: int, whole: int) -> str:
    return f"{part} of {whole} ({100 * part / whole:.1f}%)" if whole else "none"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument(
        "--count", type=options.positive_integer, default=440, help="derivations (default: %(default)s)"
    )
    parser.add_argument("--seed", type=int, default=2, help="(default: %(default)s)")
    parser.add_argument("--show", action="store_true", help="print each missed slip and each false alarm")
    arguments = parser.parse_args()
    totals: dict[str, Counter[str]] = defaultdict(Counter)
    start, pages = time.perf_counter(), 0
    with Calculator() as calculator:
        for number in options.progress(range(arguments.count), arguments.count, "derivation"):
            for derivation in derivations(arguments.seed, number):
                steps = calculator.check([parse_latex(derivation.latex)])
                counts = score(derivation, [step.verdict for step in steps])
                totals[derivation.family] += counts
                pages += 1
                if arguments.show and (counts["wrong"] or counts["found"] < counts["slips"]):
                    for at, step in enumerate(steps):
                        print(f"{'slip' * (at == derivation.slip):4} {step.verdict:8}{step.latex}    {step.reason}")
                    print()
    print("| family | slips found | right steps called wrong | right steps called unknown |\n| --- | --- | --- | --- |")
    for family, counts in (*totals.items(), ("all", sum(totals.values(), Counter()))):
        shares = [_share(counts[verdict], counts["right steps"]) for verdict in ("wrong", "unknown")]
        print(f"| {family.replace('_', ' ')} | {_share(counts['found'], counts['slips'])} | {' | '.join(shares)} |")
    print(f"\n{1000 * (time.perf_counter() - start) / pages:.0f} ms a page")


if __name__ == "__main__":
    main()
