// The shown page's transcription, a line for each line that was written.

import { $, html, inlineMath } from "../dom.js";
import { cutting, sides, widened } from "./cuttings.js";
import { choose, model, onChange } from "./model.js";

const pane = $("#transcription");
let elements = []; // for each row, its own and those of its spans

function spanElement(span, place) {
  const names = ["span", span.is_doubtful && "doubtful", span.is_settled && span.has_ink && "settled"].filter(Boolean);
  const content = span.mathml ? inlineMath(span.mathml, true) : span.text;
  return html("span", { class: names.join(" "), "data-text": span.text, click: () => choose(place) }, content);
}

function rowElement(line, row, page) {
  const spans = line.spans.map((span, at) => spanElement(span, span.has_ink ? { row, span: at } : { row }));
  const element = html(line.cell ? "td" : "div", { class: `line ${line.kind}${line.begins ? " begins" : ""}` });
  if (line.marker) element.append(html("span", { class: "marker", click: () => choose({ row }) }, line.marker), " ");
  spans.forEach((span, at) => element.append(at ? line.spans[at].space : "", span));
  if (line.tag) element.append(html("span", { class: "tag" }, `(${line.tag})`));
  if (line.level) element.style.marginLeft = `${1.6 * line.level}em`;
  if (["figure", "unread"].includes(line.kind)) {
    const box = widened(line.box, sides(page.box)[0] / 200);
    const width = (pane.clientWidth - 50) * Math.min(1, sides(box)[0] / sides(page.box)[0]);
    const name = `span drawn${line.kind === "unread" ? " doubtful" : ""}`;
    element.append(html("div", { class: name, "data-text": line.kind, click: () => choose({ row }) }, cutting(page.number, box, width, 320)));
  }
  return { element, spans };
}

function show(page) {
  elements = page.rows.map((line, row) => rowElement(line, row, page));
  pane.replaceChildren(...page.notes.map((note) => html("p", { class: "muted" }, note)));
  page.rows.forEach(({ cell, begins }, row) => {
    if (!cell) return pane.append(elements[row].element);
    if (begins) pane.append(html("table"));
    if (begins || cell[1] === 0) pane.lastChild.append(html("tr"));
    pane.lastChild.lastChild.append(elements[row].element);
  });
}

let shown = {};
onChange(() => {
  const { page, chosen } = model;
  if (!page || (page === shown.page && chosen === shown.chosen)) return;
  if (page.version !== shown.page?.version) show(page);
  if (page.number !== shown.page?.number) pane.scrollTop = 0;
  shown = { page, chosen };
  $(".chosen", pane)?.classList.remove("chosen");
  const row = elements[chosen?.row];
  const element = row?.spans[chosen.span] ?? row?.element;
  element?.classList.add("chosen");
  element?.scrollIntoView({ block: "nearest" });
});
