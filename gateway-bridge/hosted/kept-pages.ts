import type { KeptKind } from "../../src/protocol/index.ts";
import { type BridgeHost, type JournalSql, type KeptStorage, MAX_KEPT_LENGTH, type Shelf } from "../host.ts";
import type { HostedJournal } from "./journal.ts";

/**
 * The maximum number of cache entries in all pages (rows of many entries), beyond which the oldest page is deleted. It
 * bounds the index, which is in memory.
 */
const MAX_THINGS = 100_000;
/**
 * The newest cache entries are written as one row, a page, once their length reaches `most`. If the journal is being
 * written anyway, `least` is enough.
 */
const PAGE_LENGTH = { least: 32 * 1024, most: 400 * 1024 };
/** The number of pages (rows of many entries) that are checked each second for entries that `forget` has hidden. */
const SCRUBBED_AT_ONCE = 10;

/**
 * Cache entries, keyed by guild, kind and id. Each has its time and its JSON, or is `null` to hide an entry on an older
 * page. This is a stored format.
 */
type Things = Record<string, [at: number, body: string] | null>;

/**
 * The part of the cache that is not in a page yet, and is stored in the journal's shared row. This is a stored format.
 */
interface UnpagedState {
  things: Things;
  /**
   * The number of the newest page when `forget` was called, keyed by guild and kind. The entries of that guild and kind
   * in that page and older pages are hidden, and `expire` deletes them bit by bit.
   */
  forgotten: Record<string, number>;
}

interface PageSummary {
  page: number;
  at: number;
  count: number;
  length: number;
}

const shelfOf = (key: string): string => key.slice(0, key.lastIndexOf(" "));
const idOf = (key: string): string => key.slice(key.lastIndexOf(" ") + 1);
/** Lists the keys of a page, one on each line. The key of a deleted entry starts with a minus sign. */
const keysOf = (things: Things): string =>
  Object.entries(things)
    .map(([key, thing]) => (thing ? key : `-${key}`))
    .join("\n");

/**
 * The `before` cache of the hosted bridge. Every written row is billed, so many entries share one row, called a page.
 * The index of the pages is in memory.
 */
export class KeptPages implements KeptStorage {
  readonly #sql: JournalSql;
  readonly #host: Pick<BridgeHost, "clock" | "settings">;
  readonly #unpaged: UnpagedState;
  #unpagedLength: number;
  /** A summary of each stored page, oldest first. */
  readonly #pages: PageSummary[] = [];
  /** The number of the page that holds each entry, keyed by guild and kind, and then by id. */
  readonly #index = new Map<string, Map<string, number>>();
  /** The page that was read last, already parsed. */
  #lastRead: { page: number; things: Things } | undefined;
  #scrubbedThrough = 0;

  constructor(journal: HostedJournal, host: Pick<BridgeHost, "clock" | "settings">) {
    this.#sql = journal.sql;
    this.#host = host;
    this.#unpaged = (journal.alongside() as UnpagedState | undefined) ?? { things: {}, forgotten: {} };
    this.#unpagedLength = JSON.stringify(this.#unpaged.things).length;
    const sql = "SELECT page, at, keys, octet_length(things) AS length FROM pages ORDER BY page";
    for (const { keys, ...page } of this.#sql.read<Omit<PageSummary, "count"> & { keys: string }>(sql))
      this.#enter(page, keys);
    journal.alongside = () => {
      if (this.#unpagedLength >= PAGE_LENGTH.least) this.#turnPage();
      return this.#unpaged;
    };
  }

  get(guild: string, kind: Shelf, id: string): { at: number; value: object } | undefined {
    const [key, { things }] = [`${guild} ${kind} ${id}`, this.#unpaged];
    const page = this.#index.get(`${guild} ${kind}`)?.get(id);
    const thing = key in things ? things[key] : page && this.#read(page)[key];
    return thing && thing[0] >= this.#oldest ? { at: thing[0], value: JSON.parse(thing[1]) } : undefined;
  }

  set(guild: string, kind: Shelf, id: string, value: object | undefined): void {
    const [key, body] = [`${guild} ${kind} ${id}`, JSON.stringify(value) ?? ""];
    if (body && body.length <= MAX_KEPT_LENGTH) this.#unpaged.things[key] = [this.#host.clock.now(), body];
    else if (this.#index.get(`${guild} ${kind}`)?.has(id)) this.#unpaged.things[key] = null;
    else return void delete this.#unpaged.things[key];
    this.#unpagedLength += key.length + body.length;
    if (this.#unpagedLength >= PAGE_LENGTH.most) this.#turnPage();
  }

  forget(guild: string, kind?: KeptKind): void {
    const { things, forgotten } = this.#unpaged;
    const prefix = kind ? `${guild} ${kind} ` : `${guild} `;
    for (const key of Object.keys(things)) if (key.startsWith(prefix)) delete things[key];
    for (const one of kind ? [kind] : ["message", "member", "role", "channel", "voice", "listed"]) {
      if (!this.#index.delete(`${guild} ${one}`)) continue;
      forgotten[`${guild} ${one}`] = this.#pages.at(-1)?.page ?? 0;
      this.#scrubbedThrough = 0;
    }
    if (kind) this.set(guild, "listed", kind, undefined);
  }

  erase(id: string): void {
    const { things } = this.#unpaged;
    for (const [key, thing] of Object.entries(things)) if (thing?.[1].includes(id)) things[key] = null;
    for (const { page } of [...this.#sql.read<{ page: number }>("SELECT page FROM pages WHERE instr(things, ?)", id)])
      this.#rewrite(page, (key, thing) => key.endsWith(id) || thing?.[1].includes(id) === true);
  }

  guilds(): string[] {
    const keys = [...this.#index.keys(), ...Object.keys(this.#unpaged.things)];
    return [...new Set(keys.map((key) => key.slice(0, key.indexOf(" "))))];
  }

  expire(): void {
    const { things, forgotten } = this.#unpaged;
    for (const [key, thing] of Object.entries(things)) if (thing && thing[0] < this.#oldest) delete things[key];
    while (this.#pages[0] && this.#pages[0].at < this.#oldest) this.#dropPage();
    if (Object.keys(forgotten).length === 0) return;
    const next = this.#pages.filter(({ page }) => page > this.#scrubbedThrough).slice(0, SCRUBBED_AT_ONCE);
    for (const { page } of next) this.#scrub(page);
    if (next.length === 0) this.#unpaged.forgotten = {};
  }

  get #oldest(): number {
    return this.#host.clock.now() - this.#host.settings.beforeMs;
  }

  #isForgotten(key: string, page: number): boolean {
    return page <= (this.#unpaged.forgotten[shelfOf(key)] ?? 0);
  }

  #keysOn(page: number): string[] {
    const [row] = this.#sql.read<{ keys: string }>("SELECT keys FROM pages WHERE page = ?", page);
    return row?.keys.replaceAll("-", "").split("\n") ?? [];
  }

  #read(page: number): Things {
    if (this.#lastRead?.page === page) return this.#lastRead.things;
    const [row] = this.#sql.read<{ things: string }>("SELECT things FROM pages WHERE page = ?", page);
    this.#lastRead = { page, things: JSON.parse(row?.things ?? "{}") };
    return this.#lastRead.things;
  }

  /** Adds a page and its keys to the index. */
  #enter(page: Omit<PageSummary, "count">, keys: string): void {
    const lines = keys.split("\n").filter(Boolean);
    this.#pages.push({ ...page, count: lines.length });
    for (const line of lines) {
      const key = line.replace("-", "");
      if (this.#isForgotten(key, page.page)) continue;
      const ids = this.#index.get(shelfOf(key)) ?? new Map();
      this.#index.set(shelfOf(key), ids);
      if (line === key) ids.set(idOf(key), page.page);
      else ids.delete(idOf(key));
    }
  }

  /**
   * Writes the entries that are in no page yet as a new page, and deletes the oldest pages while the cache is too
   * large.
   */
  #turnPage(): void {
    const { things, forgotten } = this.#unpaged;
    const [json, keys, at] = [JSON.stringify(things), keysOf(things), this.#host.clock.now()];
    const page = Math.max(this.#pages.at(-1)?.page ?? 0, this.#lastRead?.page ?? 0, ...Object.values(forgotten)) + 1;
    this.#sql.write("INSERT INTO pages VALUES (?, ?, ?, ?)", page, at, keys, json);
    this.#enter({ page, at, length: json.length }, keys);
    this.#unpaged.things = {};
    this.#unpagedLength = 0;
    const total = (of: "count" | "length"): number => this.#pages.reduce((sum, one) => sum + one[of], 0);
    while (total("count") > MAX_THINGS || total("length") > this.#host.settings.beforeBytes) this.#dropPage();
  }

  #dropPage(): void {
    const page = this.#pages.shift()?.page ?? 0;
    for (const key of this.#keysOn(page)) {
      const ids = this.#index.get(shelfOf(key));
      if (ids?.get(idOf(key)) === page) ids.delete(idOf(key));
    }
    this.#sql.write("DELETE FROM pages WHERE page = ?", page);
  }

  #scrub(page: number): void {
    this.#scrubbedThrough = page;
    const isForgotten = (key: string): boolean => this.#isForgotten(key, page);
    if (this.#keysOn(page).some(isForgotten)) this.#rewrite(page, isForgotten);
  }

  #rewrite(page: number, goes: (key: string, thing: Things[string]) => boolean): void {
    const things = Object.fromEntries(Object.entries(this.#read(page)).filter(([key, thing]) => !goes(key, thing)));
    this.#lastRead = { page, things };
    this.#sql.write(
      "UPDATE pages SET keys = ?, things = ? WHERE page = ?",
      keysOf(things),
      JSON.stringify(things),
      page,
    );
  }
}
