// The search box of the pad and of the review. Its query is typed, or written by hand.

import { $, counted, html, inlineMath, reporting, sentence } from "./dom.js";
import { Sheet } from "./ink/sheet.js";
import { Surface } from "./ink/surface.js";

const REST_MS = { typing: 200, writing: 350 };

function searchDialog() {
  const field = html("input", { id: "query", class: "code", "aria-label": "Words or a formula to find", placeholder: "Words or LaTeX", maxlength: 1000, enterkeyhint: "search", autocomplete: "off", autocapitalize: "off", spellcheck: false });
  const surface = html("div", { class: "surface", role: "img", "aria-label": "Area for writing the query" }, html("p", { class: "hint" }, "Or write it here"));
  const acts = html("div", { class: "chips" }, ...["Undo", "Clear"].map((name) => html("button", { class: "quiet", "data-action": name.toLowerCase() }, name)));
  return html(
    "dialog",
    { id: "search", "aria-label": "Search" },
    html("form", { class: "row" }, field, html("button", { type: "button", click: () => $("#search").close() }, "Close")),
    html("div", { class: "card paper" }, surface, acts),
    html("div", { id: "query-readings", class: "chips", role: "group", "aria-label": "Other readings of the query" }),
    html("p", { id: "search-state", class: "muted", "aria-live": "polite" }),
    html("div", { id: "hits", role: "group", "aria-label": "Hits" }),
  );
}

function hitButton({ name, spans, place, score, picture, go }) {
  const shown = ({ text, mathml }, at) => [at ? " " : "", html(at === place ? "mark" : "span", { "data-text": text }, mathml ? inlineMath(mathml) : text)];
  const click = reporting(() => ($("#search").close(), go()));
  const head = html("small", {}, score < 0.995 ? `${name} · ${Math.round(100 * score)}% alike` : name);
  return html("button", { class: "quiet", click }, head, ...(picture ? [picture] : []), html("span", { class: "typeset" }, ...spans.flatMap(shown)));
}

/**
 * Return a function that opens the box.
 *
 * read(strokes): gives the queries that some ink may be, best first.
 * find(query): yields {hits, note} as often as it knows more. A hit has the `name` of its page, the `spans` of its line,
 * the `place` of the match among them, a `score`, perhaps a `picture`, and `go`, which shows it on its page.
 */
export function startSearching({ read, find }) {
  const dialog = document.body.appendChild(searchDialog());
  const [field, { sheet }] = [$("#query"), new Surface($(".paper", dialog), new Sheet())];
  let [turn, timer, searching] = [0, 0, null];

  function show(hits, state) {
    $("#hits").replaceChildren(...hits.map(hitButton));
    $("#search-state").textContent = sentence(state);
    for (const mark of dialog.querySelectorAll("#hits mark")) mark.parentElement.scrollLeft = mark.offsetLeft - mark.parentElement.clientWidth / 3;
  }

  /** Do something in place of whatever was under way. It is told whether it is still wanted. */
  function instead(work, delay = 0) {
    const own = ++turn;
    const isWanted = () => own === turn;
    const fail = (error) => isWanted() && show([], error.message);
    const begin = () => ((timer = 0), (searching = work(isWanted).catch(fail).then(() => isWanted() && (dialog.ariaBusy = "false"))));
    clearTimeout(timer);
    dialog.ariaBusy = "true";
    if (delay) timer = setTimeout(begin, delay);
    else begin();
  }

  async function search(isWanted) {
    for (const button of $("#query-readings").children) button.ariaPressed = String(button.value === field.value);
    if (!field.value.trim()) return show([], "");
    for await (const { hits, note } of find(field.value)) {
      if (!isWanted()) return;
      show(hits, [hits.length ? `${counted(hits.length, "place")}.` : note ? "" : "Nothing was found.", note].filter(Boolean).join(" "));
    }
  }

  async function readQuery(isWanted) {
    const queries = sheet.strokes.length ? await read(sheet.request().strokes) : [];
    if (!isWanted()) return;
    const button = (value) => html("button", { value, click: () => ((field.value = value), instead(search)) }, html("code", {}, value));
    $("#query-readings").replaceChildren(...(queries.length > 1 ? queries.map(button) : []));
    field.value = queries[0] ?? "";
    await search(isWanted);
  }

  field.oninput = () => instead(search, REST_MS.typing);
  sheet.addEventListener("change", () => instead(readQuery, REST_MS.writing));
  $("form", dialog).onsubmit = async (event) => {
    event.preventDefault();
    if (timer) instead(search);
    await searching;
    if (dialog.open) $("#hits button")?.click();
  };
  dialog.onkeydown = (event) => {
    const [step, stops] = [{ ArrowDown: 1, ArrowUp: -1 }[event.key], [field, ...$("#hits").children]];
    if (!step) return;
    event.preventDefault();
    stops[stops.indexOf(event.target) + step]?.focus();
  };
  dialog.onclose = () => dialog.open || instead(async () => {});
  return () => {
    dialog.showModal();
    field.select();
    instead(search);
  };
}
