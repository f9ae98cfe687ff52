"""What an InkML trace takes from its context: channels, directions, units and the brush."""

import contextlib
import math
from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property

from lxml import etree

from hmmrec.formats.containers.xml_document import XML_ID, local_name
from hmmrec.formats.limits import Refusal, check_depth
from hmmrec.formats.readers.inkml.mappings import canvas_matrix
from hmmrec.formats.readers.inkml.trace import Channels
from hmmrec.formats.strokes import quoted, to_number

_MILLIMETRES = {"m": 1000, "cm": 10, "mm": 1, "himetric": 0.01, "in": 25.4, "pt": 25.4 / 72, "pc": 25.4 / 6}
_DEFAULTS = ("DefaultContext", "DefaultTraceFormat", "DefaultBrush", "DefaultCanvasTransform")
_MAX_CHANNELS = 64


@dataclass(frozen=True)
class Context:
    """How to read a trace.

    signs: -1 for an axis whose orientation is reversed.
    steps: the length of one unit along X and along Y, in millimetres where the file names its units.
    affine: the rows of the canvas transform for X and Y, each as (factor of X, factor of Y, offset).
    """

    channels: Channels = Channels()  # noqa: RUF009 (frozen)
    signs: tuple[float, ...] = (1, 1)
    steps: tuple[float, ...] | None = None
    affine: tuple[tuple[float, ...], ...] | None = None
    highlighter: bool = False


def element_id(element: etree._Element) -> str | None:
    return element.get(XML_ID) or element.get("id")


class References:
    """The elements of one document by their ids, and the contexts and brushes that they define."""

    def __init__(self, root: etree._Element) -> None:
        self._root = root
        self._contexts: dict[etree._Element, Context] = {}
        self._formats: dict[etree._Element, Context] = {}
        self._brushes: dict[etree._Element, dict[str, str]] = {}
        self._open: list[etree._Element] = []

    @cached_property
    def _elements(self) -> dict[tuple[str, str | None], etree._Element]:
        # By kind as well, because CROHME numbers its traces and its groups alike.
        kinds = ("trace", "traceGroup", "traceView", "context", "traceFormat", "inkSource", "brush", "canvasTransform")
        found = list(self._root.iter(*("{*}" + kind for kind in (*kinds, "mapping"))))
        return {(local_name(element), element_id(element)): element for element in reversed(found)}

    def find(self, reference: str, *kinds: str) -> etree._Element | None:
        """Return the element of this document that a reference names, if there is one."""
        name = reference.strip().removeprefix("#")
        return next((self._elements[kind, name] for kind in kinds if (kind, name) in self._elements), None)

    @contextlib.contextmanager
    def following(self, element: etree._Element) -> Iterator[None]:
        """Guard the resolving of an element against references that lead back to it, or too far."""
        if element in self._open:
            name = quoted(element_id(element))
            raise Refusal(f"line {element.sourceline}: circular reference through {local_name(element)} {name}")
        self._open.append(element)
        check_depth(len(self._open))
        yield
        self._open.pop()

    def _target(self, element: etree._Element, kind: str) -> etree._Element | None:
        """Return the element of a kind that `element` refers to; None if it names none, or the default."""
        reference = element.get(kind + "Ref", "")
        target = self.find(reference, kind) if reference else None
        if reference and target is None and reference.removeprefix("#") not in _DEFAULTS:
            raise Refusal(f"line {element.sourceline}: {kind}Ref {quoted(reference)} names nothing in this file")
        return target

    def _part(self, context: etree._Element, kind: str) -> etree._Element | None:
        child = context.find("{*}" + kind)
        return self._target(context, kind) if child is None else child

    def applied_to(self, element: etree._Element, inherited: Context) -> Context:
        """Return the context of a trace or group, given the one around it."""
        context = self._referred(element, inherited)
        if reference := element.get("brushRef"):
            context = replace(context, highlighter=self._is_highlighter(self.find(reference, "brush")))
        return context

    def _referred(self, element: etree._Element, otherwise: Context) -> Context:
        if not element.get("contextRef"):
            return otherwise
        target = self._target(element, "context")
        return Context() if target is None else self.context(target, Context())

    def context(self, element: etree._Element, current: Context) -> Context:
        """Return what a ``context`` element defines. It inherits from its ``contextRef``, or else from `current`."""
        if element not in self._contexts:
            with self.following(element):
                context = self._referred(element, current)
            source, trace_format = self._part(element, "inkSource"), self._part(element, "traceFormat")
            if trace_format is None and element.get("traceFormatRef"):
                context = replace(Context(), affine=context.affine, highlighter=context.highlighter)
            elif trace_format is None and source is not None:
                trace_format = source.find("{*}traceFormat")
            if trace_format is not None:
                context = self.with_format(context, trace_format)
            if source is not None and (steps := _resolution_steps(source)):
                context = replace(context, steps=steps)
            if (transform := self._part(element, "canvasTransform")) is not None:
                context = replace(context, affine=self._affine(transform, context.channels))
            brush = element.find("{*}brush")
            if brush is not None or element.get("brushRef"):
                brush = self.find(element.get("brushRef", ""), "brush") if brush is None else brush
                context = replace(context, highlighter=self._is_highlighter(brush))
            self._contexts[element] = context
        return self._contexts[element]

    def _affine(self, transform: etree._Element, channels: Channels) -> tuple[tuple[float, ...], ...] | None:
        if (mapping := transform.find("{*}mapping")) is None:
            return None
        rows = tuple(map(tuple, canvas_matrix(mapping, channels.names, self._mapping).tolist()))
        return None if rows == ((1, 0, 0), (0, 1, 0)) else rows

    def _mapping(self, mapping: etree._Element) -> etree._Element:
        if (target := self._target(mapping, "mapping")) is None:
            return mapping
        with self.following(mapping):
            return self._mapping(target)

    def with_format(self, context: Context, trace_format: etree._Element) -> Context:
        """Return `context` with the channels of a ``traceFormat`` element."""
        if trace_format not in self._formats:
            self._formats[trace_format] = _read_format(trace_format)
        own = self._formats[trace_format]
        return replace(context, channels=own.channels, signs=own.signs, steps=own.steps)

    def _is_highlighter(self, brush: etree._Element | None) -> bool:
        """Office marks a highlighter by the way it blends, or by a see-through chisel tip."""
        properties = self._brush_properties(brush)
        see_through = properties.get("transparency", "0").strip("0. ") != ""
        return properties.get("rasterOp") == "maskPen" or (see_through and properties.get("tip") == "rectangle")

    def _brush_properties(self, brush: etree._Element | None) -> dict[str, str]:
        if brush is None:
            return {}
        if brush not in self._brushes:
            with self.following(brush):
                inherited = self._brush_properties(self.find(brush.get("brushRef", ""), "brush"))
            own = {item.get("name"): item.get("value", "") for item in brush.iterchildren("{*}brushProperty")}
            known = {name: own[name] for name in ("transparency", "rasterOp", "tip") if name in own}
            self._brushes[brush] = inherited | known
        return self._brushes[brush]


def _read_format(trace_format: etree._Element) -> Context:
    place = f"line {trace_format.sourceline}"
    regular = list(trace_format.iterchildren("{*}channel")) or trace_format.findall("{*}regularChannels/{*}channel")
    channels = regular + trace_format.findall("{*}intermittentChannels/{*}channel")
    if not channels:
        return Context()
    if len(channels) > _MAX_CHANNELS:
        raise Refusal(f"{place}: the trace format has more than {_MAX_CHANNELS} channels")
    names = tuple("".join(channel.get("name", "").upper().split())[:16] for channel in channels)
    declared = Channels(names, len(regular), tuple(map(_default, channels)))
    if "X" not in names or "Y" not in names:
        return Context(declared)
    axes = [channels[names.index(axis)] for axis in "XY"]
    signs = tuple(-1 if axis.get("orientation") == "-ve" else 1 for axis in axes)
    steps = tuple(_MILLIMETRES.get(axis.get("units", ""), 0) for axis in axes)
    return Context(declared, signs, steps if all(steps) else None)


def _default(channel: etree._Element) -> float | None:
    text = channel.get("default", "").strip()
    try:
        return float({"T": 1, "TRUE": 1, "F": 0, "FALSE": 0}.get(text.upper(), text))
    except ValueError:
        return None


def _resolution_steps(source: etree._Element) -> tuple[float, ...] | None:
    units = {channel.get("name"): channel.get("units", "") for channel in source.iter("{*}channel")}
    steps = {}
    for item in source.iter("{*}channelProperty"):
        axis = item.get("channel", "")
        if item.get("name") == "resolution" and axis.upper() in ("X", "Y"):
            resolution = to_number(item.get("value"), f"line {item.sourceline}, resolution of {axis}")
            unit = item.get("units") or "1/" + units.get(axis, "")
            if 0 < resolution < math.inf:
                length = _MILLIMETRES.get(unit.removeprefix("1/"), 1)
                steps[axis.upper()] = length * resolution if unit in _MILLIMETRES else length / resolution
    return (steps["X"], steps["Y"]) if len(steps) == 2 and all(steps.values()) else None
