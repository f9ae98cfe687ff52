// Parts of a page as it was written, which the server draws.

import { send } from "../api.js";
import { html, svg, toast } from "../dom.js";

const KEPT = 80;
const drawings = new Map();

function drawing(page, box, width) {
  const key = JSON.stringify([page, box, width]);
  if (!drawings.has(key)) {
    const asked = send("POST", "review/picture", { page, box, width }).then(async (reply) => createImageBitmap(await reply.blob()));
    asked.catch(() => drawings.delete(key));
    drawings.set(key, asked);
    if (drawings.size > KEPT) drawings.delete(drawings.keys().next().value);
  }
  return drawings.get(key);
}

/** Draw a box of a page on a canvas that is so many CSS pixels wide. */
export async function paint(canvas, page, box, width) {
  try {
    const bitmap = await drawing(page, box, Math.min(4000, Math.ceil(width * Math.max(devicePixelRatio, 1.5))));
    Object.assign(canvas, { width: bitmap.width, height: bitmap.height }).getContext("2d").drawImage(bitmap, 0, 0);
  } catch (error) {
    if (error.status) toast(error.message);
  }
}

export const sides = (box) => [box[2] - box[0], box[3] - box[1]];
export const viewBox = (box) => [box[0], box[1], ...sides(box)].join(" ");
export const widened = (box, x, y = x) => [box[0] - x, box[1] - y, box[2] + x, box[3] + y];

export function rectangle(box, attributes) {
  const [width, height] = sides(box);
  return svg("rect", { x: box[0], y: box[1], width, height, ...attributes });
}

/** Return an element that shows a box of a page as large as it fits, with some rectangles over it. */
export function cutting(page, box, widest, highest, ...marks) {
  const [across, down] = sides(box);
  const scale = Math.min(widest / across, highest / down);
  const canvas = html("canvas");
  const element = html("span", { class: "cutting" }, canvas, svg("svg", { viewBox: viewBox(box) }, ...marks));
  Object.assign(element.style, { width: `${across * scale}px`, height: `${down * scale}px` });
  paint(canvas, page, box, across * scale);
  return element;
}
