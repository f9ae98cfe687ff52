// Telling what pen, mouse and fingers mean: one of them uses a tool, two fingers pan and zoom, and a palm does nothing.

const PALM_PX = 70; // no fingertip is this wide
const STILL_PX = 20;
const RESTING = { ms: 500, px: 10 }; // a touch that stays this still for this long is a hand, not a dot
const PEN_IN_USE_MS = 30_000; // for this long, a lone touch is the hand that holds the pen
const PEN_NEAR_MS = 400; // for this long, so are two
const PINCH_MS = 250; // two fingers land within this time of one another
const BUTTONS = { main: 0, middle: 1, eraser: 5 };

let penSeenAt = -Infinity;

const at = (event) => [event.clientX, event.clientY];
const apart = (a, b) => Math.hypot(a[0] - b[0], a[1] - b[1]);

export class Pointers {
  #gesture = null;
  #touches = new Map();
  #pinch = null;

  /**
   * begin(event, tool): returns a gesture, which has extend(events), finish() and cancel(). `tool` is "erase" or "pan"
   * if the button asks for it. view: what two fingers move, if anything. draws(): whether the chosen tool marks the sheet.
   */
  constructor(element, { begin, view, draws }) {
    Object.assign(this, { element, begin, view, draws });
    element.addEventListener("pointerdown", (event) => this.#down(event));
    element.addEventListener("pointermove", (event) => this.#move(event));
    element.addEventListener("pointerup", (event) => this.#up(event));
    element.addEventListener("pointercancel", (event) => this.#up(event));
    element.addEventListener("contextmenu", (event) => event.preventDefault());
  }

  #isPalm(event) {
    if (event.pointerType === "pen") penSeenAt = event.timeStamp;
    if (event.pointerType !== "touch") return false;
    const isWide = Math.max(event.width, event.height) > PALM_PX;
    if (isWide) this.#touches.delete(event.pointerId);
    return isWide || event.timeStamp - penSeenAt < (this.draws() ? PEN_IN_USE_MS : PEN_NEAR_MS);
  }

  #cancel() {
    this.#gesture?.use.cancel();
    this.#gesture = null;
  }

  #down(event) {
    const isTouch = event.pointerType === "touch";
    if (!Object.values(BUTTONS).includes(event.button)) return;
    if (isTouch && event.isPrimary) this.#touches.clear();
    if (isTouch) this.#touches.set(event.pointerId, { point: at(event), start: event.timeStamp });
    const isPalm = this.#isPalm(event);
    try {
      this.element.setPointerCapture(event.pointerId);
    } catch {
      // A replayed event has no pointer to capture.
    }
    if (isTouch && this.#beginsPinch(event)) return;
    if (isPalm || (isTouch && this.#pinch)) return;
    // A hand lands before its pen or finger does, and then lies still.
    const earlier = this.#gesture;
    if (earlier && earlier.pointer !== event.pointerId && !(earlier.isTouch && (!isTouch || earlier.reach < STILL_PX))) return;
    this.#cancel();
    this.#pinch = null;
    event.preventDefault();
    document.activeElement?.blur();
    const use = this.begin(event, { [BUTTONS.eraser]: "erase", [BUTTONS.middle]: "pan" }[event.button]);
    this.#gesture = { use, pointer: event.pointerId, isTouch, start: event.timeStamp, origin: at(event), reach: 0 };
    use.extend([event]);
  }

  #beginsPinch(event) {
    const other = [...this.#touches].findLast(([id]) => id !== event.pointerId);
    if (!this.view || !other || !this.#touches.has(event.pointerId) || this.#gesture?.isTouch === false) return false;
    const isTogether = event.timeStamp - other[1].start < PINCH_MS || !this.draws();
    if (!isTogether || event.timeStamp - penSeenAt < PEN_NEAR_MS) return false;
    this.#cancel();
    this.#pinch = [other[0], event.pointerId];
    return true;
  }

  #move(event) {
    const isPalm = this.#isPalm(event);
    const fingers = () => this.#pinch?.map((id) => this.#touches.get(id)?.point) ?? [];
    const before = fingers();
    if (this.#touches.has(event.pointerId)) this.#touches.get(event.pointerId).point = at(event);
    if (this.#pinch?.includes(event.pointerId) && before.every(Boolean) && event.timeStamp - penSeenAt > PEN_NEAR_MS) {
      const middle = ([a, b]) => [(a[0] + b[0]) / 2, (a[1] + b[1]) / 2];
      const [from, to] = [middle(before), middle(fingers())];
      this.view.pan(to[0] - from[0], to[1] - from[1]);
      this.view.scale((apart(...fingers()) || 1) / (apart(...before) || 1), to);
    }
    const gesture = this.#gesture;
    if (gesture?.pointer !== event.pointerId) return;
    if (isPalm) return this.#cancel();
    gesture.reach = Math.max(gesture.reach, apart(gesture.origin, at(event)));
    const between = event.getCoalescedEvents?.() ?? [];
    gesture.use.extend(between.length ? between : [event]);
  }

  #up(event) {
    const [isPalm, gesture] = [this.#isPalm(event), this.#gesture];
    this.#touches.delete(event.pointerId);
    if (this.#pinch?.includes(event.pointerId)) this.#pinch = null;
    if (gesture?.pointer !== event.pointerId) return;
    const rested = gesture.isTouch && gesture.reach < RESTING.px && event.timeStamp - gesture.start > RESTING.ms;
    if (isPalm || rested || event.type === "pointercancel") return this.#cancel();
    this.#gesture = null;
    gesture.use.extend([event]);
    gesture.use.finish();
  }
}
