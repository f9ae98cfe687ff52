// The typeset document beside the page. Only the spans that have changed are typeset again.

import { $, counted, html, inlineMath, sentence, showOnly } from "../dom.js";
import { revealStart, sheet, view } from "./desk.js";
import { beginTyping } from "./editor.js";
import { figureOf } from "./painting.js";
import { boxOfSpan, clings, DRAWN, isDoubtful, LEFT_OUT, spansOf, transcript, typedItem } from "./transcript.js";
import { working } from "./working.js";

const VERDICTS = { follows: "✓", wrong: "✗", unknown: "?", given: "" };
const root = $("#document");

let [spanElements, blockElements] = [new Map(), new Map()];
let chosenElement = null;
/** The user goes from doubt to doubt by key. Only then is N a shortcut in the document, where all other keys type. */
let isWalking = false;

const elementOf = (span) => spanElements.get(span?.key)?.element;

/** byPointer: a span was tapped. */
export function focusDocument(byPointer = false) {
  isWalking &&= !byPointer;
  (elementOf(transcript.chosen) ?? root).focus({ preventScroll: true });
}

function spanElement(span, isDisplayed, tag) {
  const row = ([left, right], at) =>
    html(
      "span",
      { class: "step" },
      html("span", { class: "number" }),
      html("span", { class: "left" }, inlineMath(left, true)),
      html("span", { class: "right" }, inlineMath(right, true), html("span", { class: "outcome" })),
      html("span", { class: "tag" }, tag && at === (span.halves?.length ?? 1) - 1 ? `(${tag})` : ""),
      html("span", { class: "verdict" }),
    );
  const whole = () => [['<math xmlns="http://www.w3.org/1998/Math/MathML"/>', span.mathml]];
  const content = span.drawn ? [figureOf(span)] : !span.formula ? [span.text] : isDisplayed ? (span.halves ?? whole()).map(row) : [inlineMath(span.mathml), html("span", { class: "outcome" })];
  const classes = ["span", isDisplayed && "displayed", span.drawn && "drawn", isDoubtful(span) && "doubtful"].filter(Boolean).join(" ");
  const attributes = { class: classes, role: "button", tabindex: -1, "data-text": span.text, click: () => pick(transcript.spans.find(({ key }) => key === span.key)) };
  if (!span.formula) return html("span", isDoubtful(span) ? { ...attributes, "aria-description": "doubtful" } : attributes, ...content);
  for (const part of content) part.setAttribute("aria-hidden", true); // a button's name cannot hold MathML
  return html("span", attributes, ...content, html("span", { class: "unseen" }));
}

function pick(span) {
  transcript.choose(span);
  if (typedItem(span)) revealStart(typedItem(span));
  else view.reveal(boxOfSpan(span));
}

function typeset() {
  const [knownSpans, knownBlocks] = [spanElements, blockElements];
  [spanElements, blockElements] = [new Map(), new Map()];
  const shown = (span, isDisplayed = false, tag = "") => {
    const [known, form] = [knownSpans.get(span.key), `${isDisplayed}${tag}${isDoubtful(span)}`];
    return spanElements.set(span.key, known?.form === form ? known : { form, element: spanElement(span, isDisplayed, tag) }).get(span.key).element;
  };
  const words = (spans) => spans.flatMap((span, at) => (at && !clings(span) ? [" ", shown(span)] : [shown(span)]));
  const blockElement = (block) => {
    const { kind, lines, rows, marker, tags, span } = block;
    const isWorking = kind === "formula" && lines.every((line) => line.length === 1 && line[0].formula);
    const table = () => html("table", {}, ...rows.map((row) => html("tr", {}, ...row.map((cell) => html("td", {}, ...words(cell))))));
    const name = `${kind} ${isWorking} ${(span ?? spansOf(block)[0])?.key}`;
    const element = knownBlocks.get(name) ?? html(kind === "heading" ? "h3" : "div", { class: isWorking ? "working" : kind });
    const bullet = kind === "item" ? [html("span", { class: "marker" }, marker || "•"), " "] : [];
    const parts = span ? [shown(span)] : isWorking ? lines.map(([own], at) => shown(own, true, tags[at])) : kind === "table" ? [table()] : [...bullet, ...words(lines.flat())];
    const signature = `${marker} ${tags} ${rows.map((row) => row.map((cell) => cell.length))} ${spansOf(block).map((own) => own.key + isDoubtful(own))}`;
    if (element.signature !== signature) showOnly(element, parts);
    element.signature = signature;
    return blockElements.set(name, element).get(name);
  };
  const note = (scan) => {
    const own = sheet.all("transcript").find((one) => one.scan === scan.id);
    if (!own) return [html("p", { class: "muted waiting" }, `Reading page ${scan.number}…`)];
    const again = sheet.items.has(scan.file) ? [html("button", { click: () => sheet.change([], [own], "aside") }, "Try again")] : [];
    if (own.error) return [html("p", { class: "problem waiting" }, `Page ${scan.number} could not be read: ${own.error} `, ...again)];
    return own.blocks.some(({ kind }) => !LEFT_OUT.includes(kind)) ? [] : [html("p", { class: "muted waiting" }, `No writing was found on page ${scan.number}.`)];
  };
  const hadFocus = root.contains(document.activeElement);
  showOnly(root, [...transcript.blocks.filter(({ kind }) => !LEFT_OUT.includes(kind)).map(blockElement), ...sheet.all("scan").flatMap(note)]);
  if (hadFocus && !root.contains(document.activeElement)) root.focus();
  const doubts = transcript.spans.filter(isDoubtful).length;
  $("#doubts").hidden = !doubts;
  $("#doubts").textContent = counted(doubts, "doubt");
}

/** Put the answers and the verdicts by their lines. */
function annotate() {
  const remarks = new Map();
  for (const remark of [...working.answers, ...working.steps]) remarks.set(remark.span.key, [...(remarks.get(remark.span.key) ?? []), remark]);
  for (const span of transcript.spans) {
    const [entry, own] = [spanElements.get(span.key), remarks.get(span.key) ?? []];
    const signature = own.length ? JSON.stringify(own.map(({ span: _, ...fields }) => fields)) : "";
    if (!entry || entry.remarks === signature) continue;
    entry.remarks = signature;
    const { element } = entry;
    for (const part of element.querySelectorAll(".number, .outcome, .verdict")) part.replaceChildren();
    for (const part of element.querySelectorAll(".remark")) part.remove();
    for (const step of element.querySelectorAll(".step")) step.className = "step";
    const said = own.flatMap((remark) => showRemark(element.querySelectorAll(".step")[remark.row] ?? element.querySelector(".step") ?? element, remark));
    $(".unseen", element)?.replaceChildren([DRAWN[span.drawn] ?? span.text, ...said, ...(isDoubtful(span) ? ["doubtful"] : [])].join(", "));
  }
  const slip = working.steps.find(({ first }) => first);
  const summary = slip ? `Line ${slip.number} does not follow: ${slip.reason}` : "";
  if ($("#first-slip").textContent !== summary) $("#first-slip").textContent = summary;
}

/** Return what a screen reader is to say of it. */
function showRemark(row, { result, notes, error, doubtful, verdict, reason, number, first }) {
  const remark = (text, kind = "") => row.append(html("span", { class: `remark ${kind}`, "aria-hidden": true }, sentence(text)));
  const isStep = row.matches(".step");
  if (verdict) {
    if (isStep) row.classList.add(first ? "slip" : verdict === "wrong" ? "later" : verdict);
    $(".number", row)?.append(number);
    $(".verdict", row)?.append(html("span", { title: sentence(reason) }, VERDICTS[verdict]));
    if (first || (isStep && verdict === "unknown")) remark(reason, first ? "wrong" : "aside");
    return [`${verdict}: ${reason}`];
  }
  if (result) $(".outcome", row).append(html("span", { class: doubtful ? "unsure" : "" }, inlineMath(result.mathml, isStep)));
  for (const text of [...(isStep ? notes : []), ...(error ? [error] : [])]) remark(text);
  return [result?.latex ?? error, ...notes].filter(Boolean);
}

function showChosen() {
  const element = elementOf(transcript.chosen);
  if (element === chosenElement) return;
  chosenElement?.classList.remove("chosen");
  element?.classList.add("chosen");
  chosenElement = element;
  requestAnimationFrame(() => chosenElement?.scrollIntoView({ block: "nearest" }));
  if (root.contains(document.activeElement)) element?.focus({ preventScroll: true });
}

/** Go to the next doubtful span after the chosen one, and round to the first. */
function nextDoubt() {
  const at = transcript.spans.indexOf(transcript.chosen) + 1;
  const span = [...transcript.spans.slice(at), ...transcript.spans.slice(0, at)].find(isDoubtful);
  if (!span) return;
  pick(span);
  isWalking = true;
  elementOf(span)?.focus();
}

function onKey(event) {
  const { spans, chosen } = transcript;
  const at = spans.indexOf(chosen);
  const place = { ArrowRight: at + 1, ArrowDown: at + 1, ArrowLeft: at - 1, ArrowUp: at - 1, Home: 0, End: spans.length - 1 }[event.key];
  const isCharacter = [...event.key].length === 1 && event.key !== " " && !event.metaKey && event.ctrlKey <= event.altKey; // both are AltGr
  if (event.target.matches("button") || (isWalking && event.key === "n")) return;
  if (isCharacter) {
    beginTyping(); // the character then lands in the field
    return event.stopPropagation();
  }
  if (event.key === "Enter" || event.key === " ") beginTyping();
  else if (event.key === "Escape") event.target.blur();
  else if (event.key === "Delete" && chosen && transcript.canLeaveOut(chosen)) transcript.leaveOut(chosen);
  else if (place === undefined) return;
  else if (spans.length) pick(spans[Math.min(Math.max(place, 0), spans.length - 1)]);
  event.preventDefault();
  event.stopPropagation();
}

export function startDocument() {
  transcript.addEventListener("change", typeset);
  transcript.addEventListener("choose", showChosen);
  working.addEventListener("change", annotate);
  new ResizeObserver(() => chosenElement?.scrollIntoView({ block: "nearest" })).observe(root);
  root.onkeydown = onKey;
  root.addEventListener("pointerdown", () => (isWalking = false));
  $("#doubts").onclick = nextDoubt;
}
