// The field in which the chosen word or formula is corrected, and new lines are typed. It never drops what was typed.

import { post } from "../api.js";
import { $, sentence, toast } from "../dom.js";
import { made } from "../ink/items.js";
import { freePlace, revealStart, sheet } from "./desk.js";
import { transcript, typedItem } from "./transcript.js";

const ONE_FORMULA = /^\s*(\$\$[^$]*\$\$|\\\[.*\\\])\s*$|\\begin|\\\\/s; // although it has several lines
const field = $("#latex");

/** The span whose text the field holds, or null for a new line. */
let target = null;
/** isAdding: the field is for new lines, whatever is chosen. isKindGiven: the user has said whether it is a formula. */
let [isAdding, isEdited, isFormula, isKindGiven] = [false, false, true, false];
/** What was typed and refused, under the name of its span. */
const drafts = new Map();
let pending = Promise.resolve();

const nameOf = (span) => (!span ? "" : span.scan ? `${span.scan} ${span.place}` : String(span.strokes[0]));
const saying = (span) => (span && (typedItem(span) ?? span)) ?? { text: "", formula: true };

function showProblem(text = "") {
  $("#text-problem").textContent = sentence(text);
  $("#text-problem").hidden = !text;
}

function showKind(formula) {
  isFormula = formula;
  for (const button of $("#kinds").children) button.ariaPressed = String((button.value === "formula") === formula);
  field.ariaLabel = formula ? "LaTeX" : "Words";
  field.placeholder = target ? `Type what it says${formula ? " in LaTeX" : ""}` : "Type a new line";
}

function load(span) {
  const { text, formula, problem } = drafts.get(nameOf(span)) ?? saying(span);
  isKindGiven &&= nameOf(span) === nameOf(target);
  [target, isEdited, field.value] = [span, false, text];
  showKind(!span && isKindGiven ? isFormula : formula);
  showProblem(problem);
}

/** Show the chosen span, unless the user is in the middle of typing. */
function follow() {
  const span = isAdding ? null : transcript.chosen;
  if (isEdited) target = nameOf(span) === nameOf(target) ? span : target;
  else if (span !== target) load(span);
  $("#copy-latex").disabled = !isEdited && !transcript.chosen?.text;
}

async function spelt(text, fields) {
  const reply = await post("pad/spell", { text, ...fields });
  if (reply.notes.length) toast(reply.notes.join("; "));
  return reply;
}

/** Add a typed line for each line of a text, or for none if one of them is refused. */
export async function addTyped(given, { formula = true, guess = true } = {}) {
  const lines = ONE_FORMULA.test(given) ? [given] : given.split("\n").filter((line) => line.trim());
  const replies = await Promise.all(lines.map((line) => spelt(line, { formula, guess, line: true })));
  for (const { text, formula } of replies) {
    const [x, y] = freePlace();
    sheet.change([made("typed", { text, formula, x, y })]);
  }
  revealStart(sheet.all("typed").at(-1));
}

/** Return why the text was refused, if it was. It is then back in the field, by its own span. */
async function apply(span, text, kind) {
  try {
    if (span && text) transcript.correct(span, await spelt(text, { ...kind, line: Boolean(typedItem(span)) }));
    else if (span) transcript.leaveOut(span);
    else if (text) await addTyped(text, kind);
    return "";
  } catch ({ message }) {
    const later = !span && !target && isEdited ? `\n${field.value}` : ""; // the next line has been begun
    drafts.set(nameOf(span), { text: text + later, formula: kind.formula, problem: message });
    if (isEdited && !later) {
      toast(`${text}: ${message}`);
    } else {
      [isAdding, isEdited] = [!span, false];
      transcript.choose(span);
      load(span && (transcript.chosen ?? span));
    }
    return message;
  }
}

/** Take what the field says, if it was edited or `always`. Return a promise of why it was refused, or of "". */
function commit(always = false) {
  if (!isEdited && !always) return pending.then(() => "");
  const [span, text, kind, before] = [target, field.value.trim(), { formula: isFormula, guess: !isKindGiven }, saying(target)];
  const isSame = text === before.text && (!text || (isFormula === before.formula && span.probability === 1));
  if (text === before.text) kind.guess = false;
  isEdited = false;
  drafts.delete(nameOf(span));
  showProblem();
  if (!span || (!text && !transcript.canLeaveOut(span))) field.value = before.text;
  return (pending = pending.then(() => (isSame ? "" : apply(span, text, kind))));
}

/** Wait until what was typed is on the sheet. Throw if it was refused. */
export async function committed() {
  await commit(drafts.has(nameOf(target)));
  const { problem } = drafts.get(nameOf(target)) ?? {};
  if (problem) throw new Error(`what you typed is not taken yet: ${problem}`);
}

/** Make a text that of the chosen span. */
export function take(text) {
  isAdding = false;
  load(transcript.chosen);
  [field.value, isKindGiven] = [text, true];
  commit(true);
}

/** Begin to type over the chosen span, or a new line if there is none. */
export function beginTyping() {
  field.focus();
  field.select();
}

/** onDone: called when a correction has been entered or given up. */
export function startEditor(onDone) {
  transcript.addEventListener("choose", follow);
  sheet.addEventListener("change", ({ detail }) => {
    if (detail.cause === "load") drafts.clear();
    if (!isEdited && detail.added.includes(target && typedItem(target))) load(target);
  });
  load(null);
  field.oninput = () => {
    isEdited = true;
    $("#copy-latex").disabled = false;
  };
  field.onblur = () => {
    if (document.activeElement === field) return; // it is the window that was left
    commit();
    isAdding = false;
    follow();
  };
  field.onkeydown = async (event) => {
    if (!["Enter", "Escape"].includes(event.key) || event.shiftKey || event.isComposing) return;
    event.preventDefault();
    if (event.key === "Escape") {
      drafts.delete(nameOf(target));
      load(target);
      return onDone();
    }
    isAdding = !target;
    if (!(await commit(true)) && !isAdding && !isEdited && document.activeElement === field) onDone();
  };
  // A press leaves the focus in the field, or taking its text would move the button away before the release.
  $("#inspector").addEventListener("mousedown", (event) => document.activeElement === field && event.target.closest("button") && event.preventDefault());
  for (const button of $("#kinds").children) {
    button.onclick = () => {
      isKindGiven = true;
      showKind(button.value === "formula");
      if (saying(target).text && isFormula !== saying(target).formula) commit(true);
      else field.focus();
    };
  }
  $("#type").onclick = () => {
    commit();
    [isAdding, isKindGiven] = [true, false];
    transcript.choose(null);
    load(null);
    field.focus();
  };
}
