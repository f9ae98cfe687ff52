"""The freehand elements of an Excalidraw scene."""

from typing import Any

import numpy as np

from hmmrec.formats.limits import Refusal, check_points, check_strokes
from hmmrec.formats.readers.point_lists import read_point_lists
from hmmrec.formats.strokes import RawStroke, quoted, to_number

_FREEHAND = ("freedraw", "draw")  # the second is its name in early scenes
_HAVE_POINTS = (*_FREEHAND, "line", "arrow")


def is_excalidraw(value: Any) -> bool:
    """Return whether a JSON value is a saved scene, or elements copied from one."""
    return isinstance(value, dict) and isinstance(value.get("elements"), list) and "strokes" not in value


def read_excalidraw(scene: dict[str, Any]) -> list[RawStroke]:
    """Return the freehand strokes that have not been deleted, moved and turned as the scene shows them."""
    drawn = [
        (f"element {number}", element)
        for number, element in enumerate(scene["elements"], 1)
        if isinstance(element, dict) and not element.get("isDeleted") and _is_freehand(element, number)
    ]
    if not drawn:
        raise Refusal("no strokes: the scene has no freehand elements")
    check_strokes(len(drawn))
    check_points(sum(len(element["points"]) for _, element in drawn if isinstance(element.get("points"), list)))
    return [stroke for place, element in drawn for stroke in _placed(element, place)]


def _is_freehand(element: dict[str, Any], number: int) -> bool:
    kind = str(element.get("type")).strip().lower()
    if "points" in element and kind not in _HAVE_POINTS:  # dropping it might drop a stroke
        raise Refusal(f"element {number} has points, but the unknown type {quoted(element.get('type'))}")
    return kind in _FREEHAND


def _placed(element: dict[str, Any], place: str) -> list[RawStroke]:
    try:
        strokes = read_point_lists([{"points": element.get("points")}])
    except Refusal as fault:
        raise Refusal(str(fault).replace("stroke 1", place, 1)) from None
    if not strokes:
        return []
    x, y, angle = (to_number(element.get(key, 0), f'{place}, "{key}"') for key in ("x", "y", "angle"))
    points = strokes[0].points
    if angle:  # clockwise, about the centre of the element's box
        centre = (points.min(axis=0) + points.max(axis=0)) / 2
        cos, sin = np.cos(angle), np.sin(angle)
        points = (points - centre) @ np.array([[cos, sin], [-sin, cos]]) + centre
    name = element.get("id")
    return [RawStroke(points + np.array([x, y]), place, name if isinstance(name, str) and name.isprintable() else None)]
