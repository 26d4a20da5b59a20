import type { KeptKind } from "../../src/protocol/index.ts";
import { type BridgeHost, type JournalSql, type KeptStorage, MAX_KEPT_LENGTH, type Shelf } from "../host.ts";

type HostParts = Pick<BridgeHost, "clock" | "settings">;

/** The maximum number of the cache's oldest rows that one SQL statement deletes. */
const PAGE = 100;
const encoder = new TextEncoder();

/**
 * The `before` cache of the Node bridge, with one row of the journal for each entry. A rewritten entry moves to the end
 * of the table, so the first rows are always the oldest.
 */
export class KeptRows implements KeptStorage {
  readonly #services: HostParts;
  readonly #sql: JournalSql;
  #bytes: number;
  /** The key for which `get` last found no row. A new message is read and then set, and this saves `set` a query. */
  #absent = "";

  constructor(sql: JournalSql, services: HostParts) {
    this.#services = services;
    this.#sql = sql;
    this.#bytes = this.#sizeOf("1");
  }

  get(guild: string, kind: Shelf, id: string): { at: number; value: object } | undefined {
    const [row] = this.#sql.read<{ at: number; body: string }>(
      "SELECT at, body FROM kept WHERE guild = ? AND kind = ? AND id = ?",
      guild,
      kind,
      id,
    );
    this.#absent = row ? "" : guild + kind + id;
    return row && row.at >= this.#oldest ? { at: row.at, value: JSON.parse(row.body) } : undefined;
  }

  set(guild: string, kind: Shelf, id: string, value: object | undefined): void {
    const { clock, settings } = this.#services;
    const body = JSON.stringify(value);
    if (this.#absent !== guild + kind + id) this.#delete("guild = ? AND kind = ? AND id = ?", guild, kind, id);
    this.#absent = "";
    if (!body || body.length > MAX_KEPT_LENGTH) return;
    this.#sql.write(
      "INSERT INTO kept (guild, kind, id, at, body) VALUES (?, ?, ?, ?, ?)",
      guild,
      kind,
      id,
      clock.now(),
      body,
    );
    this.#bytes += encoder.encode(body).length;
    while (this.#bytes > settings.beforeBytes) this.#forgetFirst(Number.MAX_SAFE_INTEGER);
  }

  forget(guild: string, kind?: KeptKind): void {
    if (!kind) return void this.#delete("guild = ?", guild);
    this.#delete("guild = ? AND kind = ?", guild, kind);
    this.set(guild, "listed", kind, undefined);
  }

  erase(id: string): void {
    this.#delete("instr(body, ?)", id);
  }

  guilds(): string[] {
    return Array.from(this.#sql.read<{ guild: string }>("SELECT DISTINCT guild FROM kept"), ({ guild }) => guild);
  }

  expire(): void {
    for (let pages = 0; pages < 100 && this.#bytes > 0; pages++) if (!this.#forgetFirst(this.#oldest)) return;
  }

  get #oldest(): number {
    return this.#services.clock.now() - this.#services.settings.beforeMs;
  }

  #forgetFirst(before: number): boolean {
    return this.#delete(`number IN (SELECT number FROM kept ORDER BY number LIMIT ${PAGE}) AND at < ?`, before);
  }

  #delete(condition: string, ...values: (string | number)[]): boolean {
    const bytes = this.#sizeOf(condition, ...values);
    if (bytes > 0) this.#sql.write(`DELETE FROM kept WHERE ${condition}`, ...values);
    this.#bytes -= bytes;
    return bytes > 0;
  }

  #sizeOf(condition: string, ...values: (string | number)[]): number {
    const [row] = this.#sql.read<{ bytes: number }>(
      `SELECT total(octet_length(body)) AS bytes FROM kept WHERE ${condition}`,
      ...values,
    );
    return row?.bytes ?? 0;
  }
}
