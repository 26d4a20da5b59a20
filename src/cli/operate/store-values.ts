// Rows of another bot's data, as the values of one store.
import { isRecord, type ScopeName } from "../../protocol/index.ts";
import { GUILD_NAMES, ID_NAMES, keyOf, OWN_KEY, parseExactly, Quoted, type Row, refuse } from "./table.ts";

const MAX_VALUE_BYTES = 128 * 1024;
const MAX_KEY_BYTES = 256;

export interface StoreShape {
  name: string;
  per: string;
  initial: unknown;
  ttl?: number | undefined;
}

const textOf = (cell: unknown): string => (cell instanceof Quoted ? cell.text : String(cell ?? "")).trim();

function readId(cell: unknown, place: string): string {
  const text = textOf(cell);
  // A spreadsheet keeps a cell as text after an apostrophe, or as a formula that gives text.
  const [, marked] = /^(?:'|="?|<[@#]!?)(\d{17,20})[">]?$/.exec(text) ?? [];
  const isShortened = /^\d(?:[.,]\d+)?e\+?\d+$/i.test(text);
  const endsInZeros = !(cell instanceof Quoted) && /^\d{15}0{2,5}(?:[.,]0+)?$/.test(text);
  if (isShortened || endsInZeros)
    refuse(
      place,
      `the id ${text} has been rounded, as a spreadsheet keeps only 15 digits of a number. Get the file again, and open its ids as text.${endsInZeros ? " If this id is right, put an apostrophe before it." : ""}`,
    );
  if (!marked && !/^\d{17,20}$/.test(text))
    refuse(place, `${JSON.stringify(text.slice(0, 50))} is no Discord id, which has 17 to 20 digits.`);
  return marked ?? text;
}

function readNumber(text: string, place: string): number {
  const plain = text.replace(/(?<=\d)[\s'’_](?=\d{3}\b)/g, "").replace("−", "-");
  if (/^[-+]?[1-9]\d{0,2}[.,]\d{3}$/.test(plain))
    refuse(
      place,
      `${text} could be in the thousands or a fraction. Write it without a separator, or with a fourth decimal.`,
    );
  const [, mark] = /^[-+]?\d{1,3}([.,])\d{3}(?:\1\d{3})*(?:(?!\1)[.,]\d+)?$/.exec(plain) ?? [];
  const digits = (mark && !/^[-+]?0/.test(plain) ? plain.replaceAll(mark, "") : plain).replace(",", ".");
  if (!/^[-+]?(?:\d+\.?\d*|\.\d+)(?:e[-+]?\d+)?$/i.test(digits) || Math.abs(Number(digits)) > Number.MAX_SAFE_INTEGER)
    refuse(place, `${JSON.stringify(text.slice(0, 50))} is no number that the store can hold.`);
  return Number(digits);
}

/** Of the type that `like` has. An empty cell gives that itself. */
function readValue(cell: unknown, like: unknown, place: string): unknown {
  const isText = typeof cell === "string" || cell instanceof Quoted;
  const text = textOf(cell);
  if (cell === undefined || cell === null || (isText && text === "" && typeof like !== "string")) return like;
  // A role's or a channel's id can have been rounded too.
  if (typeof like !== "number" && typeof cell === "string" && /^(?:\d[.,]\d+e\+1[6-9]|\d{15}0{2,5})$/i.test(text))
    readId(cell, place);
  if (typeof like === "string" && (isText || typeof cell === "number")) return typeof cell === "string" ? cell : text;
  if (!isText && (like === null || (typeof cell === typeof like && Array.isArray(cell) === Array.isArray(like))))
    return cell;
  if (typeof like === "number" && isText) return readNumber(text, place);
  if (typeof like === "boolean" && /^(?:true|yes|y|on|1|false|no|n|off|0)$/i.test(text))
    return /^(?:[ty1]|on)/i.test(text);
  if (like === null) return /^-?(?:0|[1-9]\d{0,14})$/.test(text) ? Number(text) : text;
  if (typeof like === "object" && /^[[{]/.test(text)) {
    try {
      return readValue(parseExactly(text), like, place);
    } catch {
      // It is refused below.
    }
  }
  return refuse(
    place,
    `${JSON.stringify(text.slice(0, 50))} does not fit the store, which has values like ${JSON.stringify(like)}.`,
  );
}

/** By scope and then by id, each value's JSON; and the columns that have no use. */
export function valuesOf(
  rows: Row[],
  store: StoreShape,
  given: { guild?: string | undefined; column?: string | undefined },
): { scopes: Map<ScopeName, Map<string, string>>; unused: string[] } {
  const { name, per, initial } = store;
  const names = [...new Set(rows.flatMap(({ cells }) => [...cells.keys()]))];
  if (rows.length === 0) refuse("The file", "it has no rows.");
  const guildName = GUILD_NAMES.find((one) => names.includes(one));
  const ofKind = ID_NAMES.filter((one) => one.startsWith("channel") === (per === "channel") || one === "id");
  const fitting = per === "guild" ? [...GUILD_NAMES, "id"] : per === "bot" ? ["key", "id", ...ID_NAMES] : ofKind;
  const idName = [OWN_KEY, ...fitting].find((one) => names.includes(one));
  if (!idName) refuse("The file", `it has no column of ids. Name one "${per === "bot" ? "key" : `${per}_id`}".`);
  const needsGuild = per === "member" || per === "channel";
  if (needsGuild && !guildName && !given.guild)
    refuse("The file", `"${name}" is kept for each guild. Add --guild ID, or a column "guild_id".`);

  const others = names.filter((one) => one !== idName && (one !== guildName || per === "bot"));
  const fields =
    isRecord(initial) && !given.column ? Object.keys(initial).filter((field) => others.includes(keyOf(field))) : [];
  const likely = given.column ? [keyOf(given.column)] : [keyOf(name), keyOf(name.split(".").at(-1) ?? ""), "value"];
  const isOnly = others.length === 1 && !given.column && !isRecord(initial);
  const column =
    fields.length > 0 ? undefined : (likely.find((one) => others.includes(one)) ?? (isOnly ? others[0] : undefined));
  if (fields.length === 0 && !column)
    refuse(
      "The file",
      `it is unclear which column has the values of "${name}". Add --column with one of: ${others.join(", ")}.`,
    );

  const scopes = new Map<ScopeName, Map<string, string>>();
  for (const { place, cells } of rows) {
    const id =
      per === "bot" && !/^\d[\d.,]{14,}$|e\+\d+$/i.test(textOf(cells.get(idName)))
        ? textOf(cells.get(idName))
        : readId(cells.get(idName), place);
    const guild =
      per === "guild"
        ? id
        : guildName && (needsGuild || given.guild)
          ? readId(cells.get(guildName), place)
          : given.guild;
    if (given.guild && guild !== given.guild) continue;
    const like = initial as Record<string, unknown>;
    const value = column
      ? readValue(cells.get(column), initial, place)
      : {
          ...like,
          ...Object.fromEntries(fields.map((field) => [field, readValue(cells.get(keyOf(field)), like[field], place)])),
        };
    const json = JSON.stringify(value, (_, item) => (item instanceof Quoted ? item.text : item));
    if (Buffer.byteLength(json) > MAX_VALUE_BYTES || Buffer.byteLength(id) > MAX_KEY_BYTES)
      refuse(place, "its value is over 128 KiB, or its key over 256 bytes.");
    const scope = (per === "bot" ? "bot" : needsGuild ? `guild:${guild}` : `${per}:${id}`) as ScopeName;
    const [values, key] = [scopes.get(scope) ?? new Map<string, string>(), needsGuild || per === "bot" ? id : ""];
    if ((values.get(key) ?? json) !== json) refuse(place, `${id} is there twice, with different values. Keep one.`);
    scopes.set(scope, values.set(key, json));
  }
  return { scopes, unused: others.filter((one) => one !== column && !fields.some((field) => keyOf(field) === one)) };
}
