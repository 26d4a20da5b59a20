// Chooses the part of a JSON file that has a store's values.
import { type Columns, columnsOf, hasValues, type ImportChoices, namesOf, type StoreShape } from "./columns.ts";
import { cellsOf, entriesIn, type JsonEntry } from "./json-parts.ts";
import { type ImportRow, isContainer, isObject, keyOf, OWN_KEY, Quoted, refuse, someOf, textOf } from "./table.ts";

/** The path that stands for the top level of an imported JSON file, in `--path` and in messages. */
const TOP = ".";

/**
 * A part of an imported JSON file: the entries that share one path, such as all those under `users`. One part is chosen
 * to fill the store.
 */
interface JsonPart {
  path: string;
  entries: JsonEntry[];
  columns: Columns;
}

interface ChosenRows {
  rows: ImportRow[];
  notes: string[];
}

const pathOf = ({ path }: JsonEntry): string => path.join(".") || TOP;
const keysOf = (path: string): string[] => path.split(/[./[\]]/).filter((key) => key && key !== "$");
const lastKeyOf = ({ entries }: JsonPart): string => keyOf(entries[0]?.path.at(-1) ?? "");

/** Whether the first entry of `inner` lies inside one of the entries of `outer`. */
function isWithin(inner: JsonPart, outer: JsonPart): boolean {
  const innerTrail = inner.entries[0]?.trail ?? [];
  return inner !== outer && outer.entries.some(({ trail }) => trail.every((key, at) => innerTrail[at] === key));
}

/**
 * Whether `wanted`, the keys of `--path`, leads to this entry of a JSON file or to something that contains it. The keys
 * may leave out indexes and ids, and may have `*` for any key.
 */
function leadsTo(wanted: string[], { trail, path }: JsonEntry): boolean {
  let found = 0;
  for (const key of [...trail, ...path.slice(-1)]) {
    const next = wanted[found];
    if (next === undefined) break;
    if (next === "*" || [keyOf(key), keyOf(key.replace(/\d{17,20}/g, ""))].includes(keyOf(next))) found++;
    else if (/\D/.test(key) || /^\d+$/.test(next)) return false;
  }
  return found === wanted.length;
}

function entriesAt(all: JsonEntry[], { path, guild }: ImportChoices): JsonEntry[] {
  if (path === undefined) return all;
  const exact = all.filter((entry) => pathOf(entry) === path);
  if (exact.length > 0) return exact;
  const wanted = keysOf(path);
  const entries = all.filter((entry) => leadsTo(wanted, entry));
  // With `--guild`, an id in `--path` only selects entries. It is removed from the ids that they are nested under, so
  // that it is not taken for their guild.
  if (!guild) return entries;
  return entries.map((entry) => ({ ...entry, outerIds: entry.outerIds.filter((id) => !wanted.includes(id)) }));
}

function partsOf(entries: JsonEntry[], store: StoreShape, { column }: ImportChoices): JsonPart[] {
  return Array.from(Map.groupBy(entries, pathOf), ([path, entries]) => ({
    path,
    entries,
    columns: columnsOf(entries, store, column),
  }));
}

/**
 * Returns the key of the only list of objects at the top level of the file. Returns `undefined` if there is not exactly
 * one such list, or if any top-level key is a Discord id.
 */
function onlyListOf(json: unknown): string | undefined {
  const entries = isObject(json) ? Object.entries(json) : [];
  const lists = entries.filter(([key, value]) => Array.isArray(value) && value.some(isObject) && !/^\d+$/.test(key));
  return lists.length === 1 && !entries.some(([key]) => /^\d{17,20}$/.test(key)) ? lists[0]?.[0] : undefined;
}

/**
 * Returns the rows for a bot-wide store. Any text can be such a store's key, so the entries cannot be found by their
 * ids. They come from `--path`, or else from the file's only list, or else from its top level.
 */
function botWideRows(json: unknown, path: string | undefined): ChosenRows {
  const list = onlyListOf(json);
  const defaultKeys = list === undefined ? [] : [list];
  const keys = path === undefined ? defaultKeys : keysOf(path);
  const found = keys.reduce((value, key) => (isContainer(value) ? Reflect.get(value, key) : undefined), json);
  if (!isContainer(found)) refuse("The file", `it has no list or object at "${path}".`);
  const rows = Object.entries(found).map(([key, value]): ImportRow => {
    if (!Array.isArray(found))
      return { location: `The entry "${key}"`, cells: cellsOf(value).set(OWN_KEY, new Quoted(key)) };
    const location = `Entry ${Number(key) + 1}`;
    if (!isObject(value)) refuse(location, 'it is not an object. Give entries such as { "key": "…", "value": 1 }.');
    return { location, cells: cellsOf(value) };
  });
  return { rows, notes: keys.length > 0 ? [`The entries are from "${keys.join(".")}".`] : [] };
}

/**
 * Returns the parts of a JSON file that could fill the store. It leaves out those that have no ids, that only hold
 * other parts, or that describe the guild itself when the store is not per guild.
 */
function candidatesAmong(parts: JsonPart[], { per }: StoreShape, { guild }: ImportChoices): JsonPart[] {
  const withIds = parts.filter(({ columns }) => columns.hasIds);
  return withIds.filter((part) => {
    const { rows, idName = "", isNested, isNamed, others } = part.columns;
    const holdsOthers = withIds.some((other) => isWithin(other, part));
    const guildRows = rows.filter(({ cells, outerIds }) => !outerIds?.length && textOf(cells.get(idName)) === guild);
    if (per !== "guild" && guildRows.length >= (holdsOthers ? 1 : rows.length)) return false;
    const hasOwnValue = others.some((name) => part.entries.some(({ cells }) => !isContainer(cells.get(name) ?? {})));
    return !holdsOthers || !isNested || isNamed || hasOwnValue;
  });
}

/**
 * Returns the parts of a JSON file that are likeliest to hold the store's values. It narrows `candidates` by each
 * preference in order, and skips a preference that no remaining part meets. Several parts can remain.
 */
function likeliest(candidates: JsonPart[], store: StoreShape, json: unknown): JsonPart[] {
  const otherKinds = store.per === "channel" ? /role|user|member/ : /role|reward|channel/;
  // Whether a part's name shows that its ids are of the wrong kind for the store, such as roles. The name counts only
  // if the ids are keys or a plain "id", because a column such as "user_id" says itself what its ids refer to.
  const isOtherKind = (part: JsonPart): boolean =>
    otherKinds.test(lastKeyOf(part)) && [OWN_KEY, "id"].includes(part.columns.idName ?? "");
  const isPlain = ({ columns }: JsonPart): boolean => !columns.isNested && hasValues(columns);
  // If a file is one list with a few other fields, that list is preferred, though a part that is named after the store
  // can still win.
  const mainPath = onlyListOf(json);
  const mainList = candidates.find((part) => part.path === mainPath && isPlain(part) && !isOtherKind(part));
  const preferences: ((part: JsonPart, rivals: JsonPart[]) => boolean)[] = [
    (part) => part === mainList && (part.columns.isNamed || part.columns.column === "value"),
    // A part that is nested in an entry, such as a member's friends, does not compete with the entry's own part.
    (part, rivals) => !rivals.some((outer) => isPlain(outer) && isWithin(part, outer)),
    (part) => !isOtherKind(part),
    (part) => part.columns.isNamed || (namesOf(store).includes(lastKeyOf(part)) && hasValues(part.columns)),
    (part) => /^(?:guild|server)s?$/.test(lastKeyOf(part)) === (store.per === "guild"),
    (part) => part === mainList,
  ];
  return preferences.reduce((rivals, isPreferred) => {
    const preferred = rivals.filter((part) => isPreferred(part, rivals));
    return preferred.length > 0 ? preferred : rivals;
  }, candidates);
}

function listOf(parts: JsonPart[]): string {
  const lines = parts.map(
    ({ path, entries, columns }) =>
      `--path ${JSON.stringify(path)} has ${entries.length} row(s) with: ${someOf(columns.others)}`,
  );
  return `\n  ${someOf(lines, "\n  ")}\n`;
}

export function choosePart(json: unknown, store: StoreShape, given: ImportChoices): ChosenRows {
  if (store.per === "bot") return botWideRows(json, given.path);
  const all = [...entriesIn(json)];
  const parts = partsOf(entriesAt(all, given), store, given);
  const candidates = candidatesAmong(parts, store, given);
  if (candidates.length === 0 && given.path !== undefined) {
    const known = candidatesAmong(partsOf(all, store, given), store, given);
    if (known.length > 0)
      refuse("The file", `it has no entries with ids at "${given.path}". Add one of:${listOf(known)}`);
  }
  const best = likeliest(candidates, store, json);
  if (best.length > 1)
    refuse("The file", `several of its parts could fill "${store.name}". Add one of:${listOf(best)}`);
  // The last resort is a part whose ids are all invalid, so that the error can name its first entry.
  const part = best[0] ?? parts.find(({ columns }) => columns.idName && !columns.hasIds);
  if (!part)
    refuse("The file", `it has no entries with the id of a ${store.per}, either as their key or in a field "id".`);

  const notes = [`The entries are from ${part.path === TOP ? "the top of the file" : `"${part.path}"`}.`];
  const otherPaths = candidates.filter((other) => other !== part).map(({ path }) => `"${path}"`);
  if (otherPaths.length > 0) notes.push(`These parts are left out, unless --path names one: ${someOf(otherPaths)}.`);
  const strayKeys = [...new Set(part.entries.map(({ strayKeys }) => strayKeys))].flat();
  if (strayKeys.length > 0) notes.push(`These keys are no ids, and are left out: ${someOf([...new Set(strayKeys)])}.`);
  return { rows: part.entries, notes };
}
