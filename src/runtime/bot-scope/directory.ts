import { MAX_SKEW_SECONDS, type ScopeName } from "../../protocol/index.ts";
import { describeStores, type StoreDescription } from "../../state/index.ts";
import { now } from "../platform/clock.ts";
import type { BotScopeCalls } from "../scope/calls.ts";
import type { Scope } from "../scope/scope.ts";
import { InterestTable } from "./interest-table.ts";

const SESSIONS = "~session";

/**
 * Lists the bot's scopes, which Cloudflare does not let a Worker do. A scope that takes events is listed by its lease,
 * at no further cost. A scope that is only written to is entered once, with a lease that has already ended.
 */
export class Directory implements Pick<BotScopeCalls, "enlistScope"> {
  static readonly calls = [
    "enlistScope",
    "unlistScope",
    "listScopes",
    "listStores",
    "admitRequest",
    "identify",
  ] as const;
  static readonly whenBlank = { identify: null };
  readonly #scope: Scope;

  constructor(scope: Scope) {
    this.#scope = scope;
  }

  async enlistScope(scope: ScopeName): Promise<void> {
    this.#scope.listing.add(scope);
  }

  async unlistScope(scope: ScopeName): Promise<void> {
    new InterestTable(this.#scope).forget(scope);
    for (const table of ["leases", "watched"])
      this.#scope.db.run(`DELETE FROM edgecog_${table} WHERE scope = ?`, scope);
  }

  /**
   * Returns the name of the scope that is called, which can be any scope. A scope without data answers `null` instead.
   * Like any call, it has a scope with data enter itself in the directory.
   */
  async identify(): Promise<ScopeName> {
    return this.#scope.name;
  }

  /**
   * Returns a page of the scopes in the order of their names, starting with the bot scope. The first release deleted
   * expired leases, so the tables of interests and watched scopes are read too.
   */
  async listScopes(after: string, limit: number): Promise<ScopeName[]> {
    const from = (table: string): string =>
      `SELECT * FROM (SELECT scope FROM edgecog_${table} WHERE scope > ?1 ORDER BY scope LIMIT ?2)`;
    const sql = `${["leases", "interests", "watched"].map(from).join(" UNION ")} ORDER BY 1 LIMIT ?2`;
    const others = this.#scope.db.all<{ scope: ScopeName }>(sql, after, limit).map(({ scope }) => scope);
    return [...new Set<ScopeName>(after < "bot" ? ["bot", ...others] : others)].slice(0, limit);
  }

  async listStores(): Promise<StoreDescription[]> {
    await this.#scope.extensions.renew();
    return [
      ...describeStores(),
      ...(this.#scope.inventory.pushSupport?.storesOf(this.#scope.extensions.choices) ?? []),
    ];
  }

  /**
   * Guards against replayed requests of the owner. Returns false unless `serial` is higher than the last one that was
   * admitted for this `session` of the `edgecog` command.
   */
  async admitRequest(session: string, serial: number): Promise<boolean> {
    const { values } = this.#scope;
    if (serial <= JSON.parse(values.read(SESSIONS, session) ?? '{"serial":0}').serial) return false;
    values.write(SESSIONS, session, () => JSON.stringify({ serial, until: now() + 2 * MAX_SKEW_SECONDS * 1000 }));
    return true;
  }
}
