// Another bot's data, as spreadsheets and people save it, read into rows of named cells.
import { parse } from "csv-parse/sync";
import { Fatal } from "../../../gateway-bridge/fatal.ts";
import { isRecord } from "../../protocol/index.ts";

export interface Row {
  /** Such as `line 3`. */
  place: string;
  /** By `keyOf` their names. A JSON number is its own text, and so keeps its digits. */
  cells: Map<string, unknown>;
}

/** A value that a JSON file has in quotes, and that nothing has therefore rounded. */
export class Quoted {
  readonly text: string;

  constructor(text: string) {
    this.text = text;
  }
}

export const keyOf = (name: string): string => name.toLowerCase().replace(/[^\p{L}\p{N}]/gu, "");
/** The names that the column of ids can have, the likeliest first. */
export const ID_NAMES = ["userid", "memberid", "discordid", "channelid", "id", "key", "user", "member", "channel"];
/** The cell for the key that a JSON object has its entry under. No column can have this name. */
export const OWN_KEY = "*";
export const GUILD_NAMES = ["guildid", "serverid", "guild", "server"];

export function refuse(place: string, fault: string): never {
  throw new Fatal(`${place}: ${fault} Nothing was imported.`, 1);
}

function readCsv(text: string): Row[] {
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
          place: `Line ${info.lines}`,
          cells: new Map(names.flatMap((name, at) => (name ? [[name, record[at] ?? ""]] : []))),
        };
      });
  }
  return refuse("The file", 'it has no header. Give it a first line that names its columns, such as "user_id,value".');
}

/** An id stays text: in quotes as `Quoted`, and as a number with its own digits. */
export function parseExactly(json: string): unknown {
  return JSON.parse(json, (_, value, context?: { source?: string }) => {
    if (typeof value === "number" && Math.abs(value) > Number.MAX_SAFE_INTEGER) return context?.source;
    return typeof value === "string" && /^\d{16,20}$/.test(value) ? new Quoted(value) : value;
  });
}

/** A list of objects, perhaps under one key; or an object from ids to values. */
function readJson(text: string): Row[] {
  let data: unknown;
  try {
    const isLines = /^\{.*\}\s*\n\s*\{/.test(text);
    data = parseExactly(isLines ? `[${text.split("\n").filter((line) => line.trim())}]` : text);
  } catch (error) {
    refuse("The file", `it is not valid JSON (${(error as Error).message}).`);
  }
  const lists = isRecord(data)
    ? Object.entries(data).filter(([key, value]) => Array.isArray(value) && value.some(isRecord) && !/^\d+$/.test(key))
    : [];
  if (lists.length === 1 && !Object.keys(data as object).some((key) => /^\d{17,20}$/.test(key))) data = lists[0]?.[1];
  const cellsOf = (item: object): [string, unknown][] =>
    Object.entries(item).map(([name, value]) => [keyOf(name), value]);
  if (Array.isArray(data))
    return data.map((item, index) => {
      if (!isRecord(item))
        refuse(`Entry ${index + 1}`, 'it is no object. Give entries such as { "id": "…", "value": 1 }.');
      return { place: `Entry ${index + 1}`, cells: new Map(cellsOf(item)) };
    });
  return Object.entries(data as object).map(([id, value]) => ({
    place: `The entry "${id}"`,
    cells: new Map([
      ...(isRecord(value) && !(value instanceof Quoted) ? cellsOf(value) : [["value", value] as const]),
      [OWN_KEY, new Quoted(id)],
    ]),
  }));
}

export function readRows(text: string): Row[] {
  return /^\s*[[{]/.test(text) ? readJson(text.trim()) : readCsv(text);
}
