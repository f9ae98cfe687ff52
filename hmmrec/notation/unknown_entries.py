"""Telling the user which entries of a vocabulary file have no effect."""

import os
from collections.abc import Collection, Iterable

from hmmrec.errors import warn
from hmmrec.notation.vocabulary import NAMED

_MOST_NAMED, _LONGEST = 30, 40


def warn_of_unknown_entries(
    vocabulary: str | os.PathLike[str] | None, entries: Collection[str] | None, known: Iterable[str], reader: str
) -> None:
    """Warn of the `entries` of a vocabulary file that are not `known` to `reader`, such as "the look-up".

    A named vocabulary gets no warning: the user did not write it, and cannot mend it.
    """
    if entries is None or vocabulary is None or (isinstance(vocabulary, str) and vocabulary in NAMED):
        return
    if unknown := sorted(set(entries).difference(known)):
        more = f" and {len(unknown) - _MOST_NAMED} more" if len(unknown) > _MOST_NAMED else ""
        named = " ".join(entry[:_LONGEST] for entry in unknown[:_MOST_NAMED])
        warn(f"{vocabulary}: entries that {reader} does not know are left out: {named}{more}")
