"""The pad's own routes. They change with the pad, so they are left out of the OpenAPI schema."""

import base64
from collections.abc import Sequence
from typing import Any

import anyio
from fastapi import APIRouter, HTTPException, Request, Response
from fastapi.responses import JSONResponse

from hmmrec.calculator.process import READINGS, Calculator
from hmmrec.decoder.hypothesis import Hypothesis
from hmmrec.notation.documents.formulas import inline_latex
from hmmrec.notation.labels import checked_label
from hmmrec.notation.typed.lines import guessed, typed_line, typed_span
from hmmrec.notation.typst_writer import to_typst
from hmmrec.retrieval.index import index_of_lines
from hmmrec.retrieval.matching import ranked_lines
from hmmrec.server import queries
from hmmrec.server.engines import Engines
from hmmrec.server.notebook import schema, working
from hmmrec.server.notebook.exporting import exported
from hmmrec.server.notebook.originals import originals
from hmmrec.server.notebook.shelf import OpenPage, Shelf
from hmmrec.server.notebook.spans import span_json, span_of
from hmmrec.server.schema import Calculation

_CALCULATIONS_AT_ONCE = 4  # each is a process


def notebook_routes(engines: Engines, files: anyio.CapacityLimiter) -> APIRouter:
    """Return the routes, bound to these engines. `files` limits how many files are read at once."""
    router = APIRouter(prefix="/v1/pad", include_in_schema=False)
    shelf, calculations = Shelf(), anyio.CapacityLimiter(_CALCULATIONS_AT_ONCE)

    def calculator() -> Calculator:
        if engines.calculator is None:
            raise HTTPException(404, "calculating needs SymPy, which is not installed")
        return engines.calculator

    @router.post("/change")
    def change_page(change: schema.Change) -> Response:
        recognizer = engines.recognizer(change.profile)
        name = change.notebook
        page = shelf.find(name) if change.revision else shelf.open(name, OpenPage(recognizer, change.profile))
        return JSONResponse(page.update(change, recognizer))

    @router.post("/spell")
    def spell(request: schema.Spelling) -> dict[str, Any]:
        """Give a span as `change` does, with `notes`, and a formula's LaTeX and Typst as a document has them."""
        given = request.text, request.formula
        text, is_formula = guessed(*given) if request.guess else given
        if request.line and not is_formula:
            return {"text": text, "formula": False, "notes": typed_line(text, False).notes}
        span, notes = typed_span(text, is_formula)
        spellings = {"latex": inline_latex(span.layout), "typst": to_typst(span.layout)} if span.layout else {}
        return span_json(span) | spellings | {"notes": notes}

    @router.post("/labels")
    def check_labels(request: schema.Labels) -> dict[str, Any]:
        return {"labels": [checked_label(label) for label in request.labels]}

    @router.post("/answers")
    async def answer_page(work: schema.Work) -> dict[str, Any]:
        return {"answers": await anyio.to_thread.run_sync(working.answers, calculator(), work, limiter=calculations)}

    @router.post("/calculate")
    async def calculate_chosen(question: schema.Question) -> Calculation:
        return await anyio.to_thread.run_sync(working.chosen_answer, calculator(), question, limiter=calculations)

    @router.post("/check")
    async def check_page(work: schema.Work) -> dict[str, Any]:
        def reread(ids: Sequence[int]) -> list[Hypothesis]:
            return shelf.find(work.notebook or "").readings(ids, READINGS)

        return {
            "steps": await anyio.to_thread.run_sync(working.verdicts, calculator(), work, reread, limiter=calculations)
        }

    @router.post("/index")
    def index_page(page: schema.Lines) -> dict[str, Any]:
        """The browser keeps the index, and sends it with each search."""
        return {"index": base64.b64encode(index_of_lines([[*map(span_of, line)] for line in page.lines])).decode()}

    @router.post("/search")
    def search_pages(search: schema.Search) -> dict[str, Any]:
        return {"hits": [hit._asdict() for hit in ranked_lines(search.indexes, search.terms())[: queries.MOST_HITS]]}

    @router.post("/query")
    def read_query(query: queries.Written) -> dict[str, Any]:
        return {"queries": query.readings(engines.recognizer(query.profile))}

    @router.post("/originals")
    async def show_file(request: Request) -> Response:
        data = await request.body()
        return await anyio.to_thread.run_sync(lambda: JSONResponse(originals(data)), limiter=files)

    @router.post("/export")
    def export(request: schema.Export) -> Response:
        content, suffix = exported(request)
        return Response(content, media_type="application/octet-stream", headers={"hmmrec-suffix": suffix})

    return router
