"""The pad's own routes, without a browser."""

import numpy as np
import pytest
from fastapi.testclient import TestClient

from hmmrec.pages import notebook
from hmmrec.server.app import create_app
from hmmrec.server.notebook.shelf import MOST_NOTEBOOKS
from hmmrec.training.synthesis.pen_font import write


@pytest.fixture(scope="module")
def post(engines):
    with TestClient(create_app(engines), base_url="http://localhost:8000") as client:
        yield lambda route, **body: client.post(f"/v1/pad/{route}", json=body)


def ink(latex, first=0, top=0):
    strokes = enumerate(write(latex)[0].strokes, first)
    return [{"id": id, "points": np.add(stroke.points, (0, top)).tolist()} for id, stroke in strokes]


def texts(reply):
    return [span["text"] for span in reply.json()["spans"].values()]


def typed(*lines, **fields):
    return [{"span": {"text": line, "formula": True, **fields}} for line in lines]


def test_only_the_line_that_changed_is_read_and_sent_again(post, monkeypatch):
    page = [stroke for row in range(10) for stroke in ink("2+3=5", 100 * row, 160 * row)]
    assert texts(post("change", notebook="a", strokes=page)) == ["2+3=5"] * 10
    seen, find = [], notebook.read_ink
    monkeypatch.setattr(notebook, "read_ink", lambda *given, **more: seen.append(len(given[1])) or find(*given, **more))
    reply = post("change", notebook="a", revision=1, strokes=ink("7+1", 5000, 1600))
    assert (texts(reply), seen) == (["7+1"], [len(ink("7+1"))])
    reply = post("change", notebook="a", revision=2, erased=[stroke["id"] for stroke in page])
    assert texts(reply) == [] and len(reply.json()["blocks"]) == 1


def test_a_page_that_was_dropped_or_is_out_of_step_is_asked_for_again(post):
    for name in range(MOST_NOTEBOOKS + 1):
        post("change", notebook=str(name))
    statuses = [
        post("change", notebook=name, revision=revision).status_code
        for name, revision in (("0", 1), ("1", 1), ("1", 1))
    ]
    assert statuses == [409, 200, 409]


@pytest.mark.parametrize(
    ("written", "ids", "text", "expected"),
    [
        ("2+3=5", [0, 1, 2, 3], "7-2", "7-2=5"),
        ("3^2", [0], "y", "y^{2}"),
        ("2+3", [0, 1, 2, 3], r"x\text{ if }y", r"x\ \text{if}\ y"),
        ("2+3=5", [0, 1, 2, 3], r"\boxed{\mathbf F}", r"\boxed{\mathbf{F}}=5"),
        ("3^2", [0], r"\mathbf y", r"{\mathbf{y}}^{2}"),
    ],
)
def test_a_correction_takes_the_place_of_its_strokes_alone(post, written, ids, text, expected):
    correction = {"ids": ids, "text": text, "formula": True}
    assert texts(post("change", notebook="b", strokes=ink(written), corrections=[correction])) == [expected]


@pytest.mark.parametrize(
    "change",
    [
        {"strokes": [{"id": 1, "points": []}]},
        {"strokes": [{"id": 1, "points": [[0, 1e300]]}]},
        {"strokes": ink("2"), "pins": [{"ids": [0], "label": "x}"}]},
        {"strokes": ink("2+3"), "pins": [{"ids": [0, 1]}, {"ids": [1]}]},
    ],
)
def test_a_bad_change_is_refused(post, change):
    assert post("change", notebook="c", **change).status_code == 422


@pytest.mark.parametrize(
    "paths", [[[[5, 5]]], [[[5, 5]], [[5, 5]]], [[[0, 0], [0, 40]], [[1e7, 1e7], [1e7, 1e7 + 40]]]]
)
def test_every_stroke_is_accounted_for_even_dots_and_ink_far_apart(post, paths):
    reply = post(
        "change", notebook="d", strokes=[{"id": id, "points": points} for id, points in enumerate(paths)]
    ).json()
    assert {id for part in (*reply["blocks"], *reply["spans"].values()) for id in part["strokes"]} == set(
        range(len(paths))
    )


@pytest.mark.parametrize(
    ("lines", "expected"),
    [
        (["a=3", "b=a+1", "a=5", "a+b="], ["11"]),
        (["y=2x+1", "x=3", "y="], ["7"]),
        (["V=IR", "V=12", "R=4", "I="], ["3"]),
        (["p+q=10", "p-q=2", "p=", "q="], ["6", "4"]),
        (["x=4", "Question 2", "3x+2x="], ["5 x"]),
        (["a=3", "9^{9^{9^9}}=k", "a+1="], ["4"]),
        (["a=3,b=4", "1/0", "ab="], ["12"]),
        (["f(x)=x^2", "x=7", "f(3)="], ["9"]),
        (["c=2+3=", "2c=?"], ["5", "10"]),
        (["2x+3=11", "x="], ["4"]),
        (["x+y=3", "x-y=1", "y="], ["1"]),
        (["x_1=2", "x_2=5", "x_1+1="], ["3"]),
        (["q=", "q=2"], [None]),
        (["2,500+1="], ["2501"]),
    ],
)
def test_a_line_that_ends_in_an_equals_sign_is_answered_with_what_is_defined_above(post, lines, expected):
    answers = post("answers", formulas=typed(*lines)).json()["answers"]
    assert [answer["result"] and answer["result"]["latex"] for answer in answers] == expected


@pytest.mark.parametrize(
    ("lines", "expected"),
    [(["x=7", "3x=9"], "x = 3"), (["a=2", "ax=6"], "x = 3"), (["x+y=3", "x-y=1"], r"x = 2,\ y = 1")],
)
def test_the_chosen_equation_is_solved(post, lines, expected):
    assert [result["latex"] for result in post("calculate", formulas=typed(*lines)).json()["results"]] == [expected]


@pytest.mark.parametrize(
    ("fields", "verdict"),
    [
        ({}, "wrong"),
        ({"probability": 0.7}, "unknown"),
        ({"probability": 0.95, "alternatives": [{"text": "2x=8", "probability": 0.04}]}, "unknown"),
    ],
)
def test_doubtful_work_is_not_called_wrong(post, fields, verdict):
    steps = post("check", formulas=typed("2x+3=11") + typed("2x=3", **fields)).json()["steps"]
    assert [(step["verdict"], step["first"]) for step in steps] == [("given", False), (verdict, verdict == "wrong")]


@pytest.mark.parametrize(
    ("lines", "chosen", "expected"),
    [
        (["2a+3b=12", "a-b=1"], 0, "a = 3,\\ b = 2"),
        (["x+y=3", "x-y=1", "x="], 0, r"x = 2,\ y = 1"),
        (["y=2x+1", "y=x+3"], 0, r"x = 2,\ y = 5"),
        (["A=lw", "l=2", "w=3"], 0, "A = 6"),
        (["a=2", "x=3", "y=ax^2"], 2, "y = 2 x^{2}"),
        (["2x+3=11", "2x=8", "x=4"], 1, "x = 4"),
    ],
)
def test_the_chosen_equation_is_solved_with_the_rest_of_its_problem(post, lines, chosen, expected):
    results = post("calculate", formulas=typed(*lines), chosen=chosen).json()["results"]
    assert [result["latex"] for result in results] == [expected]


@pytest.mark.parametrize(("line", "why"), [("q=", "gives no value for q"), ("2q+1=", "letters have no value")])
def test_a_line_without_an_answer_says_why(post, line, why):
    (answer,) = post("answers", formulas=typed(line)).json()["answers"]
    assert answer["result"] is None and why in answer["error"]


def test_each_problem_has_its_own_first_slip_and_reasons_number_lines_by_the_page(post):
    formulas = typed("2x=8", "x=5", "3x=9", "x=4")
    formulas[2]["opens"] = True
    slips = [step for step in post("check", formulas=formulas).json()["steps"] if step["first"]]
    assert [step["number"] for step in slips] == [2, 4] and "line 3" in slips[1]["reason"]


def test_an_error_points_at_its_strokes_whichever_question_was_asked_first(post):
    def formula(*labels, first):
        symbols = [{"label": label, "strokes": [first + at]} for at, label in enumerate(labels)]
        relations = [{"parent": at, "child": at + 1, "kind": "Right"} for at in range(len(labels) - 1)]
        return typed("".join(labels), symbols=symbols, relations=relations)

    formulas = formula(*"a=3", first=10) + formula(*"a+(4=", first=20)
    assert post("answers", formulas=formulas).json()["answers"][0]["error"]
    assert post("calculate", formulas=formulas).json()["error_strokes"] == [22]


def test_typed_latex_comes_back_from_the_pad_into_an_export_as_it_was_shown(post):
    lines = {r"\text{Case 1: }x=0": r"\text{Case 1: }x=0", r"\input{a}": r"\backslash\text{input}{a}", "#A": r"\#A"}
    given = [
        {"id": n, "text": text, "formula": True, "box": [0, 80 * n, 99, 80 * n + 20]} for n, text in enumerate(lines)
    ]
    spans = post("change", notebook="e", typed=given).json()["spans"].values()
    blocks = [{"kind": "formula", "box": span["box"], "lines": [[span]]} for span in spans]
    text = post("export", to="latex", name="a", pages=[{"box": [0, 0, 99, 200], "blocks": blocks}]).text
    assert [span["text"] for span in spans] == [*lines.values()] and all(own in text for own in lines.values())
