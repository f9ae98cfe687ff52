// The chosen word or formula: its text to edit, its other readings, and its answer.

import { Newest, post } from "../api.js";
import { $, html, inlineMath, percent, sentence } from "../dom.js";
import { boxOf, made } from "../ink/items.js";
import { writer } from "../writer.js";
import { Answer } from "./answer.js";
import { freePlace, sheet, surface, view } from "./desk.js";
import { elementOf } from "./document.js";
import { transcript } from "./transcript.js";
import { asSent, parts } from "./working.js";

const READINGS = 4;
const PAUSE_MS = 600; // the next stroke comes first
const DELIMITED = /^(?:\$\$?([^$]+)\$\$?|\\\[(.+)\\\]|\\\((.+)\\\))$/s;
const field = $("#latex");
const answer = new Answer((ids) => surface.mark("faulty", ids));
const rereading = new Newest();

/** The span that is shown, and whether the field holds a formula. */
let [shown, isFormula, timer] = [undefined, true, 0];

const spelt = (text, formula) => post("pad/spell", { text: formula ? (DELIMITED.exec(text)?.slice(1).find(Boolean) ?? text) : text, formula });

export async function addTyped(given, formula) {
  const [{ text }, [x, y]] = [await spelt(given, formula), freePlace()];
  const item = made("typed", { text, formula, x, y });
  sheet.change([item]);
  view.reveal(boxOf(item));
}

function showProblem(text = "") {
  $("#text-problem").textContent = sentence(text);
  $("#text-problem").hidden = !text;
}

function showKind(formula) {
  isFormula = formula;
  for (const button of $("#kinds").children) button.ariaPressed = String((button.value === "formula") === formula);
  field.ariaLabel = formula ? "LaTeX" : "Words";
  field.placeholder = `${shown ? "Type what it says" : "Type a new line"}${formula ? " in LaTeX" : ""}`;
}

/** Make a text that of the span shown, or a new line if there is none. Tell whether it was taken. */
async function apply(text) {
  const span = shown;
  if (!text && span?.scan && span.text) transcript.leaveOut(span);
  if (!text || (text === span?.text && isFormula === span.formula && span.probability === 1)) return true;
  try {
    if (span) transcript.correct(span, await spelt(text, isFormula));
    else await addTyped(text, isFormula);
    showProblem();
    return true;
  } catch (error) {
    showProblem(error.message);
    return false;
  }
}

function showReadings(others) {
  const button = ({ text, probability, mathml }) =>
    html(
      "button",
      { title: text, click: () => apply(text) },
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
  const others = await Promise.all(span.alternatives.map((own) => spelt(own.text, true).then(({ mathml }) => ({ ...own, mathml }), () => own)));
  if (span === shown) showReadings(others);
}

function show() {
  const [span, before] = [transcript.chosen, shown];
  const isTyping = document.activeElement === field && field.value !== (before?.text ?? "") && span?.text === before?.text;
  shown = span;
  if (span?.formula && span.text) answer.ask(() => ({ formulas: parts().map(asSent), chosen: parts().findIndex((own) => own.span.key === span.key) }));
  else answer.cancel(true);
  const isCorrected = Boolean(span) && transcript.correctionsOf(span).length > 0;
  $("#confidence").hidden = !span?.text || sheet.items.get(span.strokes[0])?.kind === "typed";
  $("#confidence").textContent = isCorrected ? "corrected" : `${percent(span?.probability ?? 0)} sure`;
  $("#uncorrect").hidden = !isCorrected;
  if (span === before) return;
  if (!isTyping) {
    field.value = span?.text ?? "";
    showKind(span?.formula ?? true);
    showProblem();
  }
  $("#copy-latex").disabled = !span?.text;
  $("#copy-formula").disabled = !span?.text || !span.formula;
  clearTimeout(timer);
  rereading.cancel();
  showReadings(span && !span.formula ? span.alternatives : []);
  if (span?.formula) timer = setTimeout(() => findReadings(span), PAUSE_MS);
}

export function startInspector() {
  transcript.addEventListener("choose", show);
  let entered = null;
  field.onchange = () => field.value !== entered && apply(field.value.trim());
  field.oninput = () => (entered = null);
  field.onkeydown = async (event) => {
    if (!["Enter", "Escape"].includes(event.key) || event.shiftKey || event.isComposing) return;
    event.preventDefault();
    if (event.key === "Escape") field.value = shown?.text ?? "";
    entered = field.value;
    if (event.key === "Escape") showProblem();
    else if (!(await apply(field.value.trim()))) return;
    (elementOf(transcript.chosen) ?? $("#document")).focus();
  };
  for (const button of $("#kinds").children) {
    button.onclick = () => {
      showKind(button.value === "formula");
      if (shown?.text && isFormula !== shown.formula) apply(field.value.trim());
      else field.focus();
    };
  }
  $("#uncorrect").onclick = () => sheet.change([], transcript.correctionsOf(shown));
  $("#type").onclick = () => {
    transcript.choose(null);
    field.focus();
  };
  $("#more").onclick = () => ($("#more").ariaExpanded = String($("#write").classList.toggle("inspecting")));
}
