// The graph of a function, which can be zoomed and moved.

import { html, svg } from "../dom.js";

const CURVE_COLOURS = 4;
const HEIGHT = 180;
const ZOOM = 1.5;
const REST_MS = 150; // after which the curves are asked for anew
const [NARROWEST, FARTHEST] = [1e-6, 1e9];
const MOVES = { ArrowLeft: [0.1, 0], ArrowRight: [-0.1, 0], ArrowUp: [0, 0.1], ArrowDown: [0, -0.1] };

function ticks([low, high], count) {
  const rough = (high - low) / count;
  const step = [1, 2, 5, 10].map((digit) => digit * 10 ** Math.floor(Math.log10(rough))).find((size) => size >= rough);
  const first = Math.ceil(low / step);
  return Array.from({ length: Math.floor(high / step) - first + 1 }, (_, k) => Number(((first + k) * step).toPrecision(12)));
}

function drawn({ variable, curves }, xs, ys, width) {
  const across = (x) => ((x - xs[0]) / (xs[1] - xs[0])) * width;
  const down = (y) => ((ys[1] - y) / (ys[1] - ys[0])) * HEIGHT;
  const [axisX, axisY] = [Math.min(Math.max(across(0), 0), width - 40), Math.min(Math.max(down(0), 16), HEIGHT - 16)];
  const written = (value) => (Math.abs(value) < 1e6 ? String(value) : value.toExponential()).replace("-", "−");
  const [lines, numbers] = [[], []];
  for (const x of ticks(xs, width / 56)) {
    lines.push(svg("line", { class: x ? "" : "axis", x1: across(x), x2: across(x), y1: 0, y2: HEIGHT }));
    const fits = x && across(x) > 14 && across(x) < width - 14;
    if (fits) numbers.push(svg("text", { x: across(x), y: axisY + 13, "text-anchor": "middle" }, written(x)));
  }
  for (const y of ticks(ys, 6)) {
    lines.push(svg("line", { class: y ? "" : "axis", x1: 0, x2: width, y1: down(y), y2: down(y) }));
    const fits = y && down(y) > 8 && down(y) < HEIGHT - 8;
    if (fits) numbers.push(svg("text", { x: axisX + 5, y: down(y) + 4 }, written(y)));
  }
  const name = svg("text", { x: width - 6, y: axisY - 6, "text-anchor": "end" }, variable.replace(/[\\{}]/g, ""));
  const paths = curves.map(({ latex, pieces }, index) => {
    const d = pieces.map((piece) => `M${piece.map(([x, y]) => `${across(x).toFixed(1)} ${down(y).toFixed(1)}`).join("L")}`);
    return svg("path", { class: `curve-${index % CURVE_COLOURS}`, d: d.join("") }, svg("title", {}, latex));
  });
  return [...lines, ...paths, ...numbers, name];
}

/** askFor: takes a window, [left, right, bottom, top], and a function to call with the plot in it. */
export function drawPlot(first, width, askFor) {
  const label = `Plot of ${first.curves.map((curve) => curve.latex).join(" and ")}`;
  const picture = svg("svg", { viewBox: `0 0 ${width} ${HEIGHT}`, role: "img", "aria-label": label, tabindex: 0 });
  let [plot, xs, ys, timer] = [first, first.x_range, first.y_range];
  const draw = () => picture.replaceChildren(...drawn(plot, xs, ys, width));
  const show = (...ranges) => {
    if (ranges.some(([low, high]) => high - low < NARROWEST * Math.max(1, Math.abs(low)) || Math.max(-low, high) > FARTHEST)) return;
    [xs, ys] = ranges;
    draw();
    clearTimeout(timer);
    timer = setTimeout(() => picture.isConnected && askFor([...xs, ...ys], (own) => ((plot = own), draw())), REST_MS);
  };
  /** Enlarge about a point, and move. Both are in shares of the picture, from its top left corner. */
  const change = (factor, [x, y] = [0.5, 0.5], [dx, dy] = [0, 0]) => {
    const changed = ([low, high], at, by) => [0, 1].map((end) => low + (high - low) * (at + (end - at - by) / factor));
    show(changed(xs, x, dx), changed(ys, 1 - y, -dy));
  };
  const reset = () => ((plot = first), ([xs, ys] = [first.x_range, first.y_range]), draw(), show(xs, ys));
  const share = ({ clientX, clientY }) => {
    const { left, top, width, height } = picture.getBoundingClientRect();
    return [(clientX - left) / width, (clientY - top) / height];
  };

  const pointers = new Map();
  picture.onpointerdown = (event) => {
    picture.setPointerCapture(event.pointerId);
    pointers.set(event.pointerId, share(event));
  };
  picture.onpointerup = picture.onpointercancel = (event) => pointers.delete(event.pointerId);
  picture.onpointermove = (event) => {
    const [from, to] = [pointers.get(event.pointerId), share(event)];
    if (!from) return;
    const other = [...pointers.values()].find((own) => own !== from);
    const apart = ([x, y]) => Math.hypot((x - other[0]) * width, (y - other[1]) * HEIGHT) || 1;
    pointers.set(event.pointerId, to);
    if (other) change(apart(to) / apart(from), other);
    else change(1, from, [to[0] - from[0], to[1] - from[1]]);
  };
  picture.onwheel = (event) => {
    event.preventDefault();
    change(ZOOM ** (-Math.max(-100, Math.min(event.deltaY * (event.deltaMode ? 30 : 1), 100)) / 200), share(event));
  };
  picture.onkeydown = (event) => {
    const act = MOVES[event.key] ? () => change(1, undefined, MOVES[event.key]) : { "+": () => change(ZOOM), "=": () => change(ZOOM), "-": () => change(1 / ZOOM), 0: reset }[event.key];
    if (!act || event.ctrlKey || event.metaKey) return;
    event.preventDefault();
    event.stopPropagation();
    act();
  };
  const button = (text, name, click) => html("button", { "aria-label": name, title: name, click }, text);
  const buttons = [button("+", "Zoom the plot in", () => change(ZOOM)), button("−", "Zoom the plot out", () => change(1 / ZOOM)), button("↺", "Reset the plot", reset)];
  draw();
  return html("div", { class: "plot" }, picture, html("div", { class: "plot-buttons" }, ...buttons));
}
