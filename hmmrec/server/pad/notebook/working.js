// Asking for the answers to lines that end in "=", and for the verdicts on the steps of the working.

import { Newest } from "../api.js";
import { $, toast } from "../dom.js";
import { pages, updatePage } from "./pages.js";
import { reading } from "./reading.js";
import { spansOf, transcript } from "./transcript.js";

const PAUSE_MS = { answers: 120, check: 700 }; // half a line is often wrong, so checking waits until the pen rests
const WORDS_IN_A_STEP = 2; // as in "so x = 2"
const ASKS = /=(\?|\\square)?\s*($|\\\\|\\end)/;

const isQuestion = ({ span }) => ASKS.test(span.text);

/** Return the page's formulas, each as its `span`, whether that is a `step`, and whether it `opens` a problem. */
export function formulas() {
  const found = [];
  let opens = false;
  for (const [at, block] of transcript.blocks.entries()) {
    opens ||= block.kind === "heading" || block.kind === "item" || block.scan !== transcript.blocks[at - 1]?.scan;
    for (const span of spansOf(block).filter(({ formula }) => formula)) {
      const line = block.lines.find((own) => own.includes(span));
      const step = Boolean(line) && line.length <= WORDS_IN_A_STEP + 1 && line.at(-1) === span && line.filter(({ formula }) => formula).length === 1;
      found.push({ span, step, opens });
      opens = false;
    }
  }
  return found;
}

/** Return one of `formulas()` as the server takes it. */
export const asSent = (formula) => ({ ...formula, span: bare(formula.span) });

/** Return a span without what only the page needs. */
export function bare({ text, formula, box, strokes, probability, alternatives, symbols = [], relations }) {
  return { text, formula, box, strokes, probability, alternatives, relations, symbols: symbols.map(({ label, strokes, probability }) => ({ label, strokes, probability })) };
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
    // An answer rests only on what is above it, so writing below the last question asks nothing.
    const all = formulas();
    const asked = all.slice(0, all.findLastIndex(isQuestion) + 1);
    const keys = asked.map(({ span }) => span.key);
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
