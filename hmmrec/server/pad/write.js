// The Write tab: ink in, and its formula, other readings and answer out.

import { Answer } from "./answer.js";
import { Newest, post, send } from "./api.js";
import { $, copy, download, html, math, percent, recall, remember, reporting, sentence, toast } from "./dom.js";
import { fitted } from "./geometry.js";
import { Sheet } from "./sheet.js";
import { Surface } from "./surface.js";
import { Symbols } from "./symbols.js";
import { writer } from "./writer.js";

const READINGS = 4;
const LARGEST_FILE = 64 * 2 ** 20;

const sheet = new Sheet("ink");
const surface = new Surface($("#write .paper"), sheet);
const symbols = new Symbols(surface, read);
const answer = new Answer((numbers) => surface.mark("faulty", numbers.map((number) => sheet.strokes[number].id)));
const requests = new Newest(); // shared by reading and typing: whichever came last decides what is shown
let mathml = "";

const inkRequest = () => ({ ...sheet.request(), profile: writer.name });

function showFormula(markup, problem = "") {
  mathml = markup;
  $("#formula").replaceChildren(...(markup ? [math(markup)] : []));
  $("#reading-problem").textContent = sentence(problem);
  $("#reading-problem").hidden = !problem;
  $("#copy-latex").disabled = !$("#latex").value.trim();
  $("#copy-mathml").disabled = !markup;
}

function showReadings(hypotheses, chosen = hypotheses[0], problem = "") {
  $("#latex").value = chosen?.latex ?? "";
  remember("typed", null);
  showFormula(chosen?.mathml ?? "", problem);
  symbols.show(chosen?.symbols ?? null);
  $("#confidence").hidden = !chosen;
  $("#confidence").textContent = chosen ? `${percent(chosen.probability)} sure` : "";
  const button = (other) => {
    const click = () => {
      requests.cancel();
      showReadings(hypotheses, other);
    };
    const attributes = { "aria-label": `Use ${other.latex}`, title: other.latex, click };
    return html("button", attributes, html("small", {}, percent(other.probability)), math(other.mathml));
  };
  $("#readings").replaceChildren(...hypotheses.filter((other) => other !== chosen).map(button));
  $("#readings").inert = false;
  $("#readings-part").hidden = hypotheses.length < 2;
  if (!chosen) answer.cancel(true);
  else answer.ask(chosen === hypotheses[0] ? inkRequest() : { latex: chosen.latex });
}

async function read() {
  requests.cancel();
  answer.cancel();
  $("#save").disabled = !sheet.strokes.length;
  $("#readings").inert = true; // they number the strokes as they were
  if (!sheet.strokes.length) return showReadings([]);
  const onError = (error) => {
    showReadings([], undefined, error.message);
    if (error.status === 404) reporting(() => writer.refresh())();
  };
  await requests.post("recognize", { ...inkRequest(), nbest: READINGS }, (reply) => showReadings(reply.hypotheses), onError);
}

function typed() {
  const latex = $("#latex").value;
  remember("typed", latex);
  requests.cancel();
  answer.cancel(!latex.trim());
  $("#confidence").hidden = true;
  if (!latex.trim()) return showFormula("");
  const onReply = (reply) => {
    showFormula(reply.mathml);
    answer.ask({ latex });
  };
  requests.post("typeset", { latex }, onReply, (error) => {
    showFormula("", error.message);
    answer.cancel(true);
  });
}

const open = reporting(async (file) => {
  const name = file.name ?? "what was pasted";
  if (file.size > LARGEST_FILE) throw new Error(`${name}: larger than the limit of 64 MB`);
  const { strokes, more } = await post("read", file).catch((error) => {
    throw new Error(`${name}: ${error.message}`);
  });
  $("#tab-write").click();
  const { width, height } = surface.element.getBoundingClientRect();
  sheet.replace(fitted(strokes, width, height));
  if (more) toast(`${name}: holds several inks, and this is the first`);
});

function chooseTool(name) {
  surface.tool = name;
  symbols.select([]);
  for (const button of document.querySelectorAll("button[data-tool]")) button.ariaPressed = String(button.dataset.tool === name);
}

function takeFiles() {
  $("#open").onclick = () => $("#file").click();
  $("#file").onchange = ({ target }) => {
    if (target.files.length) open(target.files[0]);
    target.value = "";
  };
  for (const type of ["dragover", "dragleave", "drop"]) {
    addEventListener(type, (event) => {
      if (!event.dataTransfer.types.includes("Files")) return;
      event.preventDefault();
      document.body.classList.toggle("dropping", type === "dragover");
      if (type === "drop" && event.dataTransfer.files.length) open(event.dataTransfer.files[0]);
    });
  }
  addEventListener("paste", (event) => {
    const [file, text] = [event.clipboardData.files[0], event.clipboardData.getData("text")];
    const isTyping = event.target.matches?.("input, textarea");
    if (isTyping && (text || !file)) return;
    event.preventDefault();
    if (file || /^\s*(<[?!\w]|\[\s*[[{]|\{\s*"|SCG_INK)/.test(text)) return open(file ?? new Blob([text]));
    if (!text.trim()) return;
    $("#tab-write").click();
    $("#latex").value = text.trim();
    typed();
  });
}

export async function startWriting() {
  for (const button of document.querySelectorAll("button[data-tool]")) button.onclick = () => chooseTool(button.dataset.tool);
  chooseTool("pen");
  takeFiles();
  sheet.addEventListener("change", read);
  writer.addEventListener("change", read);
  $("#latex").oninput = typed;
  $("#copy-latex").onclick = () => copy($("#latex").value, "LaTeX");
  $("#copy-mathml").onclick = () => copy(mathml, "MathML");
  $("#save").onclick = reporting(async () => {
    const response = await send("POST", "inkml", { ...inkRequest(), latex: $("#latex").value });
    download(await response.blob(), "formula.inkml");
  });
  const [edited, state] = [recall("typed"), sheet.state];
  await read();
  if (typeof edited === "string" && sheet.state === state && recall("typed") === null) {
    $("#latex").value = edited;
    typed();
  }
}
