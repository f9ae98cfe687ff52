// The sheet that is open on the Write tab, and its surface.

import { $ } from "../dom.js";
import { around, boxOf } from "../ink/items.js";
import { Sheet } from "../ink/sheet.js";
import { Surface } from "../ink/surface.js";

const MARGIN = 40;

export const sheet = new Sheet();
export const surface = new Surface($("#write .paper"), sheet, true);
export const { view } = surface;

/** Return the point below all that is on the sheet, where something new can go. */
export function freePlace() {
  const box = around(sheet.placed.map(boxOf));
  return sheet.placed.length ? [box.left, box.bottom + MARGIN] : [view.x + MARGIN, view.y + MARGIN];
}

/** Bring a typed line into view, or as much of its start as fits. */
export function revealStart(item) {
  const box = boxOf(item);
  const width = Math.min(box.width, (surface.element.clientWidth - 2 * MARGIN) / view.zoom);
  view.reveal({ ...box, width, right: box.left + width });
}

/** Put an element on the surface at a box of the sheet. */
export function laidAt(element, { left, top, width, height }) {
  for (const [name, value] of Object.entries({ left, top, width, height })) if (value !== undefined) element.style[name] = `${value}px`;
  return element;
}
