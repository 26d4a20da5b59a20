import { CHOICES_SLOT } from "../../../extensions/index.ts";
import { type Cell, type ExportLine, Pager, type ScopeExport, type TableLine } from "../../../protocol/index.ts";
import { isSnowflake } from "../../../values/index.ts";
import { storedChoices } from "../../bot-scope/choices.ts";
import { Leases } from "../../bot-scope/leases.ts";
import { now } from "../../platform/clock.ts";
import { secretsOf } from "../../platform/log.ts";
import type { Erasure, Feature } from "../../scope/feature.ts";
import type { Scope } from "../../scope/scope.ts";
import { MIGRATIONS } from "../../storage/schema.ts";
import { quote, readTables, SETTINGS, schemaOf, writeTables } from "./tables.ts";

const FORMAT = "pages format";
const PAGES = ["CREATE TABLE edgecog_pages (copy TEXT, page INTEGER, text TEXT NOT NULL, PRIMARY KEY (copy, page))"];
/**
 * In case an export or an import is cut off, its pages are deleted this long after the first one was stored. This is
 * also the longest that an import pauses due work.
 */
const PAGES_MS = 3_600_000;
/** An export with more characters than this is returned in pages, because one request asks many scopes. */
const INLINE_LENGTH = 16 * 1024;
/** Matches an interaction's token, by the prefix that all such tokens have. An export must not contain them. */
const INTERACTION_TOKEN = /aW50ZXJhY3Rpb246[\w-]+/g;

/** The SQL condition for the rows that an export includes, for each table that is not exported whole. */
const CONDITIONS: Record<string, string> = {
  edgecog_meta: SETTINGS,
  edgecog_values: "store NOT IN ('~session', '~erased', '~stuck', '~behind')",
  edgecog_runs: "state != 'done'",
  sqlite_sequence: "name != 'edgecog_recordings'",
};

/**
 * Exports and imports a scope. Each is done in one go, so that the scope's data is consistent. While the text travels,
 * it is kept in pages beside the data.
 */
export class Backups implements Feature {
  static readonly calls = [
    "exportScope",
    "exportPage",
    "inspectImport",
    "stageImport",
    "applyImport",
    "settleImport",
    "inspectValues",
    "importValues",
  ] as const;
  static readonly whenBlank = { exportScope: null, exportPage: null, inspectImport: "empty", inspectValues: 0 };
  readonly #scope: Scope;

  constructor(scope: Scope) {
    this.#scope = scope;
  }

  nextAlarm(): number | undefined {
    return this.#scope.db.get<number | null>("pagesUntil") ?? undefined;
  }

  wake(time: number): void {
    if (time >= (this.nextAlarm() ?? Number.POSITIVE_INFINITY)) this.#dropPages();
  }

  erase({ isDry }: Erasure): undefined {
    if (!isDry) this.#dropPages();
  }

  /**
   * Exports this scope, or with `userId` only that user's values and jobs in it. Returns `null` if there is nothing to
   * export.
   */
  async exportScope(userId?: string | null): Promise<ScopeExport> {
    const { db, gate, runs, name, env } = this.#scope;
    return gate.pass(() => {
      runs.insertBegun();
      db.commit();
      const [pager, copy, secrets] = [new Pager(), crypto.randomUUID(), secretsOf(env)];
      let [pages, rows] = [0, 0];
      const write = (line: ExportLine): void => {
        const json = secrets.reduce((text, secret) => text.replaceAll(secret, "[secret]"), JSON.stringify(line));
        for (const page of pager.add(`${json.replace(INTERACTION_TOKEN, "expired")}\n`))
          this.#keepPage(copy, pages++, page);
      };
      write({ scope: name, format: MIGRATIONS.length });
      let table: TableLine | undefined;
      for (const line of readTables(db, (of) => (userId ? this.#partOf(userId, of) : (CONDITIONS[of] ?? "1")))) {
        if (!Array.isArray(line)) table = "table" in line ? line : undefined;
        else if (table?.table === "edgecog_runs") this.#addSecret(line, table.columns);
        if (Array.isArray(line)) rows++;
        write(line);
      }
      write({ end: name, rows });
      if (rows === 0 && (userId || !schemaOf(db).some(({ isOwn }) => isOwn))) return null;
      if (pages === 0 && pager.rest.length <= INLINE_LENGTH) return { text: pager.rest };
      this.#keepPage(copy, pages++, pager.rest);
      return { copy, pages };
    });
  }

  /**
   * Returns a page of an export, or a piece of the page. Asking for the page after the last deletes the pages. Returns
   * `null` for a page that does not exist.
   */
  async exportPage(copy: string, page: number, from = 0, length = Number.POSITIVE_INFINITY): Promise<string | null> {
    const text = this.#page(copy, page);
    if (text === undefined) this.#dropPages(copy);
    return text?.slice(from, from + length) ?? null;
  }

  /** Returns whether the scope has data that an import would replace, or `same` if its last import had this digest. */
  async inspectImport(digest: string): Promise<"empty" | "same" | "occupied"> {
    const { db } = this.#scope;
    if (db.get<{ digest: string }>("imported")?.digest === digest) return "same";
    const tables = schemaOf(db).filter(({ isOwn, type }) => isOwn && type === "table");
    const sources = [
      "edgecog_values WHERE store < '~' AND store NOT GLOB 'edgecog:*'",
      `edgecog_values WHERE store = '${CHOICES_SLOT.store}' AND value -> 'pushed' != '{}'`,
      "edgecog_meta WHERE key IN ('prefixes', 'watches', 'enabled', 'disabled', 'presence')",
      // In the bot scope, loops and runs under way do not count, because a new bot has started its own loops already.
      ...(this.#scope.name === "bot"
        ? ["edgecog_runs WHERE state IN ('waiting', 'aside')"]
        : ["edgecog_runs WHERE state != 'done'", "edgecog_loops"]),
      "edgecog_jobs",
      ...tables.map(({ name }) => quote(name)),
    ];
    return sources.some((source) => db.first(`SELECT 1 FROM ${source} LIMIT 1`)) ? "occupied" : "empty";
  }

  async stageImport(digest: string, page: number, text: string): Promise<void> {
    this.#keepPage(digest, page, text);
  }

  /**
   * Replaces the scope's data with the pages given to `stageImport`, followed by `rest`. That resets the scope and
   * fails the call, so the caller asks again. Does nothing once the import with this digest is done.
   */
  async applyImport(digest: string, pages: number, rest: string): Promise<void> {
    const { db, state, values, name } = this.#scope;
    if (db.get<{ digest: string }>("imported")?.digest === digest) return;
    const { revision } = storedChoices(values);
    this.#scope.runs.insertBegun();
    db.commit();
    db.transaction(() => {
      writeTables(db, this.#stagedLines(digest, pages, rest));
      // The imported list of loaded extensions gets a newer revision, or the other scopes would take their own copies
      // for the newer ones.
      const sql =
        "UPDATE edgecog_values SET value = json_set(value, '$.revision', CAST(? + 1 AS INTEGER)) WHERE store = ? AND value ->> 'revision' <= ?1";
      if (name === "bot" && revision > 0) db.run(sql, revision, CHOICES_SLOT.store);
      db.set("imported", { digest });
      // Due work is paused, since it must not use another scope before that scope is restored too.
      db.set("pausedUntil", now() + PAGES_MS);
      this.#dropPages(digest);
    });
    await state.storage.sync();
    state.abort("The scope was restored from an export, and starts again.");
  }

  /** Returns how many of these pairs would replace a different value. */
  async inspectValues(store: string, pairs: [id: string, json: string][]): Promise<number> {
    return pairs.filter(([id, json]) => (this.#scope.values.read(store, id) ?? json) !== json).length;
  }

  async importValues(store: string, pairs: [id: string, json: string][], ttl: number | null): Promise<void> {
    const { values, gate, db } = this.#scope;
    await gate.pass(() => {
      for (const [id, json] of pairs) values.write(store, id, () => json, ttl ?? undefined);
      db.commit();
      this.#scope.changed();
    });
  }

  /**
   * Is called once every scope is restored. Tells the bridge and the bot scope of the imported state, and lets due work
   * go on.
   */
  async settleImport(): Promise<void> {
    const scope = this.#scope;
    scope.db.set("pausedUntil", 0);
    const leases = scope.feature(Leases);
    if (scope.name === "bot")
      for (let after: string | undefined = ""; after !== undefined; ) after = await leases.spreadChoices(after);
    else if (scope.db.get("interest") || Object.values(scope.interest.whole).flat().some(Boolean))
      scope.interest.replaced();
    await scope.interest.publish();
    const due = scope.alarm.nextCheck;
    if (due !== undefined && scope.name !== "bot") await scope.botScope.watchTasks(scope.name, due);
    scope.changed();
    await scope.runner.catchUp();
  }

  #partOf(userId: string, table: string): string | undefined {
    if (!isSnowflake(userId))
      throw new Error(`${userId} is not a Discord id. Give the numeric id of the user to export.`);
    if (table === "edgecog_values") return `store < '~' AND id = '${userId}'`;
    return table === "edgecog_jobs" ? `body ->> '$.origin.userId' = '${userId}'` : undefined;
  }

  /**
   * Puts a run's secret in its exported log, so that the run keeps its random values without the scope's own secret
   * being exported.
   */
  #addSecret(row: Cell[], columns: string[]): void {
    const [id, log] = [row[columns.indexOf("id")], columns.indexOf("log")];
    if (String(row[log]).startsWith('{"fact":"secret"')) return;
    row[log] = `${JSON.stringify({ fact: "secret", value: this.#scope.secretOf(String(id)) })}\n${row[log] ?? ""}`;
  }

  *#stagedLines(copy: string, pages: number, rest: string): Iterable<ExportLine> {
    let start = "";
    for (let page = 0; page <= pages; page++) {
      const text = page < pages ? this.#page(copy, page) : rest;
      if (text === undefined)
        throw new Error("The import took over an hour, and its first pages are gone. Run the import again.");
      const lines = (start + text).split("\n");
      start = lines.pop() ?? "";
      for (const line of lines) yield JSON.parse(line);
    }
  }

  #page(copy: string, page: number): string | undefined {
    const sql = "SELECT text FROM edgecog_pages WHERE copy = ? AND page = ?";
    return this.#scope.db.opens(FORMAT, PAGES)
      ? this.#scope.db.first<{ text: string }>(sql, copy, page)?.text
      : undefined;
  }

  #keepPage(copy: string, page: number, text: string): void {
    const { db } = this.#scope;
    db.migrate(FORMAT, PAGES);
    db.run("INSERT OR REPLACE INTO edgecog_pages VALUES (?, ?, ?)", copy, page, text);
    if (page > 0) return;
    db.set("pagesUntil", now() + PAGES_MS);
    this.#scope.changed();
  }

  #dropPages(copy?: string): void {
    const { db } = this.#scope;
    if (!db.opens(FORMAT, PAGES)) return;
    db.run("DELETE FROM edgecog_pages WHERE ?1 IS NULL OR copy = ?1", copy ?? null);
    if (!db.first("SELECT 1 FROM edgecog_pages LIMIT 1")) db.set("pagesUntil", null);
    this.#scope.changed();
  }
}
