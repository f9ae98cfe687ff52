"""The routes that read ink and calculate. Plain functions run in threads, so a slow one holds up no other."""

from importlib.util import find_spec
from typing import Any

import anyio
from fastapi import APIRouter, HTTPException, Request, Response

from hmmrec._version import __version__
from hmmrec.calculator.process import READINGS, Calculator, plausible_readings, typed_formula
from hmmrec.conversion.document import read_document
from hmmrec.decoder.hypothesis import Hypothesis
from hmmrec.errors import HmmrecError, InkError
from hmmrec.formats import from_points
from hmmrec.formats.content import Picture, split
from hmmrec.ink.ink import Ink
from hmmrec.notation.characters import text_of
from hmmrec.notation.document import Block, Kind, Page, Span
from hmmrec.notation.inkml_writer import to_inkml
from hmmrec.notation.json_writer import hypothesis_json
from hmmrec.notation.layout import Layout
from hmmrec.notation.mathml import to_mathml
from hmmrec.problems.answering import answer_page
from hmmrec.problems.checking import check_page
from hmmrec.problems.cutting import Problems, problems
from hmmrec.recognizer import after
from hmmrec.server import schema
from hmmrec.server.corrections import relabelled, to_pins
from hmmrec.server.engines import Engines
from hmmrec.server.guard import check_profile
from hmmrec.server.typesetting import calculation, with_mathml

_CALCULATIONS_AT_ONCE = 4  # each is a process
_NOWHERE = (0.0, 0.0, 0.0, 0.0)
_INKML = "application/inkml+xml"
FILE_BODY = {"required": True, "content": {"*/*": {"schema": {"type": "string", "format": "binary"}}}}


def reading_routes(engines: Engines, files: anyio.CapacityLimiter) -> APIRouter:
    """Return the routes, bound to these engines. `files` limits how many files are read at once."""
    router = APIRouter()
    calculations = anyio.CapacityLimiter(_CALCULATIONS_AT_ONCE)

    def read(request: schema.InkRequest, nbest: int) -> tuple[Ink, list[Hypothesis]]:
        ink = from_points(request.strokes)
        recognizer = engines.recognizer(request.profile, request.vocabulary)
        readings = recognizer.recognize(ink, nbest=nbest, pins=to_pins(request.pins), context=request.context)
        return ink, relabelled(readings, request.joined_labels)

    @router.get("/v1/status")
    def status() -> schema.Status:
        """Tell the version, the model, its labels and which extras are installed."""
        recognizer = engines.recognizer(None)
        installed = {"calc": engines.calculator, "images": find_spec("PIL") and find_spec("cv2")}
        return schema.Status.model_validate(
            {
                "version": __version__,
                "model": recognizer.name,
                "extras": [extra for extra, found in installed.items() if found],
                "labels": {label: text_of(label) for label in recognizer.labels},
            }
        )

    @router.post("/v1/recognize", response_model_exclude_unset=True)
    def recognize(request: schema.RecognizeRequest, caller: Request) -> schema.Readings:
        """Read an ink. The readings come best first, and all respect the pins."""
        check_profile(caller, request.profile)
        return schema.Readings.model_validate(
            {"hypotheses": [_reading(one) for one in read(request, request.nbest)[1]]}
        )

    @router.post("/v1/classify")
    def classify(request: schema.ClassifyRequest, caller: Request) -> schema.Matches:
        """Look up one drawn symbol."""
        check_profile(caller, request.profile)
        matches = engines.classifier(request.profile).classify(from_points(request.strokes), nbest=request.nbest)
        return schema.Matches(hypotheses=[schema.Match.model_validate(one, from_attributes=True) for one in matches])

    @router.post("/v1/typeset")
    def typeset_latex(request: schema.TypesetRequest) -> schema.Typeset:
        """Turn LaTeX into MathML."""
        return with_mathml(request.latex)

    @router.post("/v1/inkml", response_class=Response, responses={200: {"content": {_INKML: {}}}})
    def inkml(request: schema.InkmlRequest) -> Response:
        """Write an ink as InkML, annotated with a reading. If `latex` is none of the ten best, the ink stays bare."""
        ink, readings = read(request, READINGS)
        layout = next((one.layout for one in readings if request.latex in (None, one.latex)), Layout((), ()))
        return Response(to_inkml(ink, layout), media_type=_INKML)

    @router.post("/v1/read", openapi_extra={"requestBody": FILE_BODY})
    async def read_file(request: Request) -> schema.FileInk:
        """Give the strokes of the first ink in a file of any supported format, or trace those of a picture."""
        return await anyio.to_thread.run_sync(_first_ink, await request.body(), limiter=files)

    @router.post("/v1/calculate")
    async def calculate(request: schema.CalculateRequest) -> schema.Calculation:
        """Work out a formula. One that has no answer still gives 200, with `error` set."""
        if engines.calculator is None:
            raise HTTPException(404, 'calculating needs the "calc" extra: pip install ".[calc]"')
        if (request.latex is None) == (request.strokes is None):
            raise HmmrecError('give either "strokes" or "latex"')
        return await anyio.to_thread.run_sync(work_out, engines.calculator, request, limiter=calculations)

    def work_out(calculator: Calculator, request: schema.CalculateRequest) -> schema.Calculation:
        if request.latex is not None:
            grid = typed_formula(request.latex)
            found = calculation(calculator.calculate([grid], plot=True), ())
            steps = calculator.check([grid]) if request.check else []
        else:
            found, page = answer_ink(calculator, request)
            steps = check_page(calculator, page) if request.check else []
        found.steps = [schema.Step.model_validate(step, from_attributes=True) for step in steps]
        return found

    def answer_ink(calculator: Calculator, request: schema.CalculateRequest) -> tuple[schema.Calculation, Problems]:
        """An ink is read as a page. It is one formula if it has corrections, or if the page has no more than one."""
        page: Problems = []
        if not (request.pins or request.joined_labels):
            recognizer = after(engines.recognizer(request.profile, request.vocabulary), request.context)
            page = problems(read_document(recognizer, from_points(request.strokes), language=request.language).pages)
        if len({line.number for problem in page for line in problem}) > 1:
            return calculation(*answer_page(calculator, page, plot=True)), page
        readings = read(request, READINGS)[1]
        answer, best = calculator.calculate(plausible_readings(readings), plot=True), readings[0]
        at_fault = () if answer.error_symbol is None else readings[answer.rank - 1].symbols[answer.error_symbol].strokes
        span = Span(
            best.latex,
            _NOWHERE,
            best.layout,
            (),
            best.probability,
            tuple((own.latex, own.probability) for own in readings[1:]),
        )
        return calculation(answer, at_fault), problems(
            [Page(1, _NOWHERE, (Block(Kind.FORMULA, _NOWHERE, lines=((span,),)),))]
        )

    return router


def _reading(hypothesis: Hypothesis) -> dict[str, Any]:
    fields = hypothesis_json(hypothesis)
    for entry, symbol in zip(fields["symbols"], hypothesis.symbols, strict=True):
        entry["alternatives"] = [{"label": label, "probability": float(odds)} for label, odds in symbol.alternatives]
    return {**fields, "mathml": to_mathml(hypothesis.layout)}


def _first_ink(data: bytes) -> schema.FileInk:
    contents = split(data, "")
    first = next(contents)
    ink = first.trace() if isinstance(first, Picture) else first
    if isinstance(ink, InkError):
        raise HmmrecError(ink.reason)
    strokes = [stroke.points.tolist() for stroke in ink.strokes]
    return schema.FileInk(strokes=strokes, more=next(contents, None) is not None)
