// A picture of typeset text and MathML. The browser lays it out, and each glyph and rule is then painted where it lies.

import { html } from "../dom.js";

const MATHML = "http://www.w3.org/1998/Math/MathML";
const SCALE = 3;
const LONGEST_SIDE = 8000;
const AXIS = 0.25; // in ems above the baseline
const RULE = 0.05;
const ITALICS = [[0x41, 0x5a, 0x1d434], [0x61, 0x7a, 0x1d44e], [0x3b1, 0x3c9, 0x1d6fc]];

function italic(letter) {
  const code = letter.codePointAt(0);
  const [first, , start] = ITALICS.find(([low, high]) => code >= low && code <= high) ?? [code, code, code];
  return letter === "h" ? "ℎ" : String.fromCodePoint(start + code - first);
}

function paintText(context, node) {
  const [owner, range] = [node.parentElement, new Range()];
  const style = getComputedStyle(owner);
  const text = style.textTransform === "math-auto" && node.data.length === 1 ? italic(node.data) : node.data;
  context.font = `${style.fontWeight} ${style.fontSize} ${style.fontFamily}`;
  const [size, box] = [context.measureText(text), owner.getBoundingClientRect()];
  const height = size.actualBoundingBoxAscent + size.actualBoundingBoxDescent;
  if (!text.trim() || !height || !parseFloat(style.fontSize)) return;
  if (owner.namespaceURI !== MATHML) {
    range.selectNode(node);
    const { left, top } = range.getClientRects()[0] ?? box;
    return context.fillText(text, left, top + size.fontBoundingBoxAscent);
  }
  // A token's box is as high as its ink, so a bracket that has grown is painted by stretching it to its box.
  const down = owner.localName === "mo" && box.height > 1.2 * height + 2 ? box.height / height : 1;
  const isWide = owner.parentElement.matches("mover, munder") && box.width > 1.5 * size.width && size.width > 0;
  const across = isWide ? box.width / size.width : Math.min(Math.max(box.width / size.width, 1), down, 1.5);
  context.save();
  context.translate(box.left + (box.width - size.width * across) / 2, box.top + (box.height - height * down) / 2);
  context.scale(across, down);
  context.fillText(text, 0, size.actualBoundingBoxAscent);
  context.restore();
}

function paintRules(context, element) {
  const [style, box] = [getComputedStyle(element), element.getBoundingClientRect()];
  const em = parseFloat(style.fontSize);
  const line = (...points) => {
    context.lineWidth = RULE * em;
    context.stroke(new Path2D(`M${points.join("L")}`));
  };
  if (element.localName === "mfrac" && !/^0/.test(element.getAttribute("linethickness"))) {
    const y = element.nextSibling.getBoundingClientRect().top - AXIS * em;
    line([box.left + 1, y], [box.right - 1, y]);
  } else if (element.matches("msqrt, mroot")) {
    const [left, top] = [element.firstElementChild?.getBoundingClientRect().left ?? box.right, box.top + 0.08 * em];
    const hook = box.bottom - Math.min(0.5 * box.height, 0.7 * em);
    line([left - 0.75 * em, hook + 0.1 * em], [left - 0.62 * em, hook], [left - 0.42 * em, box.bottom], [left, top], [box.right, top]);
  } else if (element.localName === "canvas") context.drawImage(element, box.left, box.top, box.width, box.height);
  const edges = { Top: [box.left, box.top, box.right, box.top], Bottom: [box.left, box.bottom, box.right, box.bottom], Left: [box.left, box.top, box.left, box.bottom], Right: [box.right, box.top, box.right, box.bottom] };
  for (const [side, ends] of Object.entries(edges)) if (parseFloat(style[`border${side}Width`])) line(ends.slice(0, 2), ends.slice(2));
}

/** Return a PNG file of some elements, which must not be on the page. */
export async function snapshot(...elements) {
  const stage = document.body.appendChild(html("div", { class: "stage typeset", "aria-hidden": true }, ...elements));
  for (const fraction of stage.querySelectorAll("mfrac")) {
    const row = document.createElementNS(MATHML, "mrow");
    fraction.replaceWith(row);
    row.append(fraction, document.createElementNS(MATHML, "mspace")); // which lies on the baseline
  }
  const box = stage.getBoundingClientRect();
  const scale = Math.min(SCALE, LONGEST_SIDE / Math.max(box.width, box.height));
  const canvas = html("canvas", { width: Math.ceil(box.width * scale), height: Math.ceil(box.height * scale) });
  const context = Object.assign(canvas.getContext("2d"), { fillStyle: "white", lineJoin: "round" });
  context.fillRect(0, 0, canvas.width, canvas.height);
  context.setTransform(scale, 0, 0, scale, -box.left * scale, -box.top * scale);
  context.fillStyle = "black";
  for (const walker = document.createTreeWalker(stage, NodeFilter.SHOW_ELEMENT | NodeFilter.SHOW_TEXT); walker.nextNode(); ) {
    (walker.currentNode instanceof Text ? paintText : paintRules)(context, walker.currentNode);
  }
  stage.remove();
  return new Promise((resolve) => canvas.toBlob(resolve));
}
