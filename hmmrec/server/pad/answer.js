// The calculator's answer, and its plot.

import { Newest } from "./api.js";
import { $, copy, html, icon, math, sentence, svg } from "./dom.js";

const PAUSE_MS = 350; // half a formula has no answer, so wait until the pen rests
const CURVE_COLOURS = 4;

export class Answer {
  #requests = new Newest();
  #timer;

  /** onFault: called with the numbers of the strokes that an error points at. */
  constructor(onFault) {
    this.onFault = onFault;
  }

  /** Stop waiting for an answer. The last one stays, dimmed, unless `erase` is set. */
  cancel(erase = false) {
    clearTimeout(this.#timer);
    this.#requests.cancel();
    this.onFault([]);
    $("#answer").ariaBusy = String(!erase);
    if (erase) $("#answer").replaceChildren();
  }

  ask(request) {
    this.cancel();
    const show = (...parts) => {
      $("#answer").ariaBusy = "false";
      $("#answer").replaceChildren(...parts);
    };
    const onReply = (answer) => {
      show(...answerParts(answer));
      this.onFault(answer.error_strokes);
    };
    const onError = (error) => show(html("p", { class: "muted" }, sentence(error.message)));
    this.#timer = setTimeout(() => this.#requests.post("calculate", request, onReply, onError), PAUSE_MS);
  }
}

function answerParts({ read, rank, results, notes, plot, error }) {
  const result = ({ latex, mathml }) =>
    html(
      "div",
      { class: "result", "data-latex": latex },
      html("div", { class: "value" }, ...wrappable(math(mathml))),
      html("button", { class: "icon", "aria-label": "Copy the answer", title: "Copy the answer", click: () => copy(latex, "the answer") }, icon("copy")),
    );
  return [
    ...notes.map((note) => html("p", { class: "note" }, sentence(note))), // first: they say which question is answered
    html("div", { class: "read", "data-rank": rank }, "Read as", html("div", { class: "value" }, math(read.mathml))),
    ...results.map(result),
    ...(error ? [html("p", { class: "problem" }, sentence(error))] : []),
    ...(plot ? [drawPlot(plot, $("#answer").clientWidth || 480)] : []),
  ];
}

/** Cut a formula before each word, such as "or", and each decimal, because browsers do not break lines of MathML. */
function wrappable(formula) {
  const row = formula.firstElementChild;
  if (row.localName !== "mrow") return [formula];
  const pieces = [];
  for (const child of [...row.children]) {
    if (!pieces.length || child.localName === "mtext" || child.textContent === "≈") pieces.push(formula.cloneNode());
    pieces.at(-1).append(child);
  }
  return pieces;
}

function ticks([low, high], count) {
  const rough = (high - low) / count;
  const step = [1, 2, 5, 10].map((digit) => digit * 10 ** Math.floor(Math.log10(rough))).find((size) => size >= rough);
  const first = Math.ceil(low / step);
  return Array.from({ length: Math.floor(high / step) - first + 1 }, (_, k) => Number(((first + k) * step).toPrecision(6)));
}

function drawPlot({ variable, x_range: xs, y_range: ys, curves }, width) {
  const height = 220;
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
