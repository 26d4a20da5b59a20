import { Readable } from "node:stream";
import type { Health } from "../../../gateway-bridge/metrics.ts";
import { NodeClock } from "../../../gateway-bridge/node/clock.ts";
import { NodeBridge } from "../../../gateway-bridge/node/node-bridge.ts";
import { readSettings } from "../../../gateway-bridge/settings.ts";
import type { Transport } from "../../../gateway-bridge/voice/playing/download.ts";
import type { BridgeLogLine } from "./bridge-process.ts";
import type { Outside } from "./local-worker.ts";

/** Routes the bridge's downloads of tracks to the test's `outside`, so that no request leaves the machine. */
const through =
  (outside: Outside): Transport =>
  async (url, _, signal) => {
    const { status, headers, body } = await outside(new Request(url, { signal }));
    const bytes = body ? Readable.fromWeb(body as never, { signal }).on("error", () => {}) : Readable.from([]);
    return { status, headers: Object.fromEntries(headers), body: bytes };
  };

/**
 * Runs the real bridge in this process. It starts in milliseconds, but unlike `BridgeProcess`, it can only be stopped
 * cleanly, and not killed.
 */
export class BridgeHere {
  isRunning = true;
  readonly #clock = new NodeClock();
  readonly #bridge: NodeBridge;
  readonly #ended: Promise<void>;

  constructor(settings: Record<string, string>, onLog: (line: BridgeLogLine) => void, outside?: Outside) {
    this.#clock.skipTo(Number(settings.EDGECOG_SKIPPED));
    this.#bridge = new NodeBridge(
      readSettings({ BRIDGE_PORT: "0", ...settings }),
      (level, event, message, fields) => onLog({ level, event, message, ...fields }),
      this.#clock,
      outside && through(outside),
    );
    this.#ended = this.#bridge
      .run()
      .catch((error: Error) => onLog({ level: "error", event: "fatal", message: error.message }))
      .finally(() => {
        this.isRunning = false;
      });
  }

  async health(): Promise<Health> {
    return this.#bridge.health();
  }

  async skipTo(skipped: number): Promise<void> {
    this.#clock.skipTo(skipped);
  }

  stop(_signal?: string): Promise<void> {
    this.#bridge.stop();
    return this.#ended;
  }
}
