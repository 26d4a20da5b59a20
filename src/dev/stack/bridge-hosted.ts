import { Counters, type Health } from "../../../gateway-bridge/metrics.ts";
import type { LocalWorker } from "./local-worker.ts";

const DOWN: Health = {
  ok: false,
  shards: [],
  worker: { reachable: false, interestCurrent: false },
  journal: { events: 0, bytes: 0, lagSeconds: 0 },
  catchingUp: 0,
  recordings: 0,
  counters: new Counters(),
};

/**
 * A handle on the hosted bridge, which starts and stops with the Worker and shares the Worker's clock. A call of
 * `health` starts the bridge if it is not running.
 */
export class BridgeHosted {
  readonly isRunning = true;
  readonly #worker: LocalWorker;

  constructor(worker: LocalWorker) {
    this.#worker = worker;
  }

  /** Returns the combined health of all shards. The counters are those of the first shard. */
  async health(): Promise<Health> {
    const shards = await this.#worker.tool<{ health?: Health; fault?: string }[]>("bridge");
    const fault = shards.find((shard) => shard.fault)?.fault;
    if (fault) throw new Error(`The bridge is not running. ${fault}`);
    const all = shards.map(({ health }) => health ?? DOWN);
    return {
      ...DOWN,
      ...all[0],
      ok: all.every(({ ok }) => ok),
      shards: all.flatMap((one) => one.shards),
      worker: (all.find(({ worker }) => !worker.interestCurrent) ?? all[0] ?? DOWN).worker,
      catchingUp: all.reduce((sum, { catchingUp }) => sum + catchingUp, 0),
      journal: { ...DOWN.journal, events: all.reduce((sum, { journal }) => sum + journal.events, 0) },
    };
  }

  async skipTo(_skipped: number): Promise<void> {}

  async stop(_signal?: string): Promise<void> {}
}
