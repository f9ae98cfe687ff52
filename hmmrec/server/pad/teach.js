// The Teach tab: a guided page that asks for symbols, and the profile that keeps them.

import { get, post, send } from "./api.js";
import { $, characters, counted, download, glyph, html, icon, reporting, svg, toast } from "./dom.js";
import { fitted, pathData } from "./ink/geometry.js";
import { Sheet } from "./ink/sheet.js";
import { Surface } from "./ink/surface.js";
import { writer } from "./writer.js";

const { sheet } = new Surface($("#lesson"), new Sheet());
/** The labels still to be written, each with the number of its turn. */
let queue = [];
let [planned, times, saved] = [0, 0, 0];
let shownLabel = null;

function ask() {
  sheet.load();
  $("#lesson").hidden = !queue.length;
  $("#plan").hidden = queue.length > 0;
  if (!queue.length) {
    if (saved) toast(`Learned ${counted(saved, "sample")}.`);
    saved = 0;
    return;
  }
  const { label, turn } = queue[0];
  const drawn = glyph(label);
  const command = label.length > 1 && drawn.textContent !== label ? [html("code", { class: "muted" }, label)] : [];
  $("#prompt").replaceChildren("Write", drawn, ...command, html("span", { class: "muted" }, `${turn} of ${times}`));
  $("#progress").value = 1 - queue.length / planned;
}

async function start(event) {
  event.preventDefault();
  const asked = $("#plan-symbols").value.split(/\s+/).filter(Boolean);
  const meant = asked.map((text) => (text.length > 1 && characters.has(`\\${text}`) ? `\\${text}` : text)); // "sin" is \sin
  const labels = [...new Set((await post("pad/labels", { labels: meant })).labels)]; // a bad one is refused before it is drawn
  times = $("#plan-times").valueAsNumber;
  // In rounds, because a symbol that is written ten times running is written alike.
  queue = Array.from({ length: times }, (_, round) => labels.map((label) => ({ label, turn: round + 1 }))).flat();
  planned = queue.length;
  ask();
}

async function saveSample() {
  const [{ strokes }, asked] = [sheet.request(), queue[0]];
  $("#next").disabled = true;
  try {
    await writer.learn(strokes, asked.label, [...strokes.keys()]);
  } finally {
    $("#next").disabled = !sheet.strokes.length;
  }
  if (queue[0] !== asked) return;
  saved += 1;
  queue.shift();
  ask();
}

function sampleCard({ id, label, strokes }) {
  const paths = fitted(strokes, 100, 100).map((points) => svg("path", { class: "stroke", d: pathData(points) }));
  const name = `Remove sample ${id} of ${label}`;
  const click = reporting(() => writer.forget(`${writer.path()}/samples/${id}`));
  return html(
    "div",
    { class: "sample" },
    svg("svg", { viewBox: "-10 -10 120 120", role: "img", "aria-label": `Sample ${id} of ${label}` }, ...paths),
    html("button", { class: "icon", "aria-label": name, title: name, click }, icon("clear")),
  );
}

const showProfile = reporting(async () => {
  const { profile } = writer;
  const labels = Object.entries(profile?.labels ?? {});
  const total = labels.reduce((sum, [, count]) => sum + count, 0);
  if (!labels.some(([label]) => label === shownLabel)) shownLabel = null;
  $("#profile-title").textContent = profile ? `Profile: ${profile.name}` : "Profile";
  $("#profile-summary").textContent = !profile
    ? "You are a guest, and the server stores nothing. A profile keeps samples of your hand, from this page and from your corrections."
    : (profile.error ?? `${counted(total, "sample")} of ${counted(labels.length, "symbol")}.${total ? " Choose a symbol to see its samples." : ""}`);
  $("#export").hidden = $("#delete").hidden = $("#start").disabled = !profile;
  $("#plan-guest").hidden = Boolean(profile);
  const button = ([label, count]) => {
    const click = () => {
      shownLabel = label === shownLabel ? null : label;
      showProfile();
    };
    const attributes = { "aria-label": `${label}, ${counted(count, "sample")}`, "aria-pressed": label === shownLabel, click };
    return html("button", attributes, glyph(label), html("small", {}, `×${count}`));
  };
  const focused = [...$("#labels").children].indexOf(document.activeElement);
  $("#labels").replaceChildren(...labels.map(button));
  $("#labels").children[focused]?.focus();
  const label = shownLabel;
  const { samples } = label === null ? { samples: [] } : await get(`${writer.path()}/samples?label=${encodeURIComponent(label)}`);
  if (label === shownLabel && profile === writer.profile) $("#samples").replaceChildren(...samples.map(sampleCard));
});

function keepOnly(wanted) {
  queue = queue.filter(wanted);
  ask();
}

export function startTeaching() {
  sheet.addEventListener("change", () => ($("#next").disabled = !sheet.strokes.length));
  for (const button of document.querySelectorAll("[data-set]")) button.onclick = () => ($("#plan-symbols").value = button.dataset.set);
  $("#plan").onsubmit = reporting(start);
  $("#next").onclick = reporting(saveSample);
  $("#skip").onclick = () => keepOnly(({ label }) => label !== queue[0].label);
  $("#stop").onclick = () => keepOnly(() => false);
  writer.addEventListener("update", showProfile);
  writer.addEventListener("change", () => {
    keepOnly(() => false);
    showProfile();
  });
  $("#teach").addEventListener("shown", reporting(() => writer.refresh()));

  $("#new-profile").onsubmit = reporting(async (event) => {
    event.preventDefault();
    const name = $("#new-name").value.trim();
    if (/^\.*$|\//.test(name)) throw new Error("A name needs a letter or a digit, and cannot hold a slash."); // no URL holds these
    await writer.refresh();
    if (writer.profiles.some((own) => own.name === name)) throw new Error(`There is a profile named ${name} already. Choose it at the top, or give another name.`);
    await send("PUT", writer.path(name));
    $("#new-profile").reset();
    await writer.refresh();
    writer.choose(name);
  });
  $("#export").onclick = reporting(async () => {
    download(await (await send("GET", `${writer.path()}/export`)).blob(), `${writer.name}.jsonl`);
  });
  $("#delete").onclick = reporting(async () => {
    if (!confirm(`Delete the profile ${writer.name} with all its samples?`)) return;
    await send("DELETE", writer.path());
    writer.choose(null);
    await writer.refresh();
  });
}
