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

/** The hosted bridge, which lives and dies with the Worker, and has its clock. Asking for its health starts it. */
export class BridgeHosted {
  readonly isRunning = true;
  readonly #worker: LocalWorker;

  constructor(worker: LocalWorker) {
    this.#worker = worker;
  }

  /** Of all its shards together, with the counters of the first. */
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
