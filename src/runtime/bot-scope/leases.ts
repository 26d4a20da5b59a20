import type { Choices } from "../../extensions/index.ts";
import type { ScopeName } from "../../protocol/index.ts";
import { within } from "../../values/index.ts";
import { now } from "../platform/clock.ts";
import type { Lease } from "../scope/active-extensions.ts";
import { type BotScopeCalls, SCOPES_AT_ONCE } from "../scope/calls.ts";
import type { CallsOf, Feature } from "../scope/feature.ts";
import type { Scope } from "../scope/scope.ts";
import { storedChoices } from "./choices.ts";
import { ControlSockets } from "./control-sockets.ts";
import { Registration } from "./registration.ts";
import { UntoldScopes } from "./untold-scopes.ts";

/** The length of a lease. With a longer lease, scopes renew less often, but a change has to reach more scopes. */
const LEASE_MS = 7 * 86_400_000;
/** The bot scope keeps its side of a lease this much longer, since clocks differ. */
const MARGIN_MS = 60_000;
/**
 * How long a scope has to confirm a change to the loaded extensions. Then it counts as out of reach, and is told again
 * later.
 */
const TELL_MS = 10_000;

/**
 * Tells the scopes that hold a lease of each change to what the owner has loaded and switched on. A scope that is out
 * of reach is told later.
 */
export class Leases implements Feature, Pick<BotScopeCalls, "subscribe"> {
  static readonly calls = ["subscribe", "spreadChoices", "adoptChoices"] as const;
  readonly #scope: Scope;
  readonly #untold: UntoldScopes;
  /** The scopes that were out of reach, and are being told again right now. */
  readonly #retrying = new Set<ScopeName>();

  constructor(scope: Scope) {
    this.#scope = scope;
    this.#untold = new UntoldScopes(scope.db);
  }

  async subscribe(scope: ScopeName): Promise<Lease> {
    const { db, values } = this.#scope;
    const held = db.first<{ until: number }>("SELECT until FROM edgecog_leases WHERE scope = ?", scope)?.until ?? 0;
    // A lease with over half of its time left is returned unchanged, which writes no row.
    const until = held > now() + LEASE_MS / 2 ? held : now() + LEASE_MS + MARGIN_MS;
    if (until !== held) db.run("INSERT OR REPLACE INTO edgecog_leases VALUES (?, ?)", scope, until);
    return { choices: storedChoices(values), until: until - MARGIN_MS };
  }

  /**
   * Tells the next page of the scopes with a lease which extensions are loaded. The first page (`after` is "") also
   * updates the bridges and Discord's commands. Returns the `after` for the next page, or `undefined` when all scopes
   * have been tried.
   */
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
    const tell = ({ scope }: { scope: ScopeName }): Promise<void> =>
      this.#tell(scope, choices).catch((cause: unknown) => this.#missed(scope, choices, cause));
    await Promise.all(scopes.map(tell));
    return scopes.length === SCOPES_AT_ONCE ? scopes.at(-1)?.scope : undefined;
  }

  /**
   * Stores which extensions are loaded, in the scope that is called. The bot scope calls this in each scope with a
   * lease.
   */
  async adoptChoices(choices: Choices): Promise<void> {
    this.#scope.extensions.adopt(choices);
    this.#scope.changed();
  }

  nextAlarm(): number | undefined {
    return this.#untold.nextDue;
  }

  wake(time: number): void {
    for (const scope of this.#untold.takeDue(time)) {
      if (this.#retrying.has(scope)) continue;
      this.#retrying.add(scope);
      // A failure is ignored, because the next try is scheduled already.
      const tried = this.#tell(scope, storedChoices(this.#scope.values)).catch(() => {});
      this.#scope.keepAlive(tried.then(() => this.#retrying.delete(scope)));
    }
  }

  async #tell(scope: ScopeName, choices: Choices): Promise<void> {
    const adopted = this.#scope.at<CallsOf<typeof Leases>>(scope).adoptChoices(choices);
    const hasAnswered = await within(
      TELL_MS,
      adopted.then(() => true),
    );
    if (!hasAnswered) throw new Error(`The scope did not answer within ${TELL_MS / 1000} seconds.`);
    this.#untold.told(scope, choices.revision);
    this.#scope.changed();
  }

  #missed(scope: ScopeName, { revision }: Choices, cause: unknown): void {
    const isNews = this.#untold.add(scope, revision);
    this.#scope.changed();
    if (!isNews) return;
    const warning = `The scope ${scope} could not be told which extensions are loaded. It keeps its earlier extensions until it can be reached, and is tried again until then.`;
    this.#scope.report("scope-untold", new Error(warning, { cause }), { level: "warn", untold: scope });
  }
}
