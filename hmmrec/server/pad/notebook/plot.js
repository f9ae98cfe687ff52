// The graph of a function.

import { svg } from "../dom.js";

const CURVE_COLOURS = 4;

function ticks([low, high], count) {
  const rough = (high - low) / count;
  const step = [1, 2, 5, 10].map((digit) => digit * 10 ** Math.floor(Math.log10(rough))).find((size) => size >= rough);
  const first = Math.ceil(low / step);
  return Array.from({ length: Math.floor(high / step) - first + 1 }, (_, k) => Number(((first + k) * step).toPrecision(6)));
}

export function drawPlot({ variable, x_range: xs, y_range: ys, curves }, width) {
  const height = 180;
  const across = (x) => ((x - xs[0]) / (xs[1] - xs[0])) * width;
  const down = (y) => ((ys[1] - y) / (ys[1] - ys[0])) * height;
  const [axisX, axisY] = [Math.min(Math.max(across(0), 0), width - 40), Math.min(down(0), height - 16)];
  const written = (value) => (Math.abs(value) < 1e6 ? String(value) : value.toExponential()).replace("-", "−");
  const [lines, numbers] = [[], []];
  for (const x of ticks(xs, width / 56)) {
    lines.push(svg("line", { class: x ? "" : "axis", x1: across(x), x2: across(x), y1: 0, y2: height }));
    const fits = x && across(x) > 14 && across(x) < width - 14;
    if (fits) numbers.push(svg("text", { x: across(x), y: axisY + 13, "text-anchor": "middle" }, written(x)));
  }
  for (const y of ticks(ys, 6)) {
    lines.push(svg("line", { class: y ? "" : "axis", x1: 0, x2: width, y1: down(y), y2: down(y) }));
    const fits = y && down(y) > 8 && down(y) < height - 8;
    if (fits) numbers.push(svg("text", { x: axisX + 5, y: down(y) + 4 }, written(y)));
  }
  const name = svg("text", { x: width - 6, y: axisY - 6, "text-anchor": "end" }, variable.replace(/[\\{}]/g, ""));
  const paths = curves.map(({ latex, pieces }, index) => {
    const d = pieces.map((piece) => `M${piece.map(([x, y]) => `${across(x).toFixed(1)} ${down(y).toFixed(1)}`).join("L")}`);
    return svg("path", { class: `curve-${index % CURVE_COLOURS}`, d: d.join("") }, svg("title", {}, latex));
  });
  const label = `Plot of ${curves.map((curve) => curve.latex).join(" and ")}`;
  return svg("svg", { class: "plot", viewBox: `0 0 ${width} ${height}`, role: "img", "aria-label": label }, ...lines, ...paths, ...numbers, name);
}
