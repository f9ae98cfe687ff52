// The calculator's answer to the chosen formula.

import { Newest } from "../api.js";
import { $, copy, html, icon, math, sentence } from "../dom.js";
import { drawPlot } from "./plot.js";

const PAUSE_MS = 350; // half a formula has no answer, so wait until the pen rests

export class Answer {
  #requests = new Newest();
  #timer;

  /** onFault: called with the ids of the strokes that an error points at. */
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

  /** question: returns the request, when the pen has rested. */
  ask(question) {
    this.cancel();
    const show = (...parts) => {
      $("#answer").ariaBusy = "false";
      $("#answer").replaceChildren(...parts);
    };
    const plotIn = (window, onPlot) => this.#requests.post("pad/calculate", { ...question(), window }, ({ plot }) => plot && onPlot(plot), () => {});
    const onReply = (answer) => {
      show(...answerParts(answer, plotIn));
      this.onFault(answer.error_strokes);
    };
    const onError = (error) => show(html("p", { class: "muted" }, sentence(error.message)));
    this.#timer = setTimeout(() => this.#requests.post("pad/calculate", question(), onReply, onError), PAUSE_MS);
  }
}

function answerParts({ results, notes, plot, error }, plotIn) {
  const result = ({ latex, mathml }) =>
    html(
      "div",
      { class: "result", "data-latex": latex },
      html("div", { class: "value" }, ...wrappable(math(mathml))),
      html("button", { class: "icon", "aria-label": "Copy the answer", title: "Copy the answer", click: () => copy(latex, "the answer") }, icon("copy")),
    );
  return [
    ...notes.map((note) => html("p", { class: "note" }, sentence(note))), // first: they say which question is answered
    ...results.map(result),
    ...(error ? [html("p", { class: "problem" }, sentence(error))] : []),
    ...(plot ? [drawPlot(plot, $("#answer").clientWidth || 480, plotIn)] : []),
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
