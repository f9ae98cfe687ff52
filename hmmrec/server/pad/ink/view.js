// Which part of an endless sheet is in view.

const ZOOMS = [0.1, 6];
const DOTS = 28;
const MARGIN_PX = 28;

/** Sends "move". `x` and `y` are the point of the sheet in the top left corner, and `zoom` is pixels to its unit. */
export class View extends EventTarget {
  x = 0;
  y = 0;
  zoom = 1;

  /** frame: the element that is looked through. world: the one that moves within it. */
  constructor(frame, world) {
    super();
    Object.assign(this, { frame, world });
  }

  get #size() { return [this.frame.clientWidth, this.frame.clientHeight]; }

  set({ x = 0, y = 0, zoom = 1 } = {}) {
    Object.assign(this, { x, y, zoom });
    const spacing = DOTS * zoom * 2 ** Math.max(Math.ceil(Math.log2(0.6 / zoom)), 0);
    this.world.style.transform = `scale(${zoom}) translate(${-x}px, ${-y}px)`;
    this.frame.style.backgroundSize = `${spacing}px ${spacing}px`;
    this.frame.style.backgroundPosition = `${-x * zoom}px ${-y * zoom}px`;
    this.dispatchEvent(new Event("move"));
  }

  toSheet([clientX, clientY]) {
    const { left, top } = this.frame.getBoundingClientRect();
    return [this.x + (clientX - left) / this.zoom, this.y + (clientY - top) / this.zoom];
  }

  /** Return where a box of the sheet is in the window. */
  toWindow(box) {
    const { left, top } = this.frame.getBoundingClientRect();
    const [across, down] = [(x) => left + (x - this.x) * this.zoom, (y) => top + (y - this.y) * this.zoom];
    return { left: across(box.left), right: across(box.right), top: down(box.top), bottom: down(box.bottom) };
  }

  /** Move the sheet by so many pixels. */
  pan(dx, dy) {
    this.set({ x: this.x - dx / this.zoom, y: this.y - dy / this.zoom, zoom: this.zoom });
  }

  /** Zoom about a point of the window, by default the middle of the frame. */
  scale(factor, about) {
    const [width, height] = this.#size;
    const [x, y] = about ? this.toSheet(about) : [this.x + width / 2 / this.zoom, this.y + height / 2 / this.zoom];
    const zoom = Math.min(Math.max(this.zoom * factor, ZOOMS[0]), ZOOMS[1]);
    this.set({ x: x - ((x - this.x) * this.zoom) / zoom, y: y - ((y - this.y) * this.zoom) / zoom, zoom });
  }

  /** Show all of a box, at no more than its own size. */
  fit(box) {
    const [width, height] = this.#size;
    if (!Number.isFinite(box.left) || !width) return this.set();
    const zoom = Math.max(Math.min(1, (width - 2 * MARGIN_PX) / box.width, (height - 2 * MARGIN_PX) / box.height), ZOOMS[0]);
    this.set({ x: box.left - (width / zoom - box.width) / 2, y: box.top - MARGIN_PX / zoom, zoom });
  }

  /** Bring a box into view, moving as little as will do. */
  reveal(box) {
    const [width, height] = this.#size.map((side) => side / this.zoom);
    const margin = MARGIN_PX / this.zoom;
    if (!width || !Number.isFinite(box.left)) return;
    if (box.left >= this.x && box.top >= this.y && box.right <= this.x + width && box.bottom <= this.y + height) return;
    if (box.width > width - 2 * margin || box.height > height - 2 * margin) return this.fit(box);
    const x = Math.min(Math.max(this.x, box.right + margin - width), box.left - margin);
    this.set({ x, y: Math.min(Math.max(this.y, box.bottom + margin - height), box.top - margin), zoom: this.zoom });
  }
}
