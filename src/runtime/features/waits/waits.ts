import { WAITS } from "../../../context/index.ts";
import { isSpoken, type ScopeInterest } from "../../../protocol/index.ts";
import type { Arrival } from "../../scope/delivery.ts";
import { type Feature, provide } from "../../scope/feature.ts";
import type { Scope } from "../../scope/scope.ts";
import { RunWaits } from "./run-waits.ts";
import { WaitTable } from "./table.ts";

/** Sleeps, waits for what users do, and the signals by which one scope wakes a run in another. */
export class Waits implements Feature {
  static readonly calls = ["signal", "isRunOpen"] as const;
  readonly services = [provide(WAITS, (run) => new RunWaits(run, this.table))];
  readonly table: WaitTable;
  readonly #scope: Scope;

  constructor(scope: Scope) {
    this.#scope = scope;
    this.table = new WaitTable(scope.db, () => scope.interest.changed());
  }

  interest(): Pick<ScopeInterest, "waits"> {
    return { waits: this.table.interests() };
  }

  take({ event, isCommand }: Arrival): void {
    const isOffered = (event.wait !== undefined || event.blind) && isSpoken(event.type, event.data, this.#scope.botId);
    if (isOffered && !isCommand) for (const run of this.table.offer(event)) this.#scope.runner.poke(run);
  }

  runParked(id: string, isOpen: (step: number) => boolean): void {
    this.table.close(id, (step) => !isOpen(step));
  }

  runEnded(id: string, wasStored: boolean): void {
    if (wasStored) this.table.closeAll(id);
  }

  async isRunOpen(run: string): Promise<boolean> {
    return this.#scope.runner.isOpen(run);
  }

  /** Wakes a run that is in `untilSignalled`. */
  async signal(run: string): Promise<void> {
    const { runner } = this.#scope;
    if (!runner.isOpen(run)) return;
    this.table.signal(run);
    runner.poke(run);
    // By alarm, and not within this call: runs that wake each other would reach Cloudflare's limit on nested calls.
    this.#scope.changed();
  }
}
