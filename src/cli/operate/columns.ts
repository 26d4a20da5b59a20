// Works out which columns of another bot's rows have the ids, the guilds and the values of a store.
import {
  GUILD_NAMES,
  ID_NAMES,
  type ImportRow,
  isContainer,
  isObject,
  keyOf,
  OWN_KEY,
  parseExactly,
  textOf,
} from "./table.ts";

export interface StoreShape {
  name: string;
  per: string;
  initial: unknown;
  ttl?: number | undefined;
}

/** What the command line says about the file. */
export interface ImportChoices {
  guild?: string | undefined;
  column?: string | undefined;
  path?: string | undefined;
}

export interface Columns {
  /** The rows that the column names below apply to. If `isNested`, they have columns such as `stats.xp`. */
  rows: ImportRow[];
  isNested: boolean;
  idName: string | undefined;
  /** Whether any cell of the column `idName` looks like a Discord id, even one that a spreadsheet has rounded. */
  hasIds: boolean;
  guildName: string | undefined;
  /** The column with the whole value. If there is none, `fields` has the column for each field of the value. */
  column: string | undefined;
  fields: Map<string, string>;
  /** Whether the columns of values were found by the store's name, its fields' names or `--column`, and not guessed. */
  isNamed: boolean;
  /** The columns other than those of the id and the guild, which could therefore have values. */
  others: string[];
}

/**
 * Returns the names under which an imported file may have a store's values: the store `levels.xp` is looked for as
 * "levelsxp" and as "xp".
 */
export const namesOf = ({ name }: StoreShape): string[] => [keyOf(name), keyOf(name.split(".").at(-1) ?? "")];

const looksLikeId = (cell: unknown): boolean =>
  !isContainer(cell) && /^\W*(?:\d{17,20}(?:[.,]0+)?|\d[.,]\d+e\+?1\d)\W*$/i.test(textOf(cell));

/**
 * Parses a cell that holds a JSON object or list as text, which is how key-value databases store them. Any other cell
 * is returned unchanged.
 */
export function unpacked(cell: unknown): unknown {
  try {
    return typeof cell === "string" && /^[[{]/.test(cell) ? parseExactly(cell) : cell;
  } catch {
    return cell;
  }
}

/** Yields the cell, and then each nested field as a column of its own, such as `stats.xp`. */
function* nestedCells(name: string, cell: unknown): Iterable<[string, unknown]> {
  const value = unpacked(cell);
  yield [name, isObject(value) ? value : cell];
  for (const [key, inner] of isObject(value) ? Object.entries(value) : []) {
    // A key such as "$numberLong" names the value's type and is not a field, so its value keeps the outer column's
    // name. A key with an id is skipped.
    if (!/\d{17}/.test(key)) yield* nestedCells(key.startsWith("$") ? name : `${name}.${keyOf(key)}`, inner);
  }
}

function idNamesFor(per: string): string[] {
  if (per === "guild") return [...GUILD_NAMES, "id"];
  if (per === "bot") return ["key", "id", ...ID_NAMES];
  return ID_NAMES.filter((one) => one.startsWith("channel") === (per === "channel") || one === "id");
}

function match(rows: ImportRow[], store: StoreShape, chosen: string | undefined, isNested: boolean): Columns {
  const { per, initial } = store;
  const samples = new Map<string, unknown>();
  const withIds = new Set<string>();
  for (const { cells } of rows)
    for (const [name, cell] of cells) {
      samples.set(name, samples.get(name) ?? cell);
      if (!withIds.has(name) && looksLikeId(cell)) withIds.add(name);
    }
  const names = [...samples.keys()];
  const plain = names.filter((name) => !isContainer(samples.get(name)));
  /**
   * Returns the column of `among` for the first name in `wanted` that matches exactly one column, if any does. A nested
   * column such as `stats.xp` also matches by its end, `xp`.
   */
  const find = (wanted: string[], among: string[]): string | undefined => {
    const endings = (name: string): string[] => name.split(".").map((_, at, all) => all.slice(at).join(""));
    const matches = wanted.map((one) => {
      const exact = among.filter((name) => endings(name)[0] === one);
      return exact.length > 0 || one === "id" ? exact : among.filter((name) => endings(name).includes(one));
    });
    return matches.find((found) => found.length === 1)?.[0];
  };

  const guildName = find(GUILD_NAMES, plain);
  const idNames = [OWN_KEY, ...idNamesFor(per)];
  const otherKinds = per === "channel" ? /guild|server|role|user|member/ : /guild|server|role|channel|message/;
  const unnamed = per === "guild" ? [] : [...withIds].filter((name) => !otherKinds.test(name));
  const byContent = find(idNames, [...withIds]) ?? (unnamed.length === 1 ? unnamed[0] : undefined);
  const idName = (per === "bot" ? undefined : byContent) ?? find(idNames, plain);

  const rest = names.filter((one) => one !== idName && (one !== guildName || per === "bot") && !/^\d{17}/.test(one));
  // The columns that could hold the store's whole value. A column of lists or objects cannot, if the store holds
  // numbers, booleans or text.
  const fitting = rest.filter((name) => {
    const sample = typeof initial === "string" ? samples.get(name) : unpacked(samples.get(name));
    return typeof initial === "object" || !isContainer(sample);
  });
  const fields = new Map<string, string>();
  for (const field of isObject(initial) && !chosen ? Object.keys(initial) : []) {
    const from = find([keyOf(field)], rest);
    if (from) fields.set(field, from);
  }
  const others = isNested ? rest.filter((name) => !isObject(samples.get(name))) : rest;
  const named = find(chosen ? [keyOf(chosen)] : namesOf(store), fitting);
  const only = others.length === 1 && !isObject(initial) ? fitting.find((name) => name === others[0]) : undefined;
  const column = fields.size > 0 ? undefined : (named ?? (chosen ? undefined : (find(["value"], fitting) ?? only)));
  const [hasIds, isNamed] = [withIds.has(idName ?? ""), fields.size > 0 || named !== undefined];
  return { rows, isNested, idName, hasIds, guildName, column, fields, isNamed, others };
}

export const hasValues = ({ column, fields }: Columns): boolean => column !== undefined || fields.size > 0;

/**
 * Works out which columns of `rows` have a store's ids, guilds and values. `chosen` is `--column`. It looks inside
 * cells that hold objects only if the top-level columns are not enough.
 */
export function columnsOf(rows: ImportRow[], store: StoreShape, chosen: string | undefined): Columns {
  const direct = match(rows, store, chosen, false);
  const hasNestedGuild = rows.some(({ cells }) => GUILD_NAMES.some((name) => isObject(cells.get(name))));
  if (hasValues(direct) && (direct.hasIds || store.per === "bot") && !hasNestedGuild) return direct;
  const opened = rows.map((row) => ({
    ...row,
    cells: new Map([...row.cells].flatMap(([name, cell]) => [...nestedCells(name, cell)])),
  }));
  return match(opened, store, chosen, true);
}
