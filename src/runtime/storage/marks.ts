import type { Database } from "./database.ts";

const PAGE_LINES = 100;

/** Of each lane, the lines that do not yet fill a page. This is a stored format, as is a line: an id, a tab and a note. */
export type Unpaged = Record<string, string[]>;

interface Lane {
  /** The numbers of its pages, oldest first. */
  pages: number[];
  /** Its lines, oldest first, by the word that they are looked up by. */
  index: Map<string, string[]>;
}

/** A flood of one kind must not push out the marks of another. */
const laneOf = (id: string): string => /^(?:i|claim|chunk|cooldown|repeat)(?= )/.exec(id)?.[0] ?? "";
const idOf = (line: string): string => line.slice(0, line.indexOf("\t"));
const noteOf = (line: string): string => line.slice(line.indexOf("\t") + 1);

/** The runs of one event begin with its key. */
export function wordOf(id: string): string {
  const end = id.indexOf(" ");
  return end < 0 || laneOf(id) ? id : id.slice(0, end);
}

/**
 * What the scope has lately dealt with, so that nothing is taken twice. A row for each would be billed when it is written
 * and again when it is swept, so they are kept a hundred to a row, and the newest in a row that is written anyway.
 */
export class Marks {
  readonly unpaged: Unpaged;
  /** Is shown each mark that is pushed out, unless there is a newer one for its id. */
  onForget: (id: string, note: string) => void = () => {};
  readonly #db: Database;
  readonly #pagesKept: number;
  readonly #changed: () => void;
  readonly #lanes = new Map<string, Lane>();

  constructor(db: Database, unpaged: Unpaged, kept: number, changed: () => void) {
    this.#db = db;
    this.unpaged = unpaged;
    this.#pagesKept = Math.ceil(kept / PAGE_LINES);
    this.#changed = changed;
  }

  /** The note of its newest mark. */
  get(id: string): string | undefined {
    const lines = this.#lane(laneOf(id)).index.get(wordOf(id));
    const line = lines?.findLast((one) => idOf(one) === id);
    return line && noteOf(line);
  }

  idsUnder(word: string): string[] {
    return this.#lane("").index.get(word)?.map(idOf) ?? [];
  }

  /** Those of the gateway's events. */
  notes(): string[] {
    return [...this.#lane("").index.values()].flat().map(noteOf).filter(Boolean);
  }

  add(id: string, note = ""): void {
    const [name, line] = [laneOf(id), `${id}\t${note}`];
    enter(this.#lane(name), line);
    this.unpaged[name] ??= [];
    this.unpaged[name].push(line);
    this.#changed();
  }

  /** Forgets the marks of a lane whose ids have this text. */
  erase(name: string, text: string): void {
    const keeps = (line: string): boolean => !idOf(line).includes(text);
    const sql = "SELECT page, lines FROM edgecog_marks WHERE lane = ? AND instr(lines, ?)";
    for (const { page, lines } of this.#db.all<{ page: number; lines: string }>(sql, name, text)) {
      const kept = lines.split("\n").filter(keeps).join("\n");
      this.#db.run("UPDATE edgecog_marks SET lines = ? WHERE lane = ? AND page = ?", kept, name, page);
    }
    if (this.unpaged[name]) this.unpaged[name] = this.unpaged[name].filter(keeps);
    this.#lanes.delete(name);
    this.#changed();
  }

  /** Writes the pages that are full. `unpaged` must be stored in the same commit. */
  turnPages(): void {
    for (const [name, lines] of Object.entries(this.unpaged)) {
      if (lines.length < PAGE_LINES) continue;
      const { pages, index } = this.#lane(name);
      const page = (pages.at(-1) ?? 0) + 1;
      pages.push(page);
      this.#db.run("INSERT INTO edgecog_marks VALUES (?, ?, ?)", name, page, lines.splice(0).join("\n"));
      if (pages.length <= this.#pagesKept) continue;
      const sql = "DELETE FROM edgecog_marks WHERE lane = ? AND page = ? RETURNING lines";
      for (const line of this.#db.first<{ lines: string }>(sql, name, pages.shift() ?? 0)?.lines.split("\n") ?? []) {
        const word = wordOf(idOf(line));
        const alike = index.get(word);
        alike?.shift();
        if (alike?.length) continue;
        index.delete(word);
        this.onForget(idOf(line), noteOf(line));
      }
    }
  }

  #lane(name: string): Lane {
    const known = this.#lanes.get(name);
    if (known) return known;
    const sql = "SELECT page, lines FROM edgecog_marks WHERE lane = ? ORDER BY page";
    const rows = this.#db.all<{ page: number; lines: string }>(sql, name);
    const lane = { pages: rows.map(({ page }) => page), index: new Map() };
    for (const line of rows.flatMap(({ lines }) => lines.split("\n")).concat(this.unpaged[name] ?? []))
      enter(lane, line);
    this.#lanes.set(name, lane);
    return lane;
  }
}

function enter({ index }: Lane, line: string): void {
  const word = wordOf(idOf(line));
  const alike = index.get(word);
  if (alike) alike.push(line);
  else index.set(word, [line]);
}
