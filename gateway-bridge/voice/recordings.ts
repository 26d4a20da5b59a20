import type { ScopeInterest, ScopeName } from "../../src/protocol/index.ts";
import type { Outbox } from "../delivery/outbox.ts";
import type { BridgeFeature, BridgeParts } from "../feature.ts";
import type { Gateway } from "../gateway/gateway.ts";
import type { Services } from "../services.ts";
import type { Calls } from "./calls.ts";
import { RECORDING_KEY, Recording, type SavedRecording } from "./recording.ts";

/** Makes the recordings that run match those that the guilds have ordered. */
export class Recordings implements BridgeFeature {
  readonly #services: Services;
  readonly #outbox: Outbox;
  readonly #gateway: Gateway;
  readonly #calls: Calls;
  /** Each with the promise of its end. */
  readonly #recordings = new Map<Recording, Promise<unknown>>();
  #isPaused = false;

  /** The journal's recordings go on at once, also while the Worker is down. */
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

  /** Takes every guild's order from a new control socket. */
  connected(scopes: Map<ScopeName, ScopeInterest>): void {
    for (const { saved } of this.#recordings.keys())
      if (!scopes.has(`guild:${saved.guildId}`)) this.update(`guild:${saved.guildId}`, {});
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
    if (
      order &&
      !this.#isPaused &&
      this.#gateway.serves(guildId) &&
      !own.some(([{ saved }]) => saved.order.id === order.id)
    )
      this.#start({ guildId, order, through: 0, bytes: 0, speakers: [] });
  }

  /** A scope has answered a recording's audio with the word that it is over. This works while the control socket is down. */
  withdraw(id: string): void {
    for (const recording of this.#recordings.keys()) if (recording.saved.order.id === id) recording.end("stopped");
  }

  /** Leaves the channels, and journals what has been heard. */
  async #pause(): Promise<void> {
    this.#isPaused = true;
    for (const recording of this.#recordings.keys()) recording.end();
    await Promise.all(this.#recordings.values());
  }

  #in(guildId: string | undefined): [Recording, Promise<unknown>][] {
    return [...this.#recordings].filter(([{ saved }]) => saved.guildId === guildId);
  }

  #start(saved: SavedRecording): void {
    const { guildId } = saved;
    const recording = new Recording(this.#services, this.#outbox, this.#calls, saved);
    // A call has one recording at a time.
    const earlier = Promise.all(this.#in(guildId).map(([, done]) => done));
    this.#recordings.set(recording, earlier.then(() => recording.run()).catch(this.#services.fail));
  }
}
