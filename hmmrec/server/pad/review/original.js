// The page as it was written, with its doubts marked. A click chooses a part, and a drag any area.

import { $, html } from "../dom.js";
import { paint, rectangle, sides, viewBox, widened } from "./cuttings.js";
import { choose, chosenBox, chosenGlyph, model, onChange, parts } from "./model.js";

const LEAST_DRAG = 6; // pixels
const marks = $("#marks");
const painters = new WeakMap();
const watcher = new IntersectionObserver(
  (entries) => entries.filter((entry) => entry.isIntersecting).forEach((entry) => painters.get(entry.target)()),
  { root: $("#original"), rootMargin: "600px" },
);

/** An endless page is drawn in tiles, each when it comes into view. */
function showTiles({ number, box, has_original }) {
  const [width, height] = sides(box);
  const count = has_original ? Math.min(Math.ceil(height / (1.5 * width)), 2000) : 0;
  watcher.disconnect();
  const tiles = Array.from({ length: count }, (_, at) => {
    const tile = html("canvas");
    tile.style.aspectRatio = `${width} / ${height / count}`;
    const part = [box[0], box[1] + (at * height) / count, box[2], box[1] + ((at + 1) * height) / count];
    painters.set(tile, () => paint(tile, number, part, Math.max(tile.clientWidth, 700)));
    watcher.observe(tile);
    return tile;
  });
  $("#tiles").replaceChildren(...tiles);
  $("#original").scrollTop = 0;
  marks.setAttribute("viewBox", viewBox(box));
}

let shown = {};
onChange(() => {
  const { page, chosen } = model;
  if (!page || (page === shown.page && chosen === shown.chosen)) return;
  if (page.number !== shown.page?.number) showTiles(page);
  shown = { page, chosen };
  const margin = sides(page.box)[0] / 400;
  const mark = (box, name, place) => Object.assign(rectangle(widened(box, margin), { class: name }), { place });
  const size = (part) => sides(part.box)[0] * sides(part.box)[1];
  const choosable = [
    ...page.left_out.map((box) => ({ box, name: "left-out", place: { area: widened(box, margin) } })),
    ...parts().map(({ row, span, box, is_doubtful }) => ({ box, name: is_doubtful ? "doubtful" : "", place: { row, span } })),
  ].sort((one, other) => size(other) - size(one));
  const frames = [chosenBox() && mark(chosenBox(), "chosen"), chosenGlyph() && mark(chosenGlyph().box, "glyph")].filter(Boolean);
  marks.replaceChildren(...frames, ...choosable.map(({ box, name, place }) => mark(box, name, place)));
  frames[0]?.scrollIntoView({ block: "nearest" });
});

function onPage({ clientX, clientY }) {
  const { x, y } = new DOMPoint(clientX, clientY).matrixTransform(marks.getScreenCTM().inverse());
  return [x, y];
}

marks.onpointerdown = (down) => {
  if (down.button) return;
  const [x, y] = onPage(down);
  let area, frame;
  marks.setPointerCapture(down.pointerId);
  marks.onpointermove = (move) => {
    if (!area && Math.hypot(move.clientX - down.clientX, move.clientY - down.clientY) < LEAST_DRAG) return;
    const [toX, toY] = onPage(move);
    area = [Math.min(x, toX), Math.min(y, toY), Math.max(x, toX), Math.max(y, toY)];
    frame?.remove();
    marks.append((frame = rectangle(area, { class: "chosen" })));
  };
  marks.onpointerup = marks.onpointercancel = (up) => {
    marks.onpointermove = marks.onpointerup = marks.onpointercancel = null;
    frame?.remove();
    if (up.type === "pointerup" && (area || down.target.place)) choose(area ? { area } : down.target.place);
  };
};
