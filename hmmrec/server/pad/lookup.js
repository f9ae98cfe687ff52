// The Look up tab: one drawn symbol in, its likeliest commands out.

import { Newest } from "./api.js";
import { $, copy, html, percent, recall, remember, sentence } from "./dom.js";
import { isSound } from "./ink/items.js";
import { Sheet } from "./ink/sheet.js";
import { Surface } from "./ink/surface.js";
import { writer } from "./writer.js";

function matchButton({ latex, probability, unicode, package: needed, mode }) {
  const remarks = [needed && `\\usepackage{${needed}}`, mode && (mode === "both" ? "math or text mode" : `${mode} mode`)];
  return html(
    "button",
    { class: "quiet", title: `Copy ${latex}`, click: () => copy(latex, latex) },
    html("span", { class: "glyph" }, unicode ?? ""),
    html("span", {}, html("code", {}, latex), html("small", {}, remarks.filter(Boolean).join(" · "))),
    html("span", { class: "muted" }, percent(probability)),
  );
}

export function startLookingUp() {
  const { sheet } = new Surface($("#lookup .paper"), new Sheet());
  const kept = recall("symbol")?.strokes;
  sheet.load((Array.isArray(kept) ? kept : []).map((stroke) => ({ ...stroke, kind: "stroke" })).filter(isSound));
  sheet.addEventListener("change", () => remember("symbol", { version: 1, strokes: sheet.strokes }));
  const requests = new Newest();
  const show = (parts) => $("#matches").replaceChildren(...parts);
  const lookUp = () => {
    requests.cancel();
    if (!sheet.strokes.length) return show([]);
    requests.post(
      "classify",
      { strokes: sheet.request().strokes, profile: writer.name },
      (reply) => show(reply.hypotheses.map(matchButton)),
      (error) => show([html("p", { class: "problem" }, sentence(error.message))]),
    );
  };
  sheet.addEventListener("change", lookUp);
  writer.addEventListener("change", () => $("#lookup").hidden || lookUp());
  $("#lookup").addEventListener("shown", lookUp);
}
