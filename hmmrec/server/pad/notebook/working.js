// Asking for the answers to lines that end in "=", and for the verdicts on the steps of the working.

import { Newest } from "../api.js";
import { $, toast } from "../dom.js";
import { pages, updatePage } from "./pages.js";
import { reading } from "./reading.js";
import { transcript } from "./transcript.js";

const PAUSE_MS = { answers: 120, check: 700 }; // half a line is often wrong, so checking waits until the pen rests
const ASKS = /=(\?|\\square)?\s*($|\\\\|\\end)/;

const isQuestion = ({ span }) => span.formula && ASKS.test(span.text);

/** Return each span of the page in reading order, with what its block says of it. The server cuts them into problems. */
export function parts() {
  return transcript.blocks.flatMap((block, at) => {
    const { kind, marker, box, on } = block;
    const opens = on !== transcript.blocks[at - 1]?.on;
    const lines = [...block.lines, ...block.rows.flat()].filter((line) => line.length);
    if (!lines.length) return [{ span: { text: "", formula: false, box }, kind, opens }];
    return lines.flatMap((line, row) => line.map((span, place) => ({ span, kind: row && kind === "heading" ? "paragraph" : kind, marker: row ? "" : marker, inline: place > 0, opens: opens && !row && !place })));
  });
}

/** Return one of `parts()` as the server takes it. */
export const asSent = (part) => ({ ...part, span: bare(part.span) });

/** Return a span without what only the page needs. */
export function bare({ text, formula, box, strokes, probability, alternatives, symbols = [], relations, attached }) {
  return { text, formula, box, strokes, probability, alternatives, relations, attached, symbols: symbols.map(({ label, strokes, probability }) => ({ label, strokes, probability })) };
}

/** Sends "change". `answers` and `steps` have the server's fields, and the `span` that each is about. */
class Working extends EventTarget {
  answers = [];
  steps = [];
  #requests = { answers: new Newest(), check: new Newest() };
  #timers = {};
  #asked = [];

  start() {
    transcript.addEventListener("change", () => this.#changed());
    const showSwitch = () => ($("#checking").ariaChecked = String(pages.current.checking));
    pages.addEventListener("open", showSwitch);
    $("#checking").onclick = () => {
      updatePage({ checking: !pages.current.checking });
      showSwitch();
      this.#changed();
    };
    showSwitch();
    this.#changed();
  }

  #changed() {
    const present = new Set(transcript.spans.map(({ key }) => key));
    this.answers = this.answers.filter(({ span }) => present.has(span.key));
    this.steps = this.steps.filter(({ span }) => pages.current.checking && present.has(span.key));
    this.dispatchEvent(new Event("change"));
    const all = parts();
    const asked = all.some(isQuestion) ? all : [];
    const keys = asked.map(({ span }) => span.key ?? String(span.box));
    const isNew = (own) => isQuestion(own) && !this.#asked.includes(own.span.key);
    if (String(keys) !== String(this.#asked)) this.#ask("answers", "answers", asked, asked.some(isNew) ? 0 : PAUSE_MS.answers);
    this.#asked = keys;
    this.#ask("check", "steps", pages.current.checking ? all : [], PAUSE_MS.check);
  }

  #ask(route, field, asked, pause) {
    clearTimeout(this.#timers[route]);
    this.#requests[route].cancel();
    if (!asked.length) return;
    this.#timers[route] = setTimeout(() => {
      const onReply = (reply) => {
        this[field] = reply[field].map((own) => ({ ...own, span: asked[own.formula].span }));
        this.dispatchEvent(new Event("change"));
      };
      const onError = (error) => (error.status === 409 ? reading.afresh() : toast(error.message));
      this.#requests[route].post(`pad/${route}`, { formulas: asked.map(asSent), notebook: reading.notebook }, onReply, onError);
    }, pause);
  }
}

export const working = new Working();
