import type { Usage } from "../testing/types.ts";

/** The counts of entry/meter.js since workerd started, or since `LocalWorker.reset`. */
export type Counts = Record<
  "workerRequests" | "requests" | "alarms" | "socketMessages" | "rowsWritten" | "rowsRead",
  number
>;

const NOTHING: Usage = { workerRequests: 0, objectRequests: 0, rowsWritten: 0, rowsRead: 0 };

/** Adds up what Cloudflare would bill, across restarts of workerd. */
export class UsageMeter {
  #seen = NOTHING;
  #untaken = { ...NOTHING };

  note({ workerRequests, requests, alarms, socketMessages, rowsWritten, rowsRead }: Counts): void {
    const now = { workerRequests, objectRequests: requests + alarms + socketMessages / 20, rowsWritten, rowsRead };
    for (const key of Object.keys(now) as (keyof Usage)[]) this.#untaken[key] += now[key] - this.#seen[key];
    this.#seen = now;
  }

  /** Call this when the Worker's counts have gone back to zero. */
  restarted(): void {
    this.#seen = NOTHING;
  }

  take(): Usage {
    const usage = this.#untaken;
    this.#untaken = { ...NOTHING };
    return { ...usage, objectRequests: Math.round(usage.objectRequests * 20) / 20 };
  }
}
