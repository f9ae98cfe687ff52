// The chosen word or formula: how sure it is, its other readings, and its answer.

import { Newest, post } from "../api.js";
import { $, html, inlineMath, percent } from "../dom.js";
import { writer } from "../writer.js";
import { Answer } from "./answer.js";
import { sheet, surface } from "./desk.js";
import { focusDocument } from "./document.js";
import { startEditor, take } from "./editor.js";
import { transcript, typedItem } from "./transcript.js";
import { asSent, parts } from "./working.js";

const READINGS = 4;
const PAUSE_MS = 600; // the next stroke comes first
const UPPER_BUTTONS = "#inspector :is(.card-head, .copying, #answer) button";
const answer = new Answer((ids) => surface.mark("faulty", ids));
const rereading = new Newest();

let [shown, timer] = [undefined, 0];

function showReadings(others) {
  const button = ({ text, probability, mathml }) =>
    html(
      "button",
      { title: text, click: () => take(text) },
      html("span", { class: "unseen" }, `Use ${text}`),
      html("span", { "aria-hidden": true }, mathml ? inlineMath(mathml) : text, " ", html("small", {}, percent(probability))),
    );
  $("#readings").replaceChildren(...others.map(button));
  $("#readings-part").hidden = !others.length;
}

async function findReadings(span) {
  const hasInk = span.strokes.length && span.strokes.every((id) => sheet.items.get(id)?.kind === "stroke");
  if (hasInk && !span.drawn) {
    const show = ({ hypotheses }) => showReadings(hypotheses.filter(({ latex }) => latex !== span.text).slice(0, READINGS - 1).map((own) => ({ ...own, text: own.latex })));
    return rereading.post("recognize", { ...sheet.request(span.strokes), nbest: READINGS, profile: writer.name }, show, () => {});
  }
  const others = await Promise.all(span.alternatives.map((own) => post("pad/spell", { text: own.text, formula: true }).then(({ mathml }) => ({ ...own, mathml }), () => own)));
  if (span === shown) showReadings(others);
}

function show() {
  const [span, before] = [transcript.chosen, shown];
  shown = span;
  if (span?.formula && span.text) answer.ask(() => ({ formulas: parts().map(asSent), chosen: parts().findIndex((own) => own.span.key === span.key) }));
  else answer.cancel(true);
  const isCorrected = Boolean(span) && transcript.correctionsOf(span).length > 0;
  $("#confidence").hidden = !span?.text || Boolean(typedItem(span));
  $("#confidence").textContent = isCorrected ? "corrected" : `${percent(span?.probability ?? 0)} sure`;
  $("#uncorrect").hidden = !isCorrected;
  $("#leave-out").hidden = !span || !transcript.canLeaveOut(span);
  if (span === before) return;
  $("#copy-formula").disabled = !span?.text || !span.formula;
  clearTimeout(timer);
  rereading.cancel();
  showReadings(span && !span.formula ? span.alternatives : []);
  if (span?.formula) timer = setTimeout(() => findReadings(span), PAUSE_MS);
}

/** The card grows upwards when an answer or other readings arrive. It waits while that would take a button from under the pointer. */
function holdUnderPointer(card) {
  const release = () => (card.style.height = "");
  const hold = () => (card.style.height = `${card.getBoundingClientRect().height}px`);
  const follow = ({ target }) => (target.closest?.(UPPER_BUTTONS) ? hold() : release());
  for (const type of ["pointermove", "pointerdown"]) addEventListener(type, follow, true);
  for (const type of ["click", "pointercancel", "keydown", "resize"]) addEventListener(type, release, true);
}

export function startInspector() {
  holdUnderPointer($("#inspector"));
  transcript.addEventListener("choose", show);
  startEditor(focusDocument);
  $("#uncorrect").onclick = () => sheet.change([], transcript.correctionsOf(shown));
  $("#leave-out").onclick = () => transcript.leaveOut(shown);
  $("#more").onclick = () => ($("#more").ariaExpanded = String($("#write").classList.toggle("inspecting")));
}
