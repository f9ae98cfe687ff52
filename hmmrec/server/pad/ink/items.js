// The things that a sheet holds. Each has an `id` and a `kind`, and is never changed: a changed one is a new object.
//
// stroke: {points, pressures?}.  typed: {text, formula, x, y}, a line without ink.
// pin: {ids, label, place?}: these strokes are one symbol; with `place`, that one of those joined in one stroke.
// correction: {ids, text, formula}: what these strokes say.
// file: {blob, name, opened?}, kept until it has been read.
// scan: {file, number, box, x, y, scale, picture or paths, typed}, a page of a file.
// transcript: {scan, blocks, error?}.  amendment: {scan, place, span}, a correction of a transcript.

import { bounds } from "./geometry.js";

const TYPED_SIZE = { height: 36, letter: 11 };
const boxes = new WeakMap();
let lastId = 0;

/** Ids grow with time, so they give the order of writing, and two tabs do not make the same one. */
export const newId = () => (lastId = Math.max(lastId + 1, Date.now() * 1000 + Math.floor(Math.random() * 500)));
export const made = (kind, fields) => ({ ...fields, id: newId(), kind });
export const byId = (a, b) => a.id - b.id;
export const hasPlace = ({ kind }) => kind === "stroke" || kind === "typed" || kind === "scan";
export const rounded = (value) => Math.round(value * 100) / 100;
export const asBox = ([left, top, right, bottom]) => bounds([[left, top], [right, bottom]]);
export const sides = ({ left, top, right, bottom }) => [left, top, right, bottom];
export const around = (boxes) => bounds(boxes.flatMap((box) => [[box.left, box.top], [box.right, box.bottom]]));

/** Return where a box in a scan's own units lies on the sheet. */
export const onScan = ({ x, y, scale, box }, own) => asBox(own.map((side, at) => (at % 2 ? y : x) + (side - box[at % 2]) * scale));

/** Return a box of the sheet in a scan's own units. */
export const inScan = ({ x, y, scale, box }, own) => own.map((side, at) => box[at % 2] + (side - (at % 2 ? y : x)) / scale);

/** Return the box of a typed line, as far as that can be told before it is typeset. */
export const guessedBox = ({ x, y, text }) => asBox([x, y, x + TYPED_SIZE.letter * (text.replace(/\\[a-z]+/gi, "x").length + 2), y + TYPED_SIZE.height]);

/** Note the size at which a typed line is drawn. */
export const measured = (item, width, height) => boxes.set(item, asBox([item.x, item.y, item.x + width, item.y + height]));

export function boxOf(item) {
  if (!boxes.has(item)) boxes.set(item, item.kind === "stroke" ? bounds(item.points) : item.kind === "scan" ? onScan(item, item.box) : guessedBox(item));
  return boxes.get(item);
}

export function moved(item, [dx, dy]) {
  if (item.kind !== "stroke") return { ...item, x: item.x + dx, y: item.y + dy };
  return { ...item, points: item.points.map(([x, y]) => [rounded(x + dx), rounded(y + dy)]) };
}

/** Return copies under new ids, moved by an offset. Pins and corrections go with their strokes. */
export function copies(items, offset) {
  const ids = new Map([...items].sort(byId).map(({ id }) => [id, newId()]));
  const copy = (item) => (hasPlace(item) ? moved(item, offset) : { ...item, ids: item.ids.map((id) => ids.get(id)) });
  return items.filter((item) => hasPlace(item) || item.ids.every((id) => ids.has(id))).map((item) => ({ ...copy(item), id: ids.get(item.id) }));
}

/** Tell whether two pins, or two corrections, say different things of one stroke. */
export const areRivals = (a, b) => a.id !== b.id && (a.place ?? b.place) === (b.place ?? a.place) && a.ids.some((id) => b.ids.includes(id));

const isNumbers = (list, count) => Array.isArray(list) && list.length === count && list.every((value) => Number.isFinite(value) && Math.abs(value) < 1e8);
const isPoint = (point) => isNumbers(point, 2);

/** Tell whether something from the clipboard, a file or an earlier release is a stroke, or a thing that may go with one. */
export function isSound(item) {
  const hasIds = () => Array.isArray(item.ids) && item.ids.length > 0 && item.ids.every(Number.isInteger);
  const hasText = () => typeof item.text === "string" && typeof item.formula === "boolean";
  const checks = {
    stroke: () => Array.isArray(item.points) && item.points.length > 0 && item.points.every(isPoint),
    typed: () => hasText() && isPoint([item.x, item.y]),
    pin: () => hasIds() && (item.label === null || typeof item.label === "string"),
    correction: () => hasIds() && hasText(),
  };
  return Number.isInteger(item?.id) && Object.hasOwn(checks, item.kind) && checks[item.kind]();
}

/** Tell whether markup is MathML and nothing else. */
function isMathml(markup) {
  const isPlain = (part) => part.namespaceURI === "http://www.w3.org/1998/Math/MathML" && !part.getAttributeNames().some((name) => /^on|href|src|^style$/i.test(name));
  return !/<[!?]/.test(markup) && [...new DOMParser().parseFromString(markup, "application/xml").querySelectorAll("*")].every(isPlain);
}

/** Tell the same of a file, a page of one, or what that says. It may also throw if the item is none of these. */
export function isSoundOfFile(item) {
  const isSpan = ({ text, formula, mathml, halves = [], box, alternatives }) =>
    typeof text === "string" && isNumbers(box ?? [0, 0, 0, 0], 4) && alternatives.every((own) => typeof own.text === "string") && (!formula || [mathml, ...halves.flat()].every(isMathml));
  const isBlock = ({ kind, box, lines, rows = [], tags = [] }) => /^[a-z-]+$/.test(kind) && isNumbers(box, 4) && Array.isArray(tags) && [...lines, ...rows.flat()].every((line) => line.every((span) => span.box && isSpan(span)));
  const isDrawn = () => item.picture instanceof Blob || item.paths.every((path) => path.length && path.every(isPoint));
  const checks = {
    file: () => item.blob instanceof Blob && typeof item.name === "string",
    scan: () => isNumbers(item.box, 4) && isPoint([item.x, item.y]) && item.scale > 0 && isDrawn() && item.typed.every(({ text, box }) => typeof text === "string" && isNumbers(box, 4)),
    transcript: () => Number.isInteger(item.scan) && item.blocks.every(isBlock),
    amendment: () => Number.isInteger(item.scan) && isSpan(item.span),
  };
  return Number.isInteger(item.id) && Object.hasOwn(checks, item.kind) && checks[item.kind]();
}
