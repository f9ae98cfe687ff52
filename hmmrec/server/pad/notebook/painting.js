// Pictures of parts of the page, black on white: scans, figures, and whole pages for proof-reading.

import { html } from "../dom.js";
import { asBox, onScan } from "../ink/items.js";
import { widthsOf } from "../ink/strokes.js";
import { sheet } from "./desk.js";

const LONGEST_SIDE = 2000;
const MARGIN = 6;
const bitmaps = new WeakMap();

/** Return a white canvas for a box, with its context set to the box's units. */
function canvasFor(box, wanted) {
  const scale = Math.min(wanted, LONGEST_SIDE / Math.max(box.width, box.height));
  const canvas = html("canvas", { width: Math.max(Math.ceil(box.width * scale), 1), height: Math.max(Math.ceil(box.height * scale), 1) });
  const context = Object.assign(canvas.getContext("2d"), { fillStyle: "white", lineCap: "round", lineJoin: "round" });
  context.fillRect(0, 0, canvas.width, canvas.height);
  context.setTransform(scale, 0, 0, scale, -box.left * scale, -box.top * scale);
  context.fillStyle = "black";
  return [canvas, context];
}

function paintStrokes(context, strokes, thickness = 1) {
  for (const [width, path] of strokes.flatMap(widthsOf)) {
    context.lineWidth = width * thickness;
    context.stroke(new Path2D(path));
  }
}

/** Return a canvas of a box of a scan, in the scan's own units. It is ready when its promise `painted` is. */
export function scanCanvas(scan, part = scan.box) {
  const [canvas, context] = canvasFor(asBox(part), scan.picture ? 1 : 2 * scan.scale);
  canvas.className = "scan";
  paintStrokes(context, (scan.paths ?? []).map((points) => ({ points })), 0.7 / scan.scale);
  for (const { text, box } of scan.typed) {
    const [lines, { left, top, width, height }] = [text.split("\n"), asBox(box)];
    Object.assign(context, { font: `${height / lines.length / 1.2}px sans-serif`, textBaseline: "top" });
    lines.forEach((line, at) => context.fillText(line, left, top + (at * height) / lines.length, width));
  }
  if (scan.picture && !bitmaps.has(scan.picture)) bitmaps.set(scan.picture, createImageBitmap(scan.picture));
  canvas.painted = bitmaps.get(scan.picture)?.then((bitmap) => context.drawImage(bitmap, 0, 0, scan.box[2], scan.box[3]));
  return canvas;
}

/** Return a canvas of some strokes and typed lines, within a box of the sheet. */
export function inkCanvas(ids, sides) {
  const [canvas, context] = canvasFor(asBox(sides), 2);
  paintItems(context, ids);
  return canvas;
}

/** Return a canvas of a scan and of the ink on and above it, within a box in the scan's own units. */
export function pageCanvas(scan, ids, box) {
  const canvas = scanCanvas(scan, box);
  const [context, origin] = [canvas.getContext("2d"), onScan(scan, [0, 0, 0, 0])];
  canvas.painted = Promise.resolve(canvas.painted).then(() => {
    context.scale(1 / scan.scale, 1 / scan.scale);
    context.translate(-origin.left, -origin.top);
    paintItems(context, ids);
  });
  return canvas;
}

function paintItems(context, ids) {
  const items = ids.flatMap((id) => sheet.items.get(id) ?? []);
  paintStrokes(context, items.filter(({ points }) => points));
  Object.assign(context, { font: "18px monospace", textBaseline: "alphabetic" });
  for (const { text, x, y } of items.filter(({ kind }) => kind === "typed")) context.fillText(text, x, y + 24);
}

export const widened = (sides) => sides.map((side, at) => side + (at < 2 ? -MARGIN : MARGIN));

/** Return a canvas of a span that is kept as drawn. */
export function figureOf({ scan, strokes, box }) {
  const canvas = scan ? scanCanvas(sheet.items.get(scan), box) : inkCanvas(strokes, widened(box));
  canvas.className = "";
  canvas.style.width = `${0.6 * (box[2] - box[0] + 2 * MARGIN) * (sheet.items.get(scan)?.scale ?? 1)}px`;
  return canvas;
}

export async function asBase64(canvas, type = "image/png") {
  await canvas.painted;
  return canvas.toDataURL(type, 0.85).split(",")[1];
}
