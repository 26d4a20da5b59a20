// Reads another bot's data into rows of named cells, in the forms that spreadsheets and people save it in.
import { parse } from "csv-parse/sync";
import { Fatal } from "../../../gateway-bridge/fatal.ts";
import { isRecord } from "../../protocol/index.ts";

export interface ImportRow {
  /** Where the row is in the file, for error messages, such as `Line 3`. */
  location: string;
  /**
   * The cells. Each is keyed by its column's name, as `keyOf` normalises it. A JSON number that is too large to be
   * exact is kept as its digits.
   */
  cells: Map<string, unknown>;
  /** The ids that a JSON file keeps the row under, outermost first, without the row's own id. */
  outerIds?: string[];
}

/** The rows of a CSV file, or a JSON file in which the rows are still to be found. */
export type ParsedFile = ImportRow[] | { json: unknown };

/** An id that the file has as text, and that therefore cannot have been rounded. */
export class Quoted {
  readonly text: string;

  constructor(text: string) {
    this.text = text;
  }
}

export const keyOf = (name: string): string => name.toLowerCase().replace(/[^\p{L}\p{N}]/gu, "");
/** The names that the column of ids can have, the likeliest first. */
export const ID_NAMES = ["userid", "memberid", "discordid", "channelid", "id", "key", "user", "member", "channel"];
/**
 * The name of an extra cell in an imported row, which holds the key that the row had in its JSON object. No real column
 * can have this name, because `keyOf` strips it.
 */
export const OWN_KEY = "*";
export const GUILD_NAMES = ["guildid", "serverid", "guild", "server"];

export const textOf = (cell: unknown): string => (cell instanceof Quoted ? cell.text : String(cell ?? "")).trim();
export const isObject = (value: unknown): value is Record<string, unknown> =>
  isRecord(value) && !(value instanceof Quoted);
export const isContainer = (value: unknown): value is object => isObject(value) || Array.isArray(value);

/** Joins the names into a list, which is cut off after the first 20. */
export function someOf(names: string[], separator = ", "): string {
  return (names.length > 20 ? [...names.slice(0, 20), `and ${names.length - 20} more`] : names).join(separator);
}

export function refuse(location: string, fault: string): never {
  throw new Fatal(`${location}: ${fault}${fault.endsWith("\n") ? "" : " "}Nothing was imported.`, 1);
}

function readCsv(text: string): ImportRow[] {
  const lines = text.split(/\r\n|\r|\n/);
  const isHeader = (cells: string[]): boolean =>
    cells.filter((cell) => cell.trim()).length > 1 &&
    cells.some((cell) => [...ID_NAMES, ...GUILD_NAMES].includes(keyOf(cell)));
  for (const [index, line] of lines.slice(0, 50).entries()) {
    const delimiter = ["\t", ";", ",", "|"].find((mark) => isHeader(line.split(mark)));
    if (!delimiter) continue;
    const options = {
      delimiter,
      from_line: index + 1,
      info: true,
      trim: true,
      relax_quotes: true,
      relax_column_count: true,
    };
    let records: { record: string[]; info: { lines: number } }[];
    try {
      records = parse(`${"\n".repeat(index)}${lines.slice(index).join("\n")}`, options) as never;
    } catch (error) {
      refuse("The file", `${(error as Error).message}. Save it again as CSV.`);
    }
    const names = records.shift()?.record.map(keyOf) ?? [];
    const twice = names.find((name, at) => name && names.indexOf(name) < at);
    if (twice) refuse(`Line ${index + 1}`, `two columns are named "${twice}". Rename one.`);
    return records
      .filter(({ record }) => record.some(Boolean) && record.map(keyOf).join() !== names.join())
      .map(({ record, info }) => {
        if (record.slice(names.length).some(Boolean))
          refuse(
            `Line ${info.lines}`,
            `it has more cells than the header. Put quotes around a cell that has a "${delimiter}".`,
          );
        return {
          location: `Line ${info.lines}`,
          cells: new Map(names.flatMap((name, at) => (name ? [[name, record[at] ?? ""]] : []))),
        };
      });
  }
  return refuse(
    "The file",
    'it has no header. Give it a first line that names its columns, such as "user_id,value". If it is JSON, remove what comes before its first bracket.',
  );
}

/** Parses JSON without rounding ids. A quoted id becomes a `Quoted`, and an unquoted id a string of its digits. */
export function parseExactly(json: string): unknown {
  return JSON.parse(json, (_, value, context?: { source?: string }) => {
    if (typeof value === "number" && Math.abs(value) > Number.MAX_SAFE_INTEGER) return context?.source;
    return typeof value === "string" && /^\d{16,20}$/.test(value) ? new Quoted(value) : value;
  });
}

/**
 * Parses a JSON file without rounding its ids, or throws. Several documents in one file, such as JSON Lines or pages
 * that were saved one after another, are returned as a list.
 */
function readJson(text: string): unknown {
  let [depth, documents] = [0, 0];
  const joined = text.replace(/"[^"\\]*(?:\\.[^"\\]*)*"|[[\]{}]/g, (token) => {
    if (token === "]" || token === "}") depth--;
    const beginsDocument = (token === "[" || token === "{") && depth++ === 0;
    return beginsDocument && documents++ > 0 ? `,${token}` : token;
  });
  try {
    return parseExactly(documents > 1 ? `[${joined}]` : text);
  } catch (error) {
    return refuse("The file", `it is not valid JSON (${(error as Error).message}).`);
  }
}

export function readRows(text: string): ParsedFile {
  return /^\s*[[{]/.test(text) ? { json: readJson(text.trim()) } : readCsv(text);
}
