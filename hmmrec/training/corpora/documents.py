"""Typed notes, and the Markdown of pages: words with formulas among them, in the order of reading."""

import json
import os
from pathlib import Path

from hmmrec.aligning.transcription import MATHS
from hmmrec.errors import InkError

_ENOUGH = 1 << 20  # characters of a first line


def formulas_in(markdown: str) -> list[str]:
    return [display or inline for display, inline in MATHS.findall(markdown)]


def is_notes(path: str | os.PathLike[str]) -> bool:
    """Say whether a corpus is typed notes: JSON Lines whose records have a ``text`` and no strokes."""
    if not (os.fspath(path).lower().endswith(".jsonl") and os.path.isfile(path)):
        return False
    try:
        with open(path, encoding="utf-8-sig") as lines:
            record = json.loads(lines.readline(_ENOUGH))
    except (OSError, ValueError):
        return False
    return isinstance(record, dict) and isinstance(record.get("text"), str) and "strokes" not in record


def load_notes(path: Path, skipped: list[InkError], language: str | None = None) -> list[str]:
    """Return the Markdown of each section, or of those that are not said to be in another `language`."""
    sections = []
    with path.open(encoding="utf-8-sig", errors="replace") as lines:
        for number, line in enumerate(lines, 1):
            try:
                record = json.loads(line) if line.strip() else {"text": ""}
                if record["text"].strip() and language in (None, record.get("language", language)):
                    sections.append(record["text"])
            except (ValueError, KeyError, TypeError, AttributeError):
                skipped.append(InkError(f"{path}:{number}", 'not a section of notes, which is {"text": "…"}'))
    return sections
