import type { InterestChange, ScopeInterest, WaitInterest } from "../../protocol/index.ts";
import type { Scope } from "./scope.ts";

/**
 * The setting "interest": the revision of the scope's interest, and the last revision that the bot scope has taken.
 * This is a stored format.
 */
interface InterestSetting {
  revision: number;
  published: number;
  /**
   * The number of waits that the bridge must know of. It is kept here because this row is written for each wait anyway.
   */
  waits?: number;
}

/**
 * Sends this scope's interest to the bot scope, and so to the bridge. Until that has worked, the watchdog stays set.
 */
export class InterestPublisher {
  readonly #scope: Scope;
  /**
   * The waits that have opened, or closed (`undefined`), since the last revision was sent. If those are not known, as
   * after a crash, there is no map, and the whole interest is sent.
   */
  #unsent: Map<string, WaitInterest | undefined> | undefined;
  #sending: Promise<void> | undefined;

  constructor(scope: Scope) {
    this.#scope = scope;
    this.#unsent = this.isBehind ? undefined : new Map();
  }

  get isBehind(): boolean {
    const { revision, published } = this.#progress;
    return published < revision;
  }

  get waitCount(): number {
    return this.#progress.waits ?? 0;
  }

  /** The scope's whole interest. Getting it reads every open wait. */
  get whole(): ScopeInterest {
    return { ...this.#rest, waits: this.#scope.features.flatMap((feature) => feature.waits?.() ?? []) };
  }

  /** Notes that a part of the interest other than a wait has changed, so that it is published again. */
  changed(): void {
    this.#update({ revision: this.#progress.revision + 1 });
  }

  /** Notes that a wait has opened or, without `wait`, has closed, so that the change is published. */
  waitChanged(id: string, wait?: WaitInterest): void {
    this.#unsent?.set(id, wait);
    this.#update({ revision: this.#progress.revision + 1, waits: Math.max(0, this.waitCount + (wait ? 1 : -1)) });
  }

  /** Notes that anything may have changed, as after an import, so that the whole interest is sent. */
  replaced(): void {
    this.#unsent = undefined;
    this.changed();
  }

  publish(): Promise<void> {
    this.#sending ??= this.#catchUp().finally(() => {
      this.#sending = undefined;
    });
    return this.#sending;
  }

  async #catchUp(): Promise<void> {
    while (this.isBehind) if (!(await this.#sendChange())) await this.#sendWhole();
  }

  /**
   * Sends the bot scope only what has changed. Returns false if that is not known, or if the bot scope has missed a
   * revision, is out of reach, or is of a release that takes no differences.
   */
  async #sendChange(): Promise<boolean> {
    if (!this.#unsent) return false;
    const { botScope, name } = this.#scope;
    const { revision, published: from } = this.#progress;
    const change: InterestChange = { from, revision, rest: this.#rest, opened: [], closed: [] };
    for (const [id, wait] of this.#unsent) {
      if (wait) change.opened.push(wait);
      else change.closed.push(id);
    }
    this.#unsent.clear();
    const isTaken = await botScope.changeInterest(name, change).catch(() => false);
    if (isTaken) this.#update({ published: revision });
    return isTaken;
  }

  async #sendWhole(): Promise<void> {
    const { revision } = this.#progress;
    const { whole } = this;
    this.#unsent = new Map();
    this.#update({ waits: whole.waits.length });
    try {
      await this.#scope.botScope.publishInterest(this.#scope.name, revision, whole);
    } catch (error) {
      this.#unsent = undefined;
      throw error;
    }
    this.#update({ published: revision });
  }

  get #rest(): InterestChange["rest"] {
    return Object.assign({}, ...this.#scope.features.map((feature) => feature.interest?.()));
  }

  get #progress(): InterestSetting {
    return this.#scope.db.get("interest") ?? { revision: 0, published: 0 };
  }

  #update(changes: Partial<InterestSetting>): void {
    this.#scope.db.set("interest", { ...this.#progress, ...changes });
  }
}
