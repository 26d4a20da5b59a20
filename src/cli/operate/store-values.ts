// Converts the rows of another bot's data to the values of one store.
import type { ScopeName } from "../../protocol/index.ts";
import { choosePart } from "./choose-part.ts";
import { columnsOf, type ImportChoices, type StoreShape } from "./columns.ts";
import { guildNamedBy } from "./json-parts.ts";
import { type ImportRow, OWN_KEY, type ParsedFile, parseExactly, Quoted, refuse, someOf, textOf } from "./table.ts";

const MAX_VALUE_BYTES = 128 * 1024;
const MAX_KEY_BYTES = 256;
/**
 * Matches an id that a spreadsheet may have rounded. A spreadsheet keeps 15 digits of a number, and writes zeros for
 * the rest.
 */
const ENDS_IN_ZEROS = /^\d{15}0{2,5}(?:[.,]0+)?$/;
/**
 * A file counts as not rounded by a spreadsheet if it has at least this many other ids for each id that ends in zeros.
 * About one real id in a hundred ends in zeros by chance.
 */
const WHOLE_IDS_AS_PROOF = 20;

/** The ids that a program could have rounded, because the file has them without quotes or another mark of text. */
function bareIdsOf(rows: ImportRow[]): string[] {
  const cells = rows.flatMap(({ cells }) => [...cells.values()]);
  return [...new Set(cells)].filter((cell): cell is string => typeof cell === "string" && /^\d{17,20}$/.test(cell));
}

/**
 * Wraps ids that end in zeros in `Quoted`, so that they are not refused as rounded. It does so for the id `guild`, and
 * for all of them if the file has enough other ids to show that it was not rounded.
 */
function trustRealIds(rows: ImportRow[], bareIds: string[], guild: string | undefined): void {
  const doubtful = bareIds.filter((id) => ENDS_IN_ZEROS.test(id));
  const isProven = bareIds.length - doubtful.length >= doubtful.length * WHOLE_IDS_AS_PROOF;
  const real = new Set<unknown>(doubtful.filter((id) => isProven || id === guild));
  for (const { cells } of rows)
    for (const [name, cell] of cells) if (real.has(cell)) cells.set(name, new Quoted(String(cell)));
}

function readId(cell: unknown, location: string): string {
  const text = textOf(cell);
  // Finds an id that is marked as text, and so cannot have been rounded: after a spreadsheet's apostrophe, in a formula
  // such as ="123", or in a Discord mention.
  const [, marked] = /^(?:'|="?|<[@#]!?)(\d{17,20})[">]?$/.exec(text) ?? [];
  const isShortened = /^\d(?:[.,]\d+)?e\+?\d+$/i.test(text);
  const endsInZeros = !(cell instanceof Quoted) && ENDS_IN_ZEROS.test(text);
  if (isShortened || endsInZeros)
    refuse(
      location,
      `the id ${text} has been rounded, as a spreadsheet keeps only 15 digits of a number. Get the file again, and open its ids as text.${endsInZeros ? " If this id is right, put an apostrophe before it." : ""}`,
    );
  if (!marked && !/^\d{17,20}$/.test(text))
    refuse(location, `${JSON.stringify(text.slice(0, 50))} is no Discord id, which has 17 to 20 digits.`);
  return marked ?? text;
}

function readNumber(text: string, location: string): number {
  const plain = text.replace(/(?<=\d)[\s'’_](?=\d{3}\b)/g, "").replace("−", "-");
  if (/^[-+]?[1-9]\d{0,2}[.,]\d{3}$/.test(plain))
    refuse(
      location,
      `${text} could be in the thousands or a fraction. Write it without a separator, or with a fourth decimal.`,
    );
  const [, mark] = /^[-+]?\d{1,3}([.,])\d{3}(?:\1\d{3})*(?:(?!\1)[.,]\d+)?$/.exec(plain) ?? [];
  const digits = (mark && !/^[-+]?0/.test(plain) ? plain.replaceAll(mark, "") : plain).replace(",", ".");
  if (!/^[-+]?(?:\d+\.?\d*|\.\d+)(?:e[-+]?\d+)?$/i.test(digits) || Math.abs(Number(digits)) > Number.MAX_SAFE_INTEGER)
    refuse(location, `${JSON.stringify(text.slice(0, 50))} is no number that the store can hold.`);
  return Number(digits);
}

/**
 * Converts a cell to the type of `like`, a store's initial value or a field of it, or throws if the cell does not fit.
 * A missing cell gives `like` itself, and so does a blank one unless `like` is text.
 */
function readValue(cell: unknown, like: unknown, location: string): unknown {
  const isText = typeof cell === "string" || cell instanceof Quoted;
  const text = textOf(cell);
  const isBlank = isText && text === "" && typeof like !== "string";
  if (cell === undefined || cell === null || isBlank) return like;
  // A value can be an id too, such as a role's. If it looks rounded by a spreadsheet, `readId` throws.
  if (typeof like !== "number" && typeof cell === "string" && /^(?:\d[.,]\d+e\+1[6-9]|\d{15}0{2,5})$/i.test(text))
    readId(cell, location);
  if (typeof like === "string" && (isText || typeof cell === "number")) return typeof cell === "string" ? cell : text;
  const hasSameType = typeof cell === typeof like && Array.isArray(cell) === Array.isArray(like);
  if (!isText && (like === null || hasSameType)) return cell;
  if (typeof like === "number" && isText) return readNumber(text, location);
  if (typeof like === "boolean" && /^(?:true|yes|y|on|1|false|no|n|off|0)$/i.test(text))
    return /^(?:[ty1]|on)/i.test(text);
  if (like === null) return /^-?(?:0|[1-9]\d{0,14})$/.test(text) ? Number(text) : text;
  if (typeof like === "object" && /^[[{]/.test(text)) {
    try {
      return readValue(parseExactly(text), like, location);
    } catch {
      // The cell is not JSON of the store's type, and is refused below.
    }
  }
  return refuse(
    location,
    `${JSON.stringify(text.slice(0, 50))} does not fit the store, which has values like ${JSON.stringify(like)}.`,
  );
}

/**
 * Whether rows that are nested under two ids have the guild's id as the inner id. Most files have it as the outer id.
 * Without `guild`, it returns false, or throws if there are more outer ids than inner ids, which leaves the order
 * unclear.
 */
function isGuildInside(rows: ImportRow[], idName: string, guild: string | undefined): boolean {
  const nested = rows.filter(({ outerIds }) => outerIds?.length);
  const outer = new Set(nested.map(({ outerIds }) => outerIds?.at(-1)));
  const inner = new Set(nested.map(({ cells }) => textOf(cells.get(idName))));
  if (guild) return inner.has(guild) && !outer.has(guild);
  if (outer.size > inner.size)
    refuse("The file", "its entries are kept under two ids, and it is unclear which is the guild's. Add --guild ID.");
  return false;
}

export interface StoreValues {
  /**
   * The values to import, as JSON, keyed by scope and then by id. The id is empty for a store per guild or per user.
   */
  scopes: Map<ScopeName, Map<string, string>>;
  /** Sentences that say what was taken from where, and what was left out. */
  notes: string[];
}

export function valuesOf(source: ParsedFile, store: StoreShape, given: ImportChoices): StoreValues {
  const { name, per, initial } = store;
  if (Array.isArray(source) && given.path !== undefined) refuse("The file", "it is CSV, and --path is only for JSON.");
  const part = Array.isArray(source) ? { rows: source, notes: [] } : choosePart(source.json, store, given);
  if (part.rows.length === 0) refuse("The file", "it has no rows.");
  const { rows, idName, guildName, column, fields, others } = columnsOf(part.rows, store, given.column);
  if (!idName) refuse("The file", `it has no column of ids. Name one "${per === "bot" ? "key" : `${per}_id`}".`);
  const needsGuild = per === "member" || per === "channel";
  const usualGuild = given.guild ?? (Array.isArray(source) ? undefined : guildNamedBy(source.json));
  if (needsGuild && !guildName && !usualGuild && !rows.every(({ outerIds }) => outerIds?.length))
    refuse("The file", `"${name}" is kept for each guild. Add --guild ID, or a column "guild_id".`);
  if (fields.size === 0 && !column)
    refuse(
      "The file",
      `it is unclear which column has the values of "${name}". Add --column with one of: ${others.join(", ")}.`,
    );

  const bareIds = bareIdsOf(rows);
  trustRealIds(rows, bareIds, given.guild);
  const isSwapped = per !== "guild" && !guildName && isGuildInside(rows, idName, given.guild);
  const idsOf = ({ location, cells, outerIds }: ImportRow): [id: string, guild: string | undefined] => {
    const cell = cells.get(idName);
    const isKey = per === "bot" && !/^\d[\d.,]{14,}$|e\+\d+$/i.test(textOf(cell));
    const [own, outer] = [isKey ? textOf(cell) : readId(cell, location), outerIds?.at(-1)];
    if (per === "guild") return [own, own];
    if (guildName && (needsGuild || given.guild)) return [own, readId(cells.get(guildName), location)];
    return isSwapped && outer ? [outer, own] : [own, outer ?? usualGuild];
  };
  const scopeFor = (id: string, guild: string | undefined): ScopeName => {
    if (per === "bot") return "bot";
    return (needsGuild ? `guild:${guild}` : `${per}:${id}`) as ScopeName;
  };
  const valueIn = ({ location, cells }: ImportRow): unknown => {
    if (column) return readValue(cells.get(column), initial, location);
    const like = initial as Record<string, unknown>;
    const found = Array.from(fields, ([field, from]) => [field, readValue(cells.get(from), like[field], location)]);
    return { ...like, ...Object.fromEntries(found) };
  };

  const scopes: StoreValues["scopes"] = new Map();
  const elsewhere: (string | undefined)[] = [];
  for (const row of rows) {
    const [id, guild] = idsOf(row);
    if (given.guild && guild !== given.guild) {
      elsewhere.push(guild);
      continue;
    }
    const json = JSON.stringify(valueIn(row), (_, item) => (item instanceof Quoted ? item.text : item));
    if (Buffer.byteLength(json) > MAX_VALUE_BYTES || Buffer.byteLength(id) > MAX_KEY_BYTES)
      refuse(row.location, "its value is over 128 KiB, or its key over 256 bytes.");
    const scope = scopeFor(id, guild);
    const [values, key] = [scopes.get(scope) ?? new Map<string, string>(), needsGuild || per === "bot" ? id : ""];
    if ((values.get(key) ?? json) !== json)
      refuse(row.location, `${id} is there twice, with different values. Keep one.`);
    scopes.set(scope, values.set(key, json));
  }
  if (scopes.size === 0)
    refuse(
      "The file",
      `none of its rows is of the guild ${given.guild}. Give --guild one of theirs, such as ${elsewhere[0]}.`,
    );

  const used = column ? [column] : [...fields.values()];
  const unused = others.filter((one) => !used.some((from) => one === from || one.startsWith(`${from}.`)));
  const notes = [
    ...part.notes,
    `The ids are from ${idName === OWN_KEY ? "the keys" : `the column ${idName}`}, and the values from: ${used.join(", ")}.`,
  ];
  if (needsGuild && !given.guild) notes.push(`The file puts them in: ${someOf([...scopes.keys()])}.`);
  if (unused.length > 0) notes.push(`These columns are left out: ${someOf(unused)}.`);
  if (elsewhere.length > 0) notes.push(`${elsewhere.length} row(s) of other guilds are left out.`);
  if (bareIds.length > 2 && bareIds.every((id) => String(Number(id)) === id))
    notes.push(`The ids look as if JavaScript has rounded them. Check that ${bareIds[0]} is a real id.`);
  return { scopes, notes };
}
