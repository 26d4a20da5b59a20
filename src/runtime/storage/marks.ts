import type { Database } from "./database.ts";

const PAGE_LINES = 100;

/**
 * The newest marks of each group (see `groupNameOf`), which do not yet fill a row of `edgecog_marks`. This is a stored
 * format, as is each mark's line: an id, a tab and a note.
 */
export type UnpagedMarks = Record<string, string[]>;

interface MarkGroup {
  /** The numbers of the group's rows (pages) in `edgecog_marks`, oldest first. */
  pages: number[];
  /** The lines of the group's marks, keyed by `wordOf(id)`. Each list has the oldest first. */
  index: Map<string, string[]>;
}

/**
 * Returns the name of a mark's group, which is stored in the column `lane`. The marks of gateway events are in the
 * group "". Each group keeps its own pages, so that a flood of one kind of mark does not push out the marks of another
 * kind.
 */
const groupNameOf = (id: string): string => /^(?:i|claim|chunk|cooldown|repeat)(?= )/.exec(id)?.[0] ?? "";
const idOf = (line: string): string => line.slice(0, line.indexOf("\t"));
const noteOf = (line: string): string => line.slice(line.indexOf("\t") + 1);

/**
 * Returns the word under which a mark's id is indexed. In the group "" that is the id's first word, which for the run
 * of a gateway event is the event's key. In any other group it is the whole id.
 */
export function wordOf(id: string): string {
  const end = id.indexOf(" ");
  return end < 0 || groupNameOf(id) ? id : id.slice(0, end);
}

/**
 * Records what the scope has recently handled, so that nothing is handled twice. A row for each mark would be billed
 * when it is written and again when it is swept. So marks are kept in pages of a hundred to a row, and the newest marks
 * are kept in the setting "recent", which is written anyway.
 */
export class Marks {
  readonly unpaged: UnpagedMarks;
  /**
   * Is called when an old mark is deleted to make way for new ones, unless a newer mark is indexed under the same word.
   */
  onForget: (id: string, note: string) => void = () => {};
  readonly #db: Database;
  readonly #pagesKept: number;
  readonly #changed: () => void;
  readonly #groups = new Map<string, MarkGroup>();

  constructor(db: Database, unpaged: UnpagedMarks, kept: number, changed: () => void) {
    this.#db = db;
    this.unpaged = unpaged;
    this.#pagesKept = Math.ceil(kept / PAGE_LINES);
    this.#changed = changed;
  }

  /** Returns the text that was stored with the newest mark of this id, or `undefined` if there is no such mark. */
  get(id: string): string | undefined {
    const lines = this.#group(groupNameOf(id)).index.get(wordOf(id));
    const line = lines?.findLast((one) => idOf(one) === id);
    return line && noteOf(line);
  }

  idsUnder(word: string): string[] {
    return this.#group("").index.get(word)?.map(idOf) ?? [];
  }

  /** Returns the texts that were stored with the marks of gateway events, leaving out empty ones. */
  notes(): string[] {
    return [...this.#group("").index.values()].flat().map(noteOf).filter(Boolean);
  }

  add(id: string, note = ""): void {
    const [name, line] = [groupNameOf(id), `${id}\t${note}`];
    enter(this.#group(name), line);
    this.unpaged[name] ??= [];
    this.unpaged[name].push(line);
    this.#changed();
  }

  /** Deletes the marks of the named group whose ids contain this text. */
  erase(name: string, text: string): void {
    const keeps = (line: string): boolean => !idOf(line).includes(text);
    const sql = "SELECT page, lines FROM edgecog_marks WHERE lane = ? AND instr(lines, ?)";
    for (const { page, lines } of this.#db.all<{ page: number; lines: string }>(sql, name, text)) {
      const kept = lines.split("\n").filter(keeps).join("\n");
      this.#db.run("UPDATE edgecog_marks SET lines = ? WHERE lane = ? AND page = ?", kept, name, page);
    }
    if (this.unpaged[name]) this.unpaged[name] = this.unpaged[name].filter(keeps);
    this.#groups.delete(name);
    this.#changed();
  }

  /**
   * Moves a group's newest marks to a row of their own once they are `PAGE_LINES` or more, and deletes the group's
   * oldest row if it then has too many. `unpaged` must be stored in the same commit.
   */
  turnPages(): void {
    for (const [name, lines] of Object.entries(this.unpaged)) {
      if (lines.length < PAGE_LINES) continue;
      const { pages, index } = this.#group(name);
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

  #group(name: string): MarkGroup {
    const known = this.#groups.get(name);
    if (known) return known;
    const sql = "SELECT page, lines FROM edgecog_marks WHERE lane = ? ORDER BY page";
    const rows = this.#db.all<{ page: number; lines: string }>(sql, name);
    const group = { pages: rows.map(({ page }) => page), index: new Map() };
    for (const line of rows.flatMap(({ lines }) => lines.split("\n")).concat(this.unpaged[name] ?? []))
      enter(group, line);
    this.#groups.set(name, group);
    return group;
  }
}

function enter({ index }: MarkGroup, line: string): void {
  const word = wordOf(idOf(line));
  const alike = index.get(word);
  if (alike) alike.push(line);
  else index.set(word, [line]);
}
