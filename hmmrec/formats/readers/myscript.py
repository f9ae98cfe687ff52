"""MyScript's JIIX exports and pointer events. The labels that MyScript gave the strokes are never read."""

from collections.abc import Iterator
from functools import partial
from typing import Any

from hmmrec.formats.containers.document import JSON_START, Document
from hmmrec.formats.limits import Refusal, check_strokes
from hmmrec.formats.parts import Format, Part
from hmmrec.formats.readers.point_lists import read_point_lists
from hmmrec.formats.strokes import RawStroke, as_saved_by

_JIIX_TYPES = ("Math", "Text", "Raw Content", "Diagram", "Drawing", "Container", "Text Document")


def _parts(document: Document) -> list[Part] | None:
    record = document.record
    if record.get("type") in _JIIX_TYPES and "strokes" not in record:
        return [(1, partial(_read_jiix, record))]
    if "strokeGroups" in record:
        return [(1, partial(_read_groups, record["strokeGroups"]))]
    events = record.get("events", document.json)
    if isinstance(events, list) and events and isinstance(events[0], dict):
        if _phase(events[0]):
            return [(1, partial(_read_events, events))]
        if events is not document.json or "pointerType" in events[0]:
            return [(1, partial(_read_groups, [{"strokes": events}]))]
    return None


def _read_jiix(export: dict[str, Any]) -> list[RawStroke]:
    """Return the strokes in the order written. They hang in the tree of the result, some in several places."""
    found = {(str(item.get("id")), str(item.get("X")), str(item.get("Y"))): item for item in _stroke_items(export)}
    if not found:
        raise Refusal("no strokes: the JIIX was exported without them; turn on export.jiix.strokes")
    strokes = list(found.values())
    if all("timestamp" in stroke for stroke in strokes):
        strokes.sort(key=lambda stroke: str(stroke["timestamp"]))
    return read_point_lists(strokes)


def _stroke_items(export: Any) -> Iterator[dict[str, Any]]:
    pending = [export]
    while pending:
        value = pending.pop()
        if isinstance(value, dict) and (value.get("type") == "stroke" or ("X" in value and "Y" in value)):
            yield value
        else:
            inner = value.values() if isinstance(value, dict) else value
            pending += [item for item in inner if isinstance(item, dict | list)][::-1]


def _read_groups(groups: Any) -> list[RawStroke]:
    with as_saved_by("MyScript", "a stroke"):
        strokes = [stroke for group in groups for stroke in group["strokes"]]
        erased = [number for number, stroke in enumerate(strokes, 1) if _is_eraser(stroke)]
    if erased:  # the file does not say how broad the eraser was, nor whether it took whole strokes
        raise Refusal(f"stroke {erased[0]} is an eraser's, and what it erased is not known: export the ink as JIIX")
    return read_point_lists(strokes)


def _is_eraser(stroke: dict[str, Any]) -> bool:
    return str(stroke.get("pointerType")).lower() == "eraser"


def _phase(event: dict[str, Any]) -> str | None:
    """Return what an event of MyScript's ("DOWN") or of a browser's ("pointerdown") tells of the pen."""
    name = str(event.get("eventType", event.get("type"))).lower().removeprefix("pointer")
    return name if name in ("down", "move", "up", "cancel") else None


def _read_events(events: list[Any]) -> list[RawStroke]:
    strokes: list[dict[str, Any]] = []
    touching: dict[str, dict[str, Any]] = {}  # by the pointer, since a palm may rest while the pen writes
    for number, event in enumerate(events, 1):
        with as_saved_by("MyScript", f"event {number}"):
            phase, pointer = _phase(event), str(event.get("pointerId"))
            if phase == "down":
                touching[pointer] = {"points": [], "pointerType": event.get("pointerType")}
                strokes.append(touching[pointer])
                check_strokes(len(strokes))
            if phase == "cancel" and pointer in touching:
                touching.pop(pointer)["points"].clear()
            elif phase and pointer in touching:
                x, y = ("x", "y") if "x" in event else ("clientX", "clientY")
                touching[pointer]["points"].append((event[x], event[y]))
                if phase == "up":
                    del touching[pointer]
    return _read_groups([{"strokes": strokes}])


FORMAT = Format(_parts, ".jiix", JSON_START + rb'.*?"(?:X"\s*+:\s*+\[|pointers"|pointerType")')
