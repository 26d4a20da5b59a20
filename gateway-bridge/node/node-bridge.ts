import { setMaxListeners } from "node:events";
import { Bridge } from "../bridge.ts";
import { Journal } from "../delivery/journal.ts";
import type { Clock, Log } from "../host.ts";
import type { Health } from "../metrics.ts";
import type { NodeSettings } from "../settings.ts";
import { voiceFeatures } from "../voice/features.ts";
import type { Transport } from "../voice/playing/download.ts";
import { NodeClock } from "./clock.ts";
import { request } from "./http.ts";
import { JournalFile } from "./journal-file.ts";
import { KeptRows } from "./kept-rows.ts";
import { startMonitor } from "./monitor.ts";
import { connect } from "./socket.ts";
import { WorkerClient } from "./worker-client.ts";

/** Runs the bridge in a Node process, with a file for its journal, a server for `/health` and `/metrics`, and voice. */
export class NodeBridge {
  readonly #settings: NodeSettings;
  readonly #file: JournalFile;
  readonly #bridge: Bridge;
  readonly #listening = Promise.withResolvers<string>();

  constructor(settings: NodeSettings, log: Log, clock: Clock = new NodeClock(), transport?: Transport) {
    this.#settings = settings;
    this.#file = new JournalFile(settings.journalPath);
    const worker = new WorkerClient(settings);
    const kept = new KeptRows(this.#file, { clock, settings });
    const host = { settings, log, kept, clock, worker, connect, get: request };
    this.#bridge = new Bridge(host, new Journal(this.#file), voiceFeatures(settings, transport));
    setMaxListeners(0, this.#bridge.stopped);
  }

  /**
   * The base URL under which `/health` and `/metrics` are served. The promise resolves once Discord has accepted the
   * token, or at once if there is a session to resume.
   */
  get monitorUrl(): Promise<string> {
    return this.#listening.promise;
  }

  /** Resolves after `stop`, and rejects on a fault. Either way the gateway sessions stay resumable. */
  async run(): Promise<void> {
    try {
      const monitor = await startMonitor(this.#settings, () => this.health());
      await this.#bridge.run(() => this.#listening.resolve(monitor.url)).finally(monitor.close);
    } finally {
      this.#file.close();
    }
  }

  stop(): void {
    this.#bridge.stop();
  }

  health(): Health {
    return this.#bridge.health();
  }
}
