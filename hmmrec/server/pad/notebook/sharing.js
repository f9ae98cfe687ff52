// Copying a formula or the whole document, and downloading the page.

import { post, send } from "../api.js";
import { $, copy, copyData, download, inlineMath, reporting, toast } from "../dom.js";
import { around, boxOf } from "../ink/items.js";
import { writer } from "../writer.js";
import { sheet } from "./desk.js";
import { pages } from "./pages.js";
import { asBase64, figureOf, inkCanvas, scanCanvas, widened } from "./painting.js";
import { snapshot } from "./snapshot.js";
import { transcript } from "./transcript.js";
import { bare } from "./working.js";

const FORMULA_FORMS = {
  latex: ({ latex }) => latex,
  inline: ({ latex }) => `$${latex}$`,
  display: ({ latex }) => `\\[${latex}\\]`,
  markdown: ({ latex }) => `$$\n${latex}\n$$`,
  typst: ({ typst }) => `$ ${typst} $`,
  word: ({ mathml }) => mathml, // Word makes an equation of MathML that is pasted as text
  mathml: ({ mathml }) => mathml,
};

async function exported(to, fragment) {
  const block = async ({ kind, box, strokes, probability, lines, rows, marker, tags, typed, span }) => {
    const drawing = span && !fragment ? await asBase64(figureOf(span)) : null;
    return { kind, box, strokes, probability, marker, tags, typed, drawing, lines: lines.map((line) => line.map(bare)), rows: rows.map((row) => row.map((cell) => cell.map(bare))) };
  };
  const page = async (scan, box, paint) => ({
    box,
    blocks: await Promise.all(transcript.blocks.filter((own) => own.scan === scan?.id).map(block)),
    original: to === "html" ? await asBase64(paint(), scan?.picture ? "image/jpeg" : "image/png") : null,
  });
  const parts = sheet.all("scan").toSorted((a, b) => a.y - b.y).map((scan) => page(scan, scan.box, () => scanCanvas(scan)));
  const written = sheet.placed.filter(({ kind }) => kind !== "scan");
  const { left, top, right, bottom } = around(written.map(boxOf));
  const box = widened([left, top, right, bottom]);
  if (written.length) parts.push(page(null, box, () => inkCanvas(written.map(({ id }) => id), box)));
  return send("POST", "pad/export", { to, fragment, name: pages.current.name, pages: await Promise.all(parts) });
}

/** Return the document's blocks as they are typeset, without answers or marks. */
function documentCopy() {
  const clone = $("#document").cloneNode(true);
  const figures = $("#document").querySelectorAll("canvas");
  clone.querySelectorAll("canvas").forEach((canvas, at) => canvas.getContext("2d").drawImage(figures[at], 0, 0));
  for (const part of clone.querySelectorAll(".outcome, .remark, .number > *, .verdict > *, .waiting, .unseen")) part.remove();
  for (const part of clone.querySelectorAll(".number")) part.replaceChildren();
  return [...clone.children];
}

/** Return the document as HTML with MathML. */
function documentHtml() {
  const escaped = (text) => text.replace(/[&<>]/g, (sign) => `&#${sign.charCodeAt(0)};`);
  const line = (spans, isDisplayed) => spans.map(({ formula, mathml, text }) => (!formula ? escaped(text) : isDisplayed ? mathml : mathml.replace(' display="block"', ""))).join(" ");
  const block = ({ kind, lines, rows, marker, span }) => {
    if (span) return `<p><img alt="${kind}" src="${figureOf(span).toDataURL()}"></p>`;
    if (kind === "table") return `<table border="1">${rows.map((row) => `<tr>${row.map((cell) => `<td>${line(cell)}</td>`).join("")}</tr>`).join("")}</table>`;
    if (kind === "formula") return lines.map((own) => `<p>${line(own, true)}</p>`).join("");
    const [tag, bullet] = [kind === "heading" ? "h1" : "p", kind === "item" ? `${escaped(marker || "•")} ` : ""];
    return lines.length ? `<${tag}>${bullet}${line(lines.flat())}</${tag}>` : "";
  };
  return transcript.blocks.map(block).join("\n");
}

function copyDocument(form, what) {
  if (form === "picture") return copyPicture(snapshot(...documentCopy()));
  const text = exported(form === "word" ? "markdown" : form, true).then((response) => response.text());
  return form === "word" ? copyData({ "text/html": documentHtml(), "text/plain": text }, what) : copy(text, what);
}

function copyFormula(form, what) {
  const span = transcript.chosen;
  if (!span?.text) return;
  if (!span.formula) return copy(span.text, "the words");
  if (form === "picture") return copyPicture(snapshot(inlineMath(span.mathml, true)));
  return copy(post("pad/spell", bare(span)).then(FORMULA_FORMS[form]), what);
}

async function copyPicture(picture) {
  try {
    await navigator.clipboard.write([new ClipboardItem({ "image/png": picture })]);
    toast("Copied the picture");
  } catch {
    download(await picture, `${pages.current.name}.png`);
    toast("The browser does not allow copying a picture here, so it was downloaded.");
  }
}

/** A page of one formula is annotated with its reading. */
async function inkml() {
  const [span, ...others] = transcript.spans;
  if (!sheet.strokes.length) throw new Error("This page has no ink.");
  if (span?.formula && !others.length) return (await send("POST", "inkml", { ...sheet.request(), profile: writer.name, latex: span.text })).blob();
  const traces = sheet.strokes.map(({ points }, at) => `<trace id="${at}">${points.map((point) => point.join(" ")).join(", ")}</trace>\n`);
  return new Blob(['<ink xmlns="http://www.w3.org/2003/InkML">\n', ...traces, "</ink>\n"]);
}

async function save(to) {
  if (to === "inkml") return download(await inkml(), `${pages.current.name}.inkml`);
  const response = await exported(to, false);
  download(await response.blob(), pages.current.name + response.headers.get("hmmrec-suffix"));
}

/** Open a menu beside its button, and let the arrow keys go through it. */
function startMenu(menu, act) {
  const [opener, buttons] = [$(`[popovertarget="${menu.id}"]`), [...menu.querySelectorAll("button")]];
  menu.addEventListener("beforetoggle", () => {
    const { right, top, bottom } = opener.getBoundingClientRect();
    const isUp = top > innerHeight - bottom;
    Object.assign(menu.style, { right: `${Math.max(innerWidth - right, 8)}px`, top: isUp ? "auto" : `${bottom + 4}px`, bottom: isUp ? `${innerHeight - top + 4}px` : "auto" });
    menu.style.maxHeight = `${(isUp ? top : innerHeight - bottom) - 12}px`;
  });
  menu.onkeydown = (event) => {
    const step = { ArrowDown: 1, ArrowUp: -1 }[event.key];
    if (step) buttons.at((buttons.indexOf(event.target) + step) % buttons.length).focus();
    if (step) event.preventDefault();
  };
  for (const button of buttons) {
    button.onclick = reporting(() => {
      if (menu.matches(":popover-open")) menu.hidePopover();
      return act(button.value, button.dataset.what ?? button.firstChild.textContent.trim());
    });
  }
}

export function startSharing() {
  startMenu($("#copy-formula-menu"), copyFormula);
  startMenu($("#copy-page-menu"), copyDocument);
  startMenu($("#download-menu"), save);
  $("#copy-latex").onclick = reporting(() => copyFormula("latex", "LaTeX"));
  transcript.addEventListener("change", () => {
    $("#copy-page").disabled = !transcript.spans.length;
    $("#download").disabled = !sheet.placed.length;
  });
  sheet.addEventListener("change", () => ($("#download").disabled = !sheet.placed.length));
}
