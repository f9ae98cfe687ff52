import json
import shutil
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import numpy as np
import pytest

import hmmrec
from hmmrec.formats.annotated_inkml import read_annotated
from hmmrec.notation.latex_writer import to_latex
from hmmrec.notation.layout import Symbol
from hmmrec.notation.symbols import SYMBOLS
from hmmrec.notation.vocabulary import CROHME, NAMED
from hmmrec.profiles import store
from hmmrec.storage.model_folder import FORMAT_VERSION, SHIPPED
from hmmrec.training.synthesis.pen_font import write

SAMPLES = sorted((Path(__file__).parent.parent / "corpora" / "samples").glob("*.inkml"))
QUADRATIC = r"x=\frac{-b\pm\sqrt{b^{2}-4ac}}{2a}"


def strokes_of(latex, **options):
    return [stroke.points for stroke in write(latex, **options)[0].strokes]


@pytest.fixture(scope="module")
def classic():
    return hmmrec.Recognizer("classic")


@pytest.fixture(params=["recognizer", "classic"])
def either(request):
    return request.getfixturevalue(request.param)


@pytest.mark.parametrize(
    "latex",
    [
        "x^{2}+y^{2}=1",
        "a_{n}=2^{n}",
        r"\frac{a+b}{2}",
        r"\sqrt{x+2}",
        r"\sqrt[3]{8}",
        r"\sum_{k=1}^{n}k",
        r"\frac{2}{3+\frac{4}{5}}",
    ],
)
def test_both_models_read_plain_formulas(either, latex):
    assert either.recognize(strokes_of(latex))[0].latex == latex


@pytest.mark.parametrize(
    "latex",
    [
        QUADRATIC,
        r"\lim_{x\rightarrow 0}\frac{\sin x}{x}",
        r"\int_{0}^{\infty}e^{-x^{2}}dx",
        r"\sqrt{2+\sqrt{2+\sqrt{2}}}",
        r"\frac{\partial f}{\partial x}=D",
        r"\prod_{k=1}^{n}a_{k}",
        r"\hat{x}+\bar{y}=\vec{v}",
        r"\dot{x}=\tilde{a}+\overline{AB}",
        r"f^{\prime}(x)=\ln x",
        r"\max(a,b)=\exp(x)",
        r"\binom{n}{k}",
        r"A\xrightarrow{f}B",
        r"a\cdot b=3.14",
        r"\begin{pmatrix} 1 & 2 \\ 3 & 4 \end{pmatrix}^{2}",
        r"A=\begin{bmatrix} a & b+1 \\ -2 & x^{2} \end{bmatrix}",
        r"\begin{vmatrix} a & b \\ c & d \end{vmatrix}=ad-bc",
        r"\begin{pmatrix} 1 & \cdots & 0 \\ \vdots & \ddots & \vdots \\ 0 & \cdots & 1 \end{pmatrix}",
        r"f(x)=\begin{cases} 1 & x>0 \\ 0 & x\leq 0 \end{cases}",
        r"\begin{aligned} 2x+3 & =7 \\ 2x & =4 \\ x & =\frac{4}{2} \end{aligned}",
    ],
)
def test_the_default_model_reads(recognizer, latex):
    assert recognizer.recognize(strokes_of(latex))[0].latex == latex


def test_a_look_alike_is_the_second_reading(recognizer):
    readings = recognizer.recognize(strokes_of(r"\omega=2\pi f"), nbest=2)
    assert {reading.latex for reading in readings} == {r"\omega=2\pi f", r"w=2\pi f"}


@pytest.mark.parametrize("path", SAMPLES, ids=lambda path: path.stem)
def test_the_samples_are_read_rightly(path):
    assert hmmrec.recognize(path)[0].latex == to_latex(read_annotated(path)[1])


def test_readings_are_distinct_ranked_and_use_every_stroke_once(either):
    strokes = strokes_of(r"\frac{x_1+2}{c-s}=b^2", seed=3, mess=1.5)
    readings = either.recognize(strokes, nbest=10)
    probabilities = [reading.probability for reading in readings]
    assert len({reading.latex for reading in readings}) == len(readings) > 2
    assert probabilities == sorted(probabilities, reverse=True)
    assert 0 < sum(probabilities) <= 1
    for reading in readings:
        assert sorted(stroke for symbol in reading.symbols for stroke in symbol.strokes) == list(range(len(strokes)))
        assert len({relation.child for relation in reading.relations}) == len(reading.symbols) - 1
        assert all(0 < symbol.probability < 1 for symbol in reading.symbols)
    assert either.recognize(strokes, nbest=1) == readings[:1]
    assert either.recognize(strokes, nbest=3) == readings[:3]


@pytest.mark.parametrize(("scale", "shift"), [(1e-6, 0), (0.01, -300), (5000, 1e6)])
def test_moving_and_scaling_change_nothing(either, scale, shift):
    strokes = strokes_of(QUADRATIC, seed=2, mess=1)
    (before,), (after,) = either.recognize(strokes), either.recognize([s * scale + shift for s in strokes])
    assert (after.layout, after.probability) == (before.layout, pytest.approx(before.probability, abs=0.01))


@pytest.mark.parametrize(
    ("latex", "late"),
    [("a_{i}+b=c", "i"), ("t+2=y", "t"), ("2(a+b)=c", "("), (r"\frac{a+b}{2}=c", "-"), ("x+4=9", "+")],
)
def test_a_stroke_may_be_added_last(recognizer, latex, late):
    ink, truth = write(latex)
    strokes = [stroke.points for stroke in ink.strokes]
    strokes.append(strokes.pop(next(symbol for symbol in truth.symbols if symbol.label == late).strokes[-1]))
    assert recognizer.recognize(strokes)[0].latex == latex


def test_a_roots_bar_may_be_extended_later(recognizer):
    root, *content = strokes_of(r"\sqrt{a+b+2}")
    cut = 2 * len(root) // 3
    assert recognizer.recognize([root[:cut], *content, root[cut - 1 :]])[0].latex == r"\sqrt{a+b+2}"


def test_a_symbol_may_be_written_over(recognizer):
    strokes = strokes_of("3a+2=8")
    (reading,) = recognizer.recognize([*strokes, strokes[0] + 0.8])
    assert (reading.latex, reading.symbols[0].strokes) == ("3a+2=8", (0, len(strokes)))


def test_a_matrix_may_be_written_by_columns_with_its_brackets_last(recognizer):
    latex = r"\begin{pmatrix} 2 & 3 \\ 6 & 8 \end{pmatrix}"
    ink, truth = write(latex)
    order = [stroke for label in "2638()" for s in truth.symbols if s.label == label for stroke in s.strokes]
    assert recognizer.recognize([ink.strokes[stroke].points for stroke in order])[0].latex == latex


def test_a_long_page_keeps_its_lines_and_fractions(either):
    line = strokes_of(r"\frac{a+b}{2}=3")
    height = 1.35 * np.ptp(np.concatenate(line)[:, 1])
    page = [stroke + np.array([0, row * height]) for row in range(20) for stroke in line]
    lines = r" \\ ".join([r"\frac{a+b}{2} & =3"] * 20)
    assert either.recognize(page)[0].latex == rf"\begin{{aligned}} {lines} \end{{aligned}}"


def test_a_long_line_is_read_in_pieces(recognizer):
    latex = "+".join(["2a", "3b"] * 45)
    assert recognizer.recognize(strokes_of(latex))[0].latex == latex


@pytest.mark.parametrize("strokes", [[[(1, 1)]], [[(0, 0)]] * 30, np.random.default_rng(0).random((170, 6, 2))])
def test_any_ink_gets_a_reading(either, strokes):
    (reading,) = either.recognize(strokes)
    assert sorted(stroke for symbol in reading.symbols for stroke in symbol.strokes) == list(range(len(strokes)))


def test_pins_hold_in_every_reading(either):
    strokes = strokes_of("2+3=a")
    pins = [hmmrec.Pin((0,), "z"), hmmrec.Pin((6,), r"\heartsuit"), hmmrec.Pin((3, 4))]
    for reading in either.recognize(strokes, nbest=5, pins=pins):
        assert {Symbol("z", (0,)), Symbol(r"\heartsuit", (6,))} <= set(reading.symbols)
        assert (3, 4) in [symbol.strokes for symbol in reading.symbols]


@pytest.mark.parametrize("groups", [[()], [(9,)], [(-1,)], [(0, 1), (1,)]])
def test_an_impossible_pin_is_refused(recognizer, groups):
    with pytest.raises(hmmrec.InkError, match="pin"):
        recognizer.recognize(strokes_of("a+b"), pins=[hmmrec.Pin(group) for group in groups])


def test_threads_get_the_same_readings(recognizer):
    inks = [strokes_of(QUADRATIC, seed=seed, mess=1) for seed in range(6)]
    with ThreadPoolExecutor(3) as pool:
        assert list(pool.map(recognizer.recognize, inks)) == [recognizer.recognize(ink) for ink in inks]


def test_the_models_know_their_symbols(recognizer, classic):
    assert set(classic.labels) == CROHME
    assert len(CROHME) == 101
    assert set(recognizer.labels) == set(SYMBOLS)
    assert len(SYMBOLS) >= 200
    assert all(labels <= set(SYMBOLS) for labels in NAMED.values() if labels)


def test_a_vocabulary_limits_the_search(tmp_path):
    arithmetic = hmmrec.Recognizer(vocabulary="arithmetic")
    assert arithmetic.recognize(strokes_of("3q+4"))[0].latex == "39+4"
    (tmp_path / "mine.txt").write_text("a\r\n\\le\r\n\r\nb\r\n", encoding="utf-16")
    mine = hmmrec.Recognizer(vocabulary=tmp_path / "mine.txt")
    assert mine.recognize(strokes_of("a<b"))[0].latex == r"a\leq b"


def test_an_unusable_vocabulary_is_refused(tmp_path):
    (tmp_path / "odd.txt").write_text("\\nosuchsymbol\n")
    for vocabulary, cause in ((tmp_path / "odd.txt", "none of"), ("chrome", "crohme, arithmetic")):
        with pytest.raises(hmmrec.HmmrecError, match=cause):
            hmmrec.Recognizer(vocabulary=vocabulary)


def edit_manifest(folder, **changes):
    manifest = json.loads((folder / "manifest.json").read_text())
    (folder / "manifest.json").write_text(json.dumps(manifest | changes))


@pytest.mark.parametrize("name", ["classic", "neural"])
@pytest.mark.parametrize(
    ("damage", "cause"),
    [
        (lambda folder: (folder / "manifest.json").unlink(), "manifest.json: No such file"),
        (lambda folder: (folder / "manifest.json").write_text("[1"), "not a model's manifest"),
        (lambda folder: next(folder.glob("language.*")).unlink(), "No such file"),
        (lambda folder: next(folder.glob("language.*")).write_bytes(b"x"), "does not match its checksum"),
        (lambda folder: edit_manifest(folder, format_version=FORMAT_VERSION + 1), "newer hmmrec"),
        (lambda folder: edit_manifest(folder, weights={}), "'segmentation' is missing"),
        (lambda folder: edit_manifest(folder, labels=["a"]), "has 1 labels"),
        (lambda folder: edit_manifest(folder, kind="lookup"), "of kind 'lookup'"),
    ],
)
def test_a_damaged_model_gets_a_clear_message(tmp_path, name, damage, cause):
    folder = shutil.copytree(SHIPPED / name, tmp_path / "model")
    damage(folder)
    with pytest.raises(hmmrec.ModelError, match=cause) as raised:
        hmmrec.Recognizer(folder)
    assert str(raised.value).startswith(str(folder))


def boxed_cross(seed):
    corners = ([(0, 0), (0, 40), (40, 40), (40, 0), (0, 0)], [(0, 0), (40, 40)], [(40, 0), (0, 40)])
    rng = np.random.default_rng(seed)
    return [np.array(stroke, float) + rng.normal(0, 1, (len(stroke), 2)) for stroke in corners]


def test_a_profile_teaches_a_new_symbol(either, tmp_path, monkeypatch):
    monkeypatch.setenv("HMMREC_HOME", str(tmp_path))
    lessons = [store.Example(tuple(boxed_cross(seed)), (Symbol(r"\boxtimes", (0, 1, 2)),)) for seed in range(5)]
    store.add("ada", lessons)
    strokes = strokes_of("2+")
    corner = np.array([np.concatenate(strokes)[:, 0].max() + 18, 20])
    strokes += [stroke + corner for stroke in boxed_cross(9)]
    taught = hmmrec.Recognizer(either.name, profile="ada")
    assert taught.recognize(strokes)[0].latex == r"2+\boxtimes"
    assert taught.recognize(strokes_of("a+b=2"))[0].latex == "a+b=2"


def test_a_profile_moves_a_shape_towards_the_writers_label(recognizer, tmp_path, monkeypatch):
    monkeypatch.setenv("HMMREC_HOME", str(tmp_path))
    store.add("ada", [store.Example(tuple(strokes_of("9", seed=s)), (Symbol("g", (0,)),)) for s in range(8)])

    def belief(reader):
        return {h.latex: h.probability for h in reader.recognize(strokes_of("9", seed=20), nbest=20)}.get("g", 0)

    assert belief(hmmrec.Recognizer(profile="ada")) > belief(recognizer) + 0.25


@pytest.mark.parametrize(("name", "least"), [("neural", 0.6), ("classic", 0.2)])
def test_accuracy_on_real_ink(corpus, name, least):
    reader = hmmrec.Recognizer(name, "crohme")
    truths = [read_annotated(path) for path in sorted(corpus("crohme-2013").glob("*.inkml"))[::6]]
    assert np.mean([reader.recognize(ink)[0].latex == to_latex(truth) for ink, truth in truths]) >= least


@pytest.mark.parametrize("latex", ["2+3", r"\frac{x^2}{4}=y", "a-b=c"])
def test_further_readings_come_from_a_wider_search_and_leave_the_first_alone(recognizer, latex):
    strokes = strokes_of(latex)
    (first,), several = recognizer.recognize(strokes), recognizer.recognize(strokes, nbest=10)
    probabilities = [reading.probability for reading in several]
    assert several[0] == first
    assert len(several) >= 4
    assert probabilities == sorted(probabilities, reverse=True)
    assert sum(probabilities) <= 1
