import type { ScopeName } from "../../protocol/index.ts";
import { now } from "../platform/clock.ts";
import type { Lease } from "./active-extensions.ts";
import type { Feature } from "./feature.ts";
import type { Scope } from "./scope.ts";

const RETRY_MS = 60_000;
const UNLISTED =
  "This scope has data, and could not tell the bot scope so. An export would leave it out. It tries again each minute.";

/**
 * Makes sure that the bot scope knows of this scope, since an export and an erasure find only the scopes that are
 * listed there. The setting "listed" is true once the scope is listed, and false while the alarm must keep asking. A
 * lease lists a scope too.
 */
export class Listing implements Feature {
  readonly #scope: Scope;
  #asking: Promise<void> | undefined;
  #retryAt = 0;

  constructor(scope: Scope) {
    this.#scope = scope;
  }

  get #isListed(): boolean {
    const { name, db } = this.#scope;
    return name === "bot" || db.get("listed") === true || (db.get<Lease>("lease")?.until ?? 0) > now();
  }

  /** In the bot scope: enters another scope in the directory of the scopes with data, without giving it a lease. */
  add(other: ScopeName): void {
    this.#scope.db.run("INSERT OR IGNORE INTO edgecog_leases VALUES (?, 0)", other);
  }

  /** Notes that the bot scope has entered this scope in its directory, so that this scope stops asking. */
  confirm(): void {
    if (!this.#isListed || this.#isOwed) this.#scope.db.set("listed", true);
  }

  /**
   * Has the bot scope enter this scope in its directory, unless it is there. A call that may store something awaits
   * this first. It does not reject: after a failure, or if the bot scope is in the chain of callers, the alarm asks
   * instead.
   */
  ensure(): Promise<void> | undefined {
    if (this.#isListed) return undefined;
    if (this.#scope.invocation.chain.includes("bot")) return void this.#leaveToAlarm();
    return this.#askOnce();
  }

  /**
   * Has the alarm get this scope into the bot scope's directory, unless it is there. A scope that takes an event holds
   * a lease, and so is in the directory, unless its request for the lease has failed.
   */
  take(): void {
    if (!this.#isListed) this.#leaveToAlarm();
  }

  nextAlarm(): number | undefined {
    return this.#isOwed ? Math.max(this.#retryAt, now()) : undefined;
  }

  wake(time: number): void {
    if (!this.#isOwed) return;
    if (this.#isListed) this.confirm();
    else if (time >= this.#retryAt) this.#scope.keepAlive(this.#askOnce());
  }

  get #isOwed(): boolean {
    return this.#scope.db.get("listed") === false;
  }

  #askOnce(): Promise<void> {
    this.#asking ??= this.#ask().finally(() => {
      this.#asking = undefined;
    });
    return this.#asking;
  }

  async #ask(): Promise<void> {
    const scope = this.#scope;
    this.#retryAt = now() + RETRY_MS;
    try {
      await scope.botScope.enlistScope(scope.name);
      this.confirm();
    } catch (cause) {
      scope.report("scope-unlisted", new Error(UNLISTED, { cause }));
      this.#leaveToAlarm();
    }
  }

  #leaveToAlarm(): void {
    this.#scope.db.set("listed", false);
    this.#scope.changed();
  }
}
