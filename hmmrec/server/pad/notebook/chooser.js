// The small dialog in which a symbol gets another label.

import { $, glyph, html, percent } from "../dom.js";

const CHOICES = 6;
const MARGIN = 8;
const dialog = $("#chooser");

// Not on click: the tap that opens the dialog ends in one.
dialog.addEventListener("pointerdown", ({ clientX: x, clientY: y, target }) => {
  const frame = dialog.getBoundingClientRect();
  if (target === dialog && (x < frame.left || x > frame.right || y < frame.top || y > frame.bottom)) dialog.close();
});

/** Open the dialog by `anchor`, a box in the window. `actions` has choose(label), unpin, split, erase and perhaps dot. */
export function openChooser(symbol, anchor, actions) {
  const closing = (action) => (event) => {
    event.preventDefault();
    dialog.close();
    action();
  };
  const options = [symbol, ...symbol.alternatives.filter(({ label }) => label !== symbol.label)].slice(0, CHOICES);
  const button = ({ label, probability }) =>
    html(
      "button",
      { "aria-label": label, title: label, "aria-current": label === symbol.label, click: closing(() => actions.choose(label)) },
      glyph(label),
      html("small", {}, percent(probability)),
    );
  $("#choices").replaceChildren(...options.map(button));
  $("#other-label").reset();
  $("#other-label").onsubmit = closing(() => actions.choose($("#label").value.trim()));
  $("#unpin").hidden = !symbol.pinned;
  $("#unpin").onclick = closing(actions.unpin);
  $("#split").hidden = symbol.ids.length < 2 || Boolean(symbol.joined);
  $("#split").onclick = closing(actions.split);
  $("#erase-symbol").onclick = closing(actions.erase);
  $("#erase-symbol").textContent = symbol.joined ? "Erase with joined ink" : "Erase";
  $("#add-dot").hidden = !actions.dot;
  $("#add-dot").onclick = closing(actions.dot);

  dialog.showModal();
  const { width, height } = dialog.getBoundingClientRect();
  const clamped = (value, most) => `${Math.max(Math.min(value, most - MARGIN), MARGIN)}px`;
  const fitsBelow = anchor.bottom + height + 3 * MARGIN < innerHeight;
  dialog.style.left = clamped((anchor.left + anchor.right - width) / 2, innerWidth - width);
  dialog.style.top = clamped(fitsBelow ? anchor.bottom + 2 * MARGIN : anchor.top - height - 2 * MARGIN, innerHeight - height);
}
