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
export const around = (boxes) => bounds(boxes.flatMap((box) => [[box.left, box.top], [box.right, box.bottom]]));

/** Return where a box in a scan's own units lies on the sheet. */
export const onScan = ({ x, y, scale, box }, own) => asBox(own.map((side, at) => (at % 2 ? y : x) + (side - box[at % 2]) * scale));

export function boxOf(item) {
  if (!boxes.has(item)) {
    const { kind, x, y } = item;
    const typed = () => asBox([x, y, x + TYPED_SIZE.letter * (item.text.replace(/\\[a-z]+/gi, "x").length + 2), y + TYPED_SIZE.height]);
    boxes.set(item, kind === "stroke" ? bounds(item.points) : kind === "scan" ? onScan(item, item.box) : typed());
  }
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

/** Tell whether something from the clipboard or from an earlier release is a stroke, or a thing that may go with one. */
export function isSound(item) {
  const isPoint = (point) => Array.isArray(point) && point.length === 2 && point.every((value) => Number.isFinite(value) && Math.abs(value) < 1e8);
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
