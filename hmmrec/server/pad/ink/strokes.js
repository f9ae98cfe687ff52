// Drawing a stroke, whose width follows the pen's pressure.

import { svg } from "../dom.js";
import { pathData } from "./geometry.js";

const WIDTH = 2.4;
const STEP = 0.3; // widths are rounded to this, so that a stroke needs only a few paths

/** Return a stroke's widths, each with the SVG path of the parts that have it. */
export function widthsOf({ points, pressures }) {
  if (pressures?.length !== points.length) return [[WIDTH, pathData(points)]];
  const width = (at) => Math.round((WIDTH * (0.45 + 0.55 * (pressures[at] + (pressures[at - 1] ?? pressures[at])))) / STEP) * STEP;
  const paths = new Map();
  for (let start = 0, end = 1; end <= points.length; end++) {
    if (end < points.length && width(end) === width(start)) continue;
    paths.set(width(start), (paths.get(width(start)) ?? "") + pathData(points.slice(start, end + 1)));
    start = end;
  }
  return [...paths];
}

export const strokePaths = (stroke) => widthsOf(stroke).map(([width, d]) => svg("path", { d, "stroke-width": width.toFixed(1) }));
export const drawnStroke = (stroke) => svg("g", { class: "stroke" }, ...strokePaths(stroke));
