// Boxes, distances and gestures. A point is [x, y], and a path is a list of points.

const SCRIBBLE_PASSES = 6; // an m can have as many, but it is not written over other ink
const SCRIBBLE_LENGTH = 2.4; // in diagonals of its box
const ZIGZAG_PASSES = 3;
const ZIGZAG_LENGTH = 2;
const ZIGZAG_STRAIGHTNESS = 0.88; // the distance between the ends of a pass, over its length
const ZIGZAG_COSINE = Math.cos((55 * Math.PI) / 180); // of the widest angle between one pass and the next
const SHADING_SIZE = 50; // no smaller scribble is taken for shading
const SHADING_INK = 0.25; // less than this share of the ink under it lies away from its rim

export function bounds(points) {
  let [left, top, right, bottom] = [Infinity, Infinity, -Infinity, -Infinity];
  for (const [x, y] of points) {
    left = Math.min(left, x);
    right = Math.max(right, x);
    top = Math.min(top, y);
    bottom = Math.max(bottom, y);
  }
  return { left, top, right, bottom, width: right - left, height: bottom - top };
}

export function within([x, y], box, margin = 0) {
  return x >= box.left - margin && x <= box.right + margin && y >= box.top - margin && y <= box.bottom + margin;
}

const apart = (a, b) => Math.hypot(a[0] - b[0], a[1] - b[1]);
export const length = (path) => path.reduce((sum, point, at) => sum + apart(point, path[Math.max(at - 1, 0)]), 0);

export function distanceToPath([x, y], path) {
  let least = Infinity;
  path.forEach(([bx, by], at) => {
    const [ax, ay] = path[Math.max(at - 1, 0)];
    const along = ((x - ax) * (bx - ax) + (y - ay) * (by - ay)) / ((bx - ax) ** 2 + (by - ay) ** 2 || 1);
    const t = Math.min(Math.max(along, 0), 1);
    least = Math.min(least, Math.hypot(x - ax - t * (bx - ax), y - ay - t * (by - ay)));
  });
  return least;
}

/** Return the path with points added, so that none is further than `step` from the next. */
export function densified(path, step) {
  return path.flatMap((point, at) => {
    const last = path[Math.max(at - 1, 0)];
    const count = Math.max(Math.ceil(apart(last, point) / step), 1);
    return Array.from({ length: count }, (_, k) => last.map((from, axis) => from + ((point[axis] - from) * (k + 1)) / count));
  });
}

function encloses(loop, [x, y]) {
  let inside = false;
  loop.forEach(([bx, by], at) => {
    const [ax, ay] = loop.at(at - 1);
    if (ay > y !== by > y && x < ax + ((y - ay) / (by - ay)) * (bx - ax)) inside = !inside;
  });
  return inside;
}

function share(path, test) {
  const points = densified(path, length(path) / 24 || 1);
  return points.filter(test).length / points.length;
}

/** Return the strokes that lie mostly inside a loop. A straight drag stands for the box that it spans. */
export function circled(strokes, loop) {
  const box = bounds(loop);
  const isDrag = length(loop) < 1.25 * apart(loop[0], loop.at(-1));
  return strokes.filter(({ points }) => share(points, (p) => (isDrag ? within(p, box) : encloses(loop, p))) >= 0.5);
}

/** Cut a path wherever it turns back along a direction, by more than a third of its extent that way. */
function passes(path, angle) {
  const places = path.map(([x, y]) => x * Math.cos(angle) + y * Math.sin(angle));
  const { width } = bounds(places.map((place) => [place, 0]));
  const cuts = [0];
  let [heading, furthest] = [0, 0];
  places.forEach((place, at) => {
    const onward = place - places[furthest];
    if (onward * heading > 0) furthest = at;
    else if (Math.abs(onward) > width / 3) {
      if (heading) cuts.push(furthest);
      [heading, furthest] = [Math.sign(onward), at];
    }
  });
  return cuts.map((cut, at) => path.slice(cut, (cuts[at + 1] ?? path.length) + 1));
}

/** Tell whether passes are straight and double back sharply, unlike those of an S or the bows of a B. */
function isZigzag(parts) {
  const span = (part) => apart(part[0], part.at(-1));
  const heading = (part) => part[0].map((from, axis) => (part.at(-1)[axis] - from) / span(part));
  const doublesBack = ([ax, ay], [bx, by]) => -(ax * bx + ay * by) >= ZIGZAG_COSINE;
  return (
    parts.length >= ZIGZAG_PASSES &&
    parts.every((part) => span(part) >= ZIGZAG_STRAIGHTNESS * length(part)) &&
    parts.slice(1).every((part, at) => doublesBack(heading(parts[at]), heading(part)))
  );
}

/** Tell whether passes fill the room between some strokes, which then lie at their ends or along the outer ones. */
function isShading(parts, strokes) {
  const isInside = (point) => {
    const distances = parts.map((part) => distanceToPath(point, part));
    const at = distances.indexOf(Math.min(...distances));
    const ends = [parts[at][0], parts[at].at(-1)];
    return at > 0 && at < parts.length - 1 && ends.every((end) => apart(point, end) > apart(...ends) / 5);
  };
  const sum = (measure) => strokes.reduce((total, { points }) => total + length(points) * measure(points), 0);
  return sum((points) => share(points, isInside)) < SHADING_INK * sum(() => 1);
}

/** Return the strokes that a path scratches out: none unless it goes to and fro, and over most of them. */
export function scratched(strokes, path) {
  const box = bounds(path);
  const [longer, shorter] = [Math.max(box.width, box.height), Math.min(box.width, box.height)];
  const diagonals = length(path) / Math.hypot(longer, shorter);
  const ways = [0, 1, 2, 3].map((eighth) => passes(path, (eighth * Math.PI) / 4));
  const isScribble = diagonals >= SCRIBBLE_LENGTH && ways.some((parts) => parts.length >= SCRIBBLE_PASSES);
  const zigzag = diagonals >= ZIGZAG_LENGTH && ways.find(isZigzag);
  if (!isScribble && !zigzag) return [];
  const reach = Math.min(longer / (zigzag ? 4 : 6), Math.max(shorter / (zigzag ? 2 : 3), 6));
  const covered = (point) => within(point, box, reach / 2) && distanceToPath(point, path) <= reach;
  const under = strokes.filter(({ points }) => share(points, covered) >= 0.5);
  if (shorter > SHADING_SIZE && isShading(ways.reduce((a, b) => (b.length > a.length ? b : a)), under)) return [];
  if (isScribble) return under;
  // The rest of an M or an N meets the stem at the ends of its passes. A scratch runs through ink in their middles.
  const runsThrough = (part) => {
    const points = densified(part, length(part) / 24 || 1);
    const middle = points.filter((point) => Math.min(apart(point, part[0]), apart(point, part.at(-1))) >= length(part) / 5);
    return under.some((stroke) => middle.some((point) => distanceToPath(point, stroke.points) <= 0.7 * reach));
  };
  return zigzag.filter(runsThrough).length >= ZIGZAG_PASSES ? under : [];
}

/** Return an SVG path through the points, rounded off between them. */
export function pathData(points) {
  const middle = (a, b) => `${(a[0] + b[0]) / 2} ${(a[1] + b[1]) / 2}`;
  const corners = points.slice(1, -1).map((point, at) => {
    const [before, after] = [points[at], points[at + 2]];
    const isSharp = (point[0] - before[0]) * (after[0] - point[0]) + (point[1] - before[1]) * (after[1] - point[1]) <= 0;
    return isSharp ? `L${point.join(" ")}` : `L${middle(before, point)}Q${point.join(" ")} ${middle(point, after)}`;
  });
  return `M${points[0].join(" ")}${corners.join("")}L${points.at(-1).join(" ")}l0.01 0`;
}

/** Return paths in any units, centred on a page of this size. */
export function fitted(paths, width, height) {
  const box = bounds(paths.flat());
  const sizes = paths.map((path) => bounds(path)).map((one) => Math.max(one.width, one.height)).sort((a, b) => a - b);
  const usual = sizes[Math.floor(sizes.length * 0.6)];
  const wanted = Math.min((0.85 * width) / box.width, (0.72 * height) / box.height, 70 / usual);
  const scale = Number.isFinite(wanted) ? wanted : 1;
  const place = (value, start, extent, room) => Math.round(((value - start - extent / 2) * scale + room / 2) * 1000) / 1000;
  return paths.map((path) => path.map(([x, y]) => [place(x, box.left, box.width, width), place(y, box.top, box.height, height)]));
}
