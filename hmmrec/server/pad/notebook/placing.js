// Where the symbols of a reading lie on the sheet, and which of them a tap means.

import { bounds, densified, distanceToPath, length, within } from "../ink/geometry.js";

const REACH_PX = 5;
const EDGE_PX = 2;
const TALL_PX = 20; // a lower symbol, such as a dot or a minus, needs all of its reach to be hit at all
const FOOT = 0.35; // the share of a symbol's height beside which a decimal point goes
const HOLLOW_LABELS = ["\\sqrt", "\\longdiv"]; // the room inside these is for writing in

/**
 * Add to each symbol the `ids` of its strokes, its `paths`, its `box`, and whether it is `pinned`.
 * One that shares a stroke also gets `joined`: that stroke's id, and its place among the symbols that list it.
 */
export function placed(symbols, sheet) {
  const holders = (id) => symbols.filter(({ strokes }) => strokes.includes(id));
  const place = (symbol) => {
    const ids = symbol.strokes;
    const paths = ids.map((id) => part(sheet.items.get(id).points, holders(id).indexOf(symbol), holders(id).length));
    const shared = ids.find((id) => holders(id).length > 1);
    const joined = shared === undefined ? null : { id: shared, place: holders(shared).indexOf(symbol) };
    const pinned = sheet.all("pin").some((pin) => pin.ids.includes(joined?.id ?? ids[0]) && pin.place === joined?.place);
    return { ...symbol, ids, paths, box: bounds(paths.flat()), joined, pinned };
  };
  return symbols.filter(({ strokes }) => strokes.length && strokes.every((id) => sheet.items.has(id))).map(place);
}

/** Return one of `count` equal parts of a path. A reading does not tell where it cut a stroke, so this is a guess. */
function part(path, place, count) {
  if (count === 1) return path;
  const points = densified(path, length(path) / 100 || 1);
  const at = (share) => Math.round(((points.length - 1) * share) / count);
  return points.slice(at(place), at(place + 1) + 1);
}

/** Return the symbol that a tap means, if any. `unit` is the size of a pixel. */
export function tapped(symbols, point, unit) {
  const distance = ({ paths }) => Math.min(...paths.map((path) => distanceToPath(point, path)));
  const isNear = (symbol) => distance(symbol) <= REACH_PX * unit;
  const isMeant = (symbol) => {
    const { box, label } = symbol;
    if (HOLLOW_LABELS.includes(label)) return isNear(symbol);
    const isInside = within(point, box, EDGE_PX * unit);
    if (box.height < TALL_PX * unit || point[1] < box.bottom - FOOT * box.height) return isInside || isNear(symbol);
    // Beside the foot of a symbol, or in an empty corner there as under a 7, a tap is a decimal point.
    return isInside && (isNear(symbol) || Math.abs(point[0] - (box.left + box.right) / 2) < box.width / 5);
  };
  const meant = symbols.filter(isMeant);
  const area = ({ box }) => box.width * box.height;
  return meant.filter(isNear).sort((a, b) => distance(a) - distance(b))[0] ?? meant.sort((a, b) => area(a) - area(b))[0];
}
