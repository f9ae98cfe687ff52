"""Whatever a PDF page shows has a block in the JSON, and nothing that it hides has one."""

import json

import numpy as np
import pypdfium2
from hypothesis import given, settings
from hypothesis import strategies as st
from ink_files import pdf, pdf_stream

import hmmrec
from hmmrec.notation.documents import WRITERS
from hmmrec.training.synthesis.pen_font import write

CELL = 100  # each thing has a square of its own, on a page of three by two and a margin
SHOWN = ("{}", "q {x} {y} 100 100 re W n {} Q", "/OC /On BDC {} EMC")
HIDDEN = (
    "q 0 0 1 1 re W n {} Q",
    "/OC /Off BDC {} EMC",
    "q /Mask gs {} Q",
    "q /Clear gs {} Q",
    "{} q 1 g {x} {y} 100 100 re f Q",
    "q 1 0 0 1 900 0 cm {} Q",
)
OBJECTS = [
    b"<</Type/OCG/Name(on)>>",
    b"<</Type/OCG/Name(off)>>",
    pdf_stream("1 g 0 0 1 1 re f", "/Subtype/Form/BBox[0 0 400 300]/Group<</S/Transparency/CS/DeviceGray>>"),
    pdf_stream(bytes(range(0, 192, 3)), "/Subtype/Image/Width 8/Height 8/BitsPerComponent 8/ColorSpace/DeviceGray"),
]
RESOURCES = (
    "/Resources<</Font<</F<</Type/Font/Subtype/Type1/BaseFont/Helvetica>>>>/Properties<</On 3 0 R/Off 4 0 R>>"
    "/ExtGState<</Mask<</SMask<</S/Luminosity/G 5 0 R>>>>/Clear<</CA 0/ca 0>>>>/XObject<</I 6 0 R>>>>"
)


def painting(kind, x, y):
    if kind == "text":
        return f"BT /F 12 Tf {x + 30} {y + 45} Td (Word) Tj ET"
    if kind == "picture":
        return f"q 50 0 0 40 {x + 25} {y + 30} cm /I Do Q"
    strokes = [stroke.points * (1, -1) for stroke in write("23")[0].strokes]
    points = np.concatenate(strokes)
    paths = []
    for own in ((own - points.min(axis=0)) * 24 / np.ptp(points[:, 1]) + (x + 30, y + 38) for own in strokes):
        if kind == "outline":
            side = 0.7j * np.exp(1j * np.angle(np.gradient(z := own @ (1, 1j))))
            own = np.concatenate([z + side, (z - side)[::-1]]).view(float).reshape(-1, 2)
        paths.append(" ".join(f"{a:.2f} {b:.2f} {'l' if at else 'm'}" for at, (a, b) in enumerate(own)))
    return " ".join(f"{path} {'h f' if kind == 'outline' else 'S'}" for path in paths)


things = st.tuples(st.sampled_from(["stroke", "outline", "text", "picture"]), st.sampled_from(SHOWN * 2 + HIDDEN))


@settings(max_examples=12)
@given(st.lists(things, min_size=5, max_size=5), st.sampled_from([0, 90, 180]))
def test_blocks_cover_what_a_page_shows_and_nothing_else(chosen, rotation):
    corners = [(50 + CELL * (at % 3), 50 + CELL * (at // 3)) for at in range(6)]
    content = " ".join(
        way.format(painting(kind, x, y), x=x, y=y)
        for (kind, way), (x, y) in zip([("stroke", "{}"), *chosen], corners, strict=True)
    )
    data = pdf((content, f"{RESOURCES}/Rotate {rotation}"), size=(400, 300), objects=OBJECTS)
    data = data.replace(b"/Type/Catalog", b"/Type/Catalog/OCProperties<</OCGs[3 0 R 4 0 R]/D<</OFF[4 0 R]>>>>")
    painted = pypdfium2.PdfDocument(data)[0].render(grayscale=True).to_numpy().squeeze() < 200
    (page,) = json.loads(WRITERS["json"].whole(hmmrec.convert(data).pages))["pages"]
    covered = np.zeros_like(painted)
    for block in page["blocks"]:
        for part in [span for line in block["lines"] for span in line] or [block]:
            left, top, right, bottom = np.rint(np.add(part["box"], (-2, -2, 2, 2))).astype(int).clip(0)
            covered[top:bottom, left:right] = True
            assert painted[top:bottom, left:right].any()
    assert not (painted & ~covered).any()
    seen = [kind for kind, way in [("stroke", "{}"), *chosen] if way in SHOWN]
    strokes = [number for block in page["blocks"] for number in block["strokes"]]
    assert sorted(strokes) == list(range(len(write("23")[0].strokes) * (seen.count("stroke") + seen.count("outline"))))
    assert sum(block["text"].count("Word") for block in page["blocks"]) == seen.count("text")
