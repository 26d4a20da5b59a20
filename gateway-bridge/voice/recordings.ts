import type { ScopeInterest, ScopeName } from "../../src/protocol/index.ts";
import type { Outbox } from "../delivery/outbox.ts";
import type { BridgeFeature, BridgeParts } from "../feature.ts";
import type { Gateway } from "../gateway/gateway.ts";
import type { BridgeServices } from "../services.ts";
import type { Calls } from "./calls.ts";
import { ActiveRecording, RECORDING_KEY, type SavedRecording } from "./recording.ts";

/** Starts and ends recordings, so that they match the guilds' orders. */
export class BridgeRecordings implements BridgeFeature {
  readonly #services: BridgeServices;
  readonly #outbox: Outbox;
  readonly #gateway: Gateway;
  readonly #calls: Calls;
  /** Each recording, with a promise that resolves when it has ended. */
  readonly #recordings = new Map<ActiveRecording, Promise<unknown>>();
  #isPaused = false;

  /** Resumes the journal's saved recordings without waiting for the Worker, which may be down. */
  constructor({ services, outboxes, gateway }: BridgeParts, calls: Calls) {
    this.#services = services;
    this.#outbox = outboxes.audio;
    this.#gateway = gateway;
    this.#calls = calls;
    services.stopped.addEventListener("abort", () => void this.#pause());
    for (const saved of services.journal.list<SavedRecording>(RECORDING_KEY)) this.#start(saved);
  }

  health(): { recordings: number } {
    return { recordings: [...this.#recordings.keys()].filter(({ saved }) => !saved.isOver).length };
  }

  stop(): Promise<void> | undefined {
    return this.health().recordings > 0 ? this.#pause() : undefined;
  }

  /** Applies every guild's order from the snapshot of a new control socket. */
  connected(scopes: Map<ScopeName, ScopeInterest>): void {
    for (const { saved } of this.#recordings.keys())
      if (!scopes.get(`guild:${saved.guildId}`)?.recording) this.update(`guild:${saved.guildId}`, {});
    for (const [scope, interest] of scopes) if (interest.recording) this.update(scope, interest);
  }

  update(scope: ScopeName, { recording: order }: Pick<ScopeInterest, "recording">): void {
    const guildId = scope.slice("guild:".length);
    const own = this.#in(scope.startsWith("guild:") ? guildId : undefined);
    for (const [recording, done] of own.filter(([{ saved }]) => saved.order.id !== order?.id)) {
      recording.end("stopped");
      const forget = (): void => {
        if (!recording.saved.isOver) return;
        this.#services.journal.set(RECORDING_KEY + recording.saved.order.id, undefined);
        this.#recordings.delete(recording);
      };
      void done.then(() => this.#services.act(forget));
    }
    if (!order || this.#isPaused) return;
    const isKnown = own.some(([{ saved }]) => saved.order.id === order.id);
    if (!isKnown && this.#gateway.serves(guildId)) this.#start({ guildId, order, through: 0, bytes: 0, speakers: [] });
  }

  /** Ends a recording that an acknowledgement has withdrawn. This works even while the control socket is down. */
  withdraw(id: string): void {
    for (const recording of this.#recordings.keys()) if (recording.saved.order.id === id) recording.end("stopped");
  }

  /** For a bridge that is stopping: leaves the channels, journals the audio so far, and starts no more recordings. */
  async #pause(): Promise<void> {
    this.#isPaused = true;
    for (const recording of this.#recordings.keys()) recording.end();
    await Promise.all(this.#recordings.values());
  }

  #in(guildId: string | undefined): [ActiveRecording, Promise<unknown>][] {
    return [...this.#recordings].filter(([{ saved }]) => saved.guildId === guildId);
  }

  #start(saved: SavedRecording): void {
    const { guildId } = saved;
    const recording = new ActiveRecording(this.#services, this.#outbox, this.#calls, saved);
    // A voice connection has one recording at a time, so this one starts when the guild's earlier ones have ended.
    const earlier = Promise.all(this.#in(guildId).map(([, done]) => done));
    this.#recordings.set(recording, earlier.then(() => recording.run()).catch(this.#services.fail));
  }
}
