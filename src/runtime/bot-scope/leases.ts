import type { Choices } from "../../extensions/index.ts";
import type { ScopeName } from "../../protocol/index.ts";
import { now } from "../platform/clock.ts";
import type { Lease } from "../scope/active-extensions.ts";
import { type BotScopeCalls, SCOPES_AT_ONCE } from "../scope/calls.ts";
import type { CallsOf } from "../scope/feature.ts";
import type { Scope } from "../scope/scope.ts";
import { storedChoices } from "./choices.ts";
import { ControlSockets } from "./control-sockets.ts";
import { Registration } from "./registration.ts";

/** The longer it is, the rarer a scope's visit, and the more scopes a change has to reach. */
const LEASE_MS = 7 * 86_400_000;

/** Tells the scopes that hold a lease of each change to the owner's choices. */
export class Leases implements Pick<BotScopeCalls, "subscribe"> {
  static readonly calls = ["subscribe", "spreadChoices", "adoptChoices"] as const;
  readonly #scope: Scope;

  constructor(scope: Scope) {
    this.#scope = scope;
  }

  async subscribe(scope: ScopeName): Promise<Lease> {
    const until = now() + LEASE_MS;
    // The bot scope keeps its side a little longer, since clocks differ.
    this.#scope.db.run("INSERT OR REPLACE INTO edgecog_leases VALUES (?, ?)", scope, until + 60_000);
    return { choices: storedChoices(this.#scope.values), until };
  }

  /** Tells one page of the scopes. Gives the last of them, or nothing when all have been told. */
  async spreadChoices(after: string): Promise<string | undefined> {
    const { db, values } = this.#scope;
    if (!after) {
      await this.adoptChoices(storedChoices(values));
      this.#scope.feature(ControlSockets).sendBotInterest();
      await this.#scope.feature(Registration).sync();
    }
    const choices = storedChoices(values);
    const sql = "SELECT scope FROM edgecog_leases WHERE scope > ? AND until >= ? ORDER BY scope LIMIT ?";
    const scopes = db.all<{ scope: ScopeName }>(sql, after, now(), SCOPES_AT_ONCE);
    await Promise.all(scopes.map(({ scope }) => this.#scope.at<CallsOf<typeof Leases>>(scope).adoptChoices(choices)));
    return scopes.length === SCOPES_AT_ONCE ? scopes.at(-1)?.scope : undefined;
  }

  /** The one call here that goes to the other scopes. */
  async adoptChoices(choices: Choices): Promise<void> {
    this.#scope.extensions.adopt(choices);
    this.#scope.changed();
  }
}
