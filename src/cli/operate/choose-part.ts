// Chooses the part of a JSON file that has a store's values.
import { type Choices, type Columns, columnsOf, hasValues, namesOf, type StoreShape } from "./columns.ts";
import { cellsOf, type Entry, entriesIn } from "./json-parts.ts";
import { isContainer, isObject, keyOf, OWN_KEY, Quoted, type Row, refuse, someOf, textOf } from "./table.ts";

/** The path of the entries at the top of the file. */
const TOP = ".";

interface Part {
  path: string;
  entries: Entry[];
  columns: Columns;
}

interface Chosen {
  rows: Row[];
  notes: string[];
}

const pathOf = ({ path }: Entry): string => path.join(".") || TOP;
const keysOf = (path: string): string[] => path.split(/[./[\]]/).filter((key) => key && key !== "$");
const lastKeyOf = ({ entries }: Part): string => keyOf(entries[0]?.path.at(-1) ?? "");

/** Whether the first entry of `inner` lies inside one of the entries of `outer`. */
function isWithin(inner: Part, outer: Part): boolean {
  const innerTrail = inner.entries[0]?.trail ?? [];
  return inner !== outer && outer.entries.some(({ trail }) => trail.every((key, at) => innerTrail[at] === key));
}

/** Whether `--path` leads to the entry. It can leave out indexes and ids, or have `*` for any key. */
function leadsTo(wanted: string[], { trail, path }: Entry): boolean {
  let found = 0;
  for (const key of [...trail, ...path.slice(-1)]) {
    const next = wanted[found];
    if (next === undefined) break;
    if (next === "*" || [keyOf(key), keyOf(key.replace(/\d{17,20}/g, ""))].includes(keyOf(next))) found++;
    else if (/\D/.test(key) || /^\d+$/.test(next)) return false;
  }
  return found === wanted.length;
}

function entriesAt(all: Entry[], { path, guild }: Choices): Entry[] {
  if (path === undefined) return all;
  const exact = all.filter((entry) => pathOf(entry) === path);
  if (exact.length > 0) return exact;
  const wanted = keysOf(path);
  const entries = all.filter((entry) => leadsTo(wanted, entry));
  // An id in the path has done its work of choosing the entries, so --guild alone says whose they are.
  if (!guild) return entries;
  return entries.map((entry) => ({ ...entry, outerIds: entry.outerIds.filter((id) => !wanted.includes(id)) }));
}

function partsOf(entries: Entry[], store: StoreShape, { column }: Choices): Part[] {
  return Array.from(Map.groupBy(entries, pathOf), ([path, entries]) => ({
    path,
    entries,
    columns: columnsOf(entries, store, column),
  }));
}

/** The key of the only list of objects at the top of the file, unless the file is keyed by ids. */
function onlyListOf(json: unknown): string | undefined {
  const entries = isObject(json) ? Object.entries(json) : [];
  const lists = entries.filter(([key, value]) => Array.isArray(value) && value.some(isObject) && !/^\d+$/.test(key));
  return lists.length === 1 && !entries.some(([key]) => /^\d{17,20}$/.test(key)) ? lists[0]?.[0] : undefined;
}

/** Any text can be a key of a bot-wide store, so no search can tell its entries from the rest of the file. */
function botWideRows(json: unknown, path: string | undefined): Chosen {
  const list = onlyListOf(json);
  const keys = path === undefined ? (list === undefined ? [] : [list]) : keysOf(path);
  const found = keys.reduce((value, key) => (isContainer(value) ? Reflect.get(value, key) : undefined), json);
  if (!isContainer(found)) refuse("The file", `it has no list or object at "${path}".`);
  const rows = Object.entries(found).map(([key, value]): Row => {
    if (!Array.isArray(found))
      return { place: `The entry "${key}"`, cells: cellsOf(value).set(OWN_KEY, new Quoted(key)) };
    const place = `Entry ${Number(key) + 1}`;
    if (!isObject(value)) refuse(place, 'it is no object. Give entries such as { "key": "…", "value": 1 }.');
    return { place, cells: cellsOf(value) };
  });
  return { rows, notes: keys.length > 0 ? [`The entries are from "${keys.join(".")}".`] : [] };
}

/** Leaves out the parts that have no ids, that are about the guild itself, or that only hold other parts. */
function candidatesAmong(parts: Part[], { per }: StoreShape, { guild }: Choices): Part[] {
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

/** Applies each preference in turn, unless no part meets it. */
function likeliest(candidates: Part[], store: StoreShape, json: unknown): Part[] {
  const otherKinds = store.per === "channel" ? /role|user|member/ : /role|reward|channel/;
  // A column such as "user_id" says whose the ids are. A bare id is of whatever its part is named for.
  const isOtherKind = (part: Part): boolean =>
    otherKinds.test(lastKeyOf(part)) && [OWN_KEY, "id"].includes(part.columns.idName ?? "");
  const isPlain = ({ columns }: Part): boolean => !columns.isNested && hasValues(columns);
  // A file that is one list with a few things beside it means that list, unless another part is named for the store.
  const mainPath = onlyListOf(json);
  const mainList = candidates.find((part) => part.path === mainPath && isPlain(part) && !isOtherKind(part));
  const preferences: ((part: Part, rivals: Part[]) => boolean)[] = [
    (part) => part === mainList && (part.columns.isNamed || part.columns.column === "value"),
    // What an entry has within it, such as a member's friends, is no rival to the entry.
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

function listOf(parts: Part[]): string {
  const lines = parts.map(
    ({ path, entries, columns }) =>
      `--path ${JSON.stringify(path)} has ${entries.length} row(s) with: ${someOf(columns.others)}`,
  );
  return `\n  ${someOf(lines, "\n  ")}\n`;
}

export function choosePart(json: unknown, store: StoreShape, given: Choices): Chosen {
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
  // A part whose ids are all wrong is taken last, so that the error can name its first entry.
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
