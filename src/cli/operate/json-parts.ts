// Finds the entries of a JSON file: the items of its lists of objects, and the values under ids, at any depth.
import { unpacked } from "./columns.ts";
import {
  GUILD_NAMES,
  ID_NAMES,
  type ImportRow,
  isContainer,
  isObject,
  keyOf,
  OWN_KEY,
  Quoted,
  textOf,
} from "./table.ts";

const ID = /(?<!\d)\d{17,20}(?!\d)/g;
const PAGE = /^(?:page[\W_]?)?\d{1,3}$/i;

/** A position in the file. */
interface Spot {
  /** The keys and list indexes that lead here. */
  trail: string[];
  /**
   * `trail` without list indexes and page numbers, and with `*` for the id of each entry that encloses this position.
   * Entries that share a path form a part of the file.
   */
  path: string[];
  outerIds: string[];
}

export interface JsonEntry extends ImportRow, Spot {
  outerIds: string[];
  /** The keys beside this entry's key that hold no id. They are reported to the user as left out. */
  strayKeys: string[];
}

/**
 * Returns the Discord ids in a key such as `money_<guild>_<user>`. For a database's hexadecimal key it returns none,
 * because such a key can by chance have as many digits in a row as an id.
 */
function idsIn(key: unknown): string[] {
  const text = isContainer(key) ? "" : textOf(key);
  return /^[\da-f]{24,}$/.test(text) ? [] : (text.match(ID) ?? []);
}

/**
 * Returns what a key adds to its entry's path: the key with `*` for each id, or nothing if it has no letters. So
 * entries under `money_<id>` and `bank_<id>` get different paths.
 */
const labelOf = (key: string): string[] => (/\p{L}/u.test(key) ? [key.replace(ID, "*")] : []);

export function cellsOf(value: unknown): ImportRow["cells"] {
  if (!isObject(value)) return new Map([["value", value]]);
  return new Map(Object.entries(value).map(([name, cell]) => [keyOf(name), cell]));
}

const idNameOf = (cells: ImportRow["cells"]): string | undefined =>
  ID_NAMES.find((name) => idsIn(cells.get(name)).length > 0);

/**
 * Returns the id of the guild that an object names, in a field such as `guild_id` or `guild: { id }`, if it names one.
 */
export function guildNamedBy(value: unknown): string | undefined {
  const cells = cellsOf(value);
  const named = GUILD_NAMES.map((name) => cells.get(name));
  return named.flatMap((cell) => idsIn(isObject(cell) ? cell.id : cell))[0];
}

function entryAt(spot: Spot, cells: ImportRow["cells"], strayKeys: string[] = []): JsonEntry {
  const [first = ""] = spot.trail;
  const isInTopList = spot.trail.length === 1 && /^\d{1,9}$/.test(first);
  const location = isInTopList ? `Entry ${Number(first) + 1}` : `The entry "${spot.trail.join(".")}"`;
  return { ...spot, location, cells, strayKeys };
}

/**
 * Returns the entry for a value that is stored under `key`. The last id in the key becomes the entry's own id, and any
 * id before it, such as its guild's, is added to `outerIds`.
 */
function keyedEntry(spot: Spot, key: string, cells: ImportRow["cells"], strayKeys?: string[]): JsonEntry {
  const outerIds = [...spot.outerIds, ...idsIn(key)];
  cells.set(OWN_KEY, new Quoted(outerIds.pop() ?? ""));
  return entryAt({ ...spot, path: [...spot.path, ...labelOf(key)], outerIds }, cells, strayKeys);
}

/** Yields the entry for a list's item, which has its id in one of its fields, and then the entries nested in it. */
function* entriesOfItem(item: unknown, spot: Spot): Iterable<JsonEntry> {
  const cells = cellsOf(item);
  const idName = idNameOf(cells) ?? "";
  const key = textOf(cells.get(idName));
  const [ids, label, guild] = [idsIn(key), labelOf(key), guildNamedBy(item)];
  const isUnderItsOwner = !idName && guild && spot.outerIds.some((id) => id !== guild);
  if (ids.length > 1 || label.length > 0 || isUnderItsOwner) {
    cells.delete(idName);
    yield keyedEntry(spot, key, cells);
  } else yield entryAt(spot, cells);
  yield* entriesIn(item, { ...spot, path: [...spot.path, ...label], outerIds: [...spot.outerIds, ...ids] });
}

/** Whether an item of a list is a pair of an id and its value, as the entries of a JavaScript `Map` are saved. */
const isPair = (item: unknown): item is [unknown, unknown] =>
  Array.isArray(item) && item.length === 2 && idsIn(item[0]).length > 0 && idsIn(item[1]).length === 0;

export function* entriesIn(packed: unknown, spot: Spot = { trail: [], path: [], outerIds: [] }): Iterable<JsonEntry> {
  const value = unpacked(packed);
  if (!isContainer(value)) return;
  const isList = Array.isArray(value) && !value.every(isPair);
  const children: [string, unknown][] =
    Array.isArray(value) && !isList ? value.map(([key, child]) => [textOf(key), child]) : Object.entries(value);
  const strayKeys = children.flatMap(([key]) => (idsIn(key).length > 0 ? [] : key));
  // Whether the children are items that have their ids in their own fields. That goes for an object's children too,
  // because some databases store a list as an object with generated keys.
  const hasItems = isList
    ? children.some(([, child]) => isObject(child))
    : children.every(([, child]) => isObject(child) && idNameOf(cellsOf(child)));
  // A guild that a nested object names applies to the entries inside it. A guild that the top level names is ignored
  // here: it is only a default, so that --guild can import the file's members into another guild.
  const guild = spot.trail.length > 0 ? guildNamedBy(value) : undefined;
  const outerIds = guild ? [...spot.outerIds, guild] : spot.outerIds;
  for (const [key, child] of children) {
    const [here, ids] = [{ trail: [...spot.trail, key], path: spot.path, outerIds }, idsIn(key)];
    if (ids.length > 0) {
      yield keyedEntry(here, key, cellsOf(child), strayKeys);
      const path = [...spot.path, labelOf(key)[0] ?? "*"];
      yield* entriesIn(child, { ...here, path, outerIds: [...outerIds, ...ids] });
    } else if (hasItems) yield* entriesOfItem(child, here);
    else yield* entriesIn(child, isList || PAGE.test(key) ? here : { ...here, path: [...spot.path, key] });
  }
}
