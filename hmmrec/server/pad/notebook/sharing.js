// Copying a formula or the whole document, and downloading the page.

import { post, send } from "../api.js";
import { $, copy, copyData, counted, download, inlineMath, reporting, toast } from "../dom.js";
import { around, asBox, boxOf, inScan, sides } from "../ink/items.js";
import { writer } from "../writer.js";
import { sheet } from "./desk.js";
import { committed } from "./editor.js";
import { filesRead } from "./files.js";
import { pages } from "./pages.js";
import { asBase64, figureOf, inkCanvas, pageCanvas, widened } from "./painting.js";
import { reading } from "./reading.js";
import { savedText, SUFFIX, withAnnotation } from "./saved.js";
import { snapshot } from "./snapshot.js";
import { clings, spansOf, transcript } from "./transcript.js";
import { bare } from "./working.js";

const PATIENCE_MS = 400;
const FORMULA_FORMS = {
  latex: ({ latex }) => latex,
  inline: ({ latex }) => `$${latex}$`,
  display: ({ latex }) => `\\[${latex}\\]`,
  markdown: ({ latex }) => `$$\n${latex}\n$$`,
  typst: ({ typst }) => `$ ${typst} $`,
  word: ({ mathml }) => mathml, // Word makes an equation of MathML that is pasted as text
  mathml: ({ mathml }) => mathml,
};

/** Wait until the document has all that was typed and written, and with `files` all that was dropped. Throw if it cannot. */
async function upToDate(files = false) {
  const [page, timer] = [pages.current, setTimeout(() => toast("Waiting until the page has been read…"), PATIENCE_MS)];
  try {
    await committed();
    if (files) await filesRead();
    await reading.finished();
  } finally {
    clearTimeout(timer);
  }
  if (page !== pages.current) throw new Error("another page was opened before this one had been read");
  if (reading.problem) throw new Error(`the page could not be read: ${reading.problem}`);
}

/** Wait for the whole document, and return what it lacks in a few words. Throw if it has nothing. */
async function wholeDocument() {
  await upToDate(true);
  const failed = sheet.all("transcript").filter(({ scan, error }) => error && sheet.items.has(scan));
  if (!transcript.spans.length) throw new Error(failed.length ? `the page could not be read: ${failed[0].error}` : "no writing was found on the page");
  return failed.length ? `It lacks ${counted(failed.length, "page")} that could not be read.` : "";
}

/** Each scan is a page, with the ink that is on it or above it. The ink below them all is the last. */
async function exported(to, fragment) {
  const page = async (scan, blocks) => {
    const placed = (own, box) => (scan && !own.scan ? inScan(scan, box) : box);
    const line = (spans) => spans.map((span) => ({ ...bare(span), box: placed(span, span.box) }));
    const block = async (own) => {
      const { kind, strokes, probability, lines, rows, marker, tags, typed, span } = own;
      const drawing = span && !fragment ? await asBase64(figureOf(span)) : null;
      return { kind, box: placed(own, own.box), strokes, probability, marker, tags, typed, drawing, lines: lines.map(line), rows: rows.map((row) => row.map(line)) };
    };
    const ids = [...new Set(blocks.flatMap((own) => [own, ...spansOf(own)]).flatMap(({ strokes }) => strokes))].filter((id) => sheet.items.has(id));
    const written = ids.length ? [placed({}, widened(sides(around(ids.map((id) => boxOf(sheet.items.get(id)))))))] : [];
    const box = sides(around([...written, ...(scan ? [scan.box] : [])].map(asBox)));
    const original = to === "html" ? await asBase64(scan ? pageCanvas(scan, ids, box) : inkCanvas(ids, box), scan?.picture ? "image/jpeg" : "image/png") : null;
    return { box, blocks: await Promise.all(blocks.map(block)), original };
  };
  let rest = transcript.blocks;
  const parts = sheet.all("scan").toSorted((a, b) => a.y - b.y).map((scan) => {
    const count = rest.findLastIndex(({ on }) => on === scan.id) + 1;
    const own = rest.slice(0, count);
    rest = rest.slice(count);
    return page(scan, own);
  });
  if (rest.length) parts.push(page(null, rest));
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
  const spelt = ({ formula, mathml, text }, isDisplayed) => (!formula ? escaped(text) : isDisplayed ? mathml : mathml.replace(' display="block"', ""));
  const line = (spans, isDisplayed) => spans.map((span, at) => (at && !clings(span) ? " " : "") + spelt(span, isDisplayed)).join("");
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
  const ready = wholeDocument();
  if (form === "picture") return copyPicture(ready.then(() => snapshot(...documentCopy())));
  const text = ready.then(() => exported(form === "word" ? "markdown" : form, true)).then((response) => response.text());
  const remarked = (lack) => {
    const figures = form === "word" ? 0 : transcript.spans.filter(({ drawn }) => drawn).length;
    return [what, figures && `It has a placeholder for ${counted(figures, "figure")}: download the document to have the figures too.`, lack].filter(Boolean).join(". ");
  };
  const said = ready.then(remarked, () => what);
  return form === "word" ? copyData({ "text/html": ready.then(documentHtml), "text/plain": text }, said) : copy(text, said);
}

function copyFormula(form, what) {
  const chosen = upToDate().then(() => (transcript.chosen?.text ? transcript.chosen : Promise.reject(new Error("nothing is chosen"))));
  if (form === "picture") return copyPicture(chosen.then(({ mathml, text }) => snapshot(mathml ? inlineMath(mathml, true) : text)));
  const spelt = (span) => (span.formula ? post("pad/spell", bare(span)).then(FORMULA_FORMS[form]) : span.text);
  return copy(chosen.then(spelt), chosen.then(({ formula }) => (formula ? what : "the words"), () => what));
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

/** A page of one formula is annotated with its reading, if the server can do that. */
async function inkml() {
  const [span, ...others] = transcript.spans;
  if (!sheet.strokes.length) throw new Error("This page has no ink. Download it as a whole page instead.");
  const traces = sheet.strokes.map(({ points }, at) => `<trace id="${at}">${points.map((point) => point.join(" ")).join(", ")}</trace>\n`);
  const plain = `<ink xmlns="http://www.w3.org/2003/InkML">\n${traces.join("")}</ink>\n`;
  if (!span?.formula || others.length) return plain;
  return send("POST", "inkml", { ...sheet.request(), profile: writer.name, latex: span.text }).then((response) => response.text(), () => plain);
}

/** The page itself can be saved even while it cannot be read. */
async function save(to) {
  const { name } = pages.current;
  if (to === "inkml" || to === "page") {
    await committed().catch((error) => toast(error.message));
    const text = savedText([{ ...pages.current, items: [...sheet.items.values()] }]);
    return download(new Blob([to === "page" ? await text : withAnnotation(await inkml(), await text)]), name + (to === "page" ? SUFFIX : ".inkml"));
  }
  const lack = await wholeDocument();
  const response = await exported(to, false);
  download(await response.blob(), name + response.headers.get("hmmrec-suffix"));
  toast(lack);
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
