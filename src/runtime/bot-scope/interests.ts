import type { InterestChange, ScopeInterest, ScopeName } from "../../protocol/index.ts";
import type { BotScopeCalls } from "../scope/calls.ts";
import type { Scope } from "../scope/scope.ts";
import { ControlSockets } from "./control-sockets.ts";
import { InterestTable } from "./interest-table.ts";

/** Takes what each scope wants from the bridge, stores it, and passes it on to the bridges. */
export class Interests implements Pick<BotScopeCalls, "publishInterest"> {
  static readonly calls = ["publishInterest", "changeInterest", "hasPublished"] as const;
  readonly #scope: Scope;
  readonly #table: InterestTable;

  constructor(scope: Scope) {
    this.#scope = scope;
    this.#table = new InterestTable(scope);
  }

  /** Replaces a scope's whole interest, unless a later revision is stored. */
  async publishInterest(scope: ScopeName, revision: number, interest: ScopeInterest): Promise<void> {
    if (revision < (this.#table.revisionOf(scope) ?? revision)) return;
    this.#table.replace(scope, revision, interest);
    this.#scope.feature(ControlSockets).sendInterest(scope, interest);
  }

  /**
   * Applies a change to a scope's stored interest, and passes it on to the bridges. Returns false instead if the stored
   * revision is not the one that the change was made from. The scope must then publish its whole interest.
   */
  async changeInterest(scope: ScopeName, { from, revision, ...difference }: InterestChange): Promise<boolean> {
    if (from !== (this.#table.revisionOf(scope) ?? 0)) return false;
    this.#table.change(scope, revision, difference);
    this.#scope.feature(ControlSockets).sendDifference(scope, difference);
    return true;
  }

  /**
   * Whether a scope has published an interest, and not been erased since. Asking that scope itself would create the
   * scope.
   */
  async hasPublished(scope: ScopeName): Promise<boolean> {
    return this.#table.revisionOf(scope) !== undefined;
  }
}
