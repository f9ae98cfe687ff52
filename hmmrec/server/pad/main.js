// Starting the page: tabs, theme and keyboard shortcuts.

import { get, isAway, whenBack } from "./api.js";
import { $, characters, html, recall, remember, reporting } from "./dom.js";
import { startLookingUp } from "./lookup.js";
import { startNotebook } from "./notebook/start.js";
import { startTeaching } from "./teach.js";
import { writer } from "./writer.js";

const tabs = [...document.querySelectorAll('[role="tab"]')];
const root = document.documentElement;

function showTab(chosen) {
  for (const tab of tabs) {
    tab.ariaSelected = String(tab === chosen);
    tab.tabIndex = tab === chosen ? 0 : -1;
    $(`#${tab.getAttribute("aria-controls")}`).hidden = tab !== chosen;
  }
  document.body.classList.toggle("writing", !$("#write").hidden);
  $(`#${chosen.getAttribute("aria-controls")}`).dispatchEvent(new Event("shown"));
}

/** A shortcut presses the button that names it in `data-key`, if that is in view, or in a menu or on a toolbar that is. */
function pressShortcut(event) {
  if (event.altKey || !event.key || $("dialog[open]")) return;
  const withControl = event.ctrlKey || event.metaKey;
  const key = (withControl ? `mod+${event.shiftKey ? "shift+" : ""}` : "") + event.key.toLowerCase();
  if (event.target.matches("input, textarea, select") && !["mod+s", "mod+f"].includes(key)) return;
  if (key === "enter" && event.target.matches("button")) return;
  const buttons = [...document.querySelectorAll("[data-key]")];
  const button = buttons.find((one) => one.dataset.key.split(" ").includes(key) && !one.hidden && (one.closest("[popover]") ?? one).parentElement.checkVisibility());
  if (!button) return;
  event.preventDefault();
  button.click();
}

tabs.forEach((tab, index) => {
  tab.onclick = () => showTab(tab);
  tab.onkeydown = ({ key }) => {
    const step = { ArrowLeft: -1, ArrowRight: 1 }[key];
    if (!step) return;
    const neighbour = tabs.at((index + step) % tabs.length);
    neighbour.focus();
    showTab(neighbour);
  };
});
addEventListener("keydown", pressShortcut);
for (const button of document.querySelectorAll("[data-key]")) {
  button.ariaKeyShortcuts = button.dataset.key.replaceAll("mod+", "Control+");
}

if (recall("theme")) root.dataset.theme = recall("theme");
$("#theme").onclick = () => {
  const system = matchMedia("(prefers-color-scheme: dark)").matches ? "dark" : "light";
  root.dataset.theme = (root.dataset.theme ?? system) === "dark" ? "light" : "dark";
  if (root.dataset.theme === system) delete root.dataset.theme; // and so follow the system again
  remember("theme", root.dataset.theme ?? null);
};
$("#help").onclick = () => $("#help-dialog").showModal();

showTab(tabs[0]);
startLookingUp();
startTeaching();
await startNotebook();
await reporting(async () => {
  const status = () => get("status").catch((error) => (isAway(error) ? whenBack().then(status) : Promise.reject(error)));
  const { version, model, labels } = await status();
  for (const [label, text] of Object.entries(labels)) characters.set(label, text);
  $("#known-labels").append(...Object.entries(labels).map(([value, text]) => html("option", { value }, text)));
  $("#about").textContent = `hmmrec ${version}, with the ${model} model.`;
  await writer.refresh();
})();
