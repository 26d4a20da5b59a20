import { randomUUID } from "node:crypto";
import type { RecordingOrder, ScopeInterest, ScopeName } from "../../src/protocol/index.ts";
import type { Outbox } from "../delivery/outbox.ts";
import type { Gateway } from "../gateway/gateway.ts";
import type { Dispatch } from "../gateway/shard.ts";
import type { Services } from "../services.ts";
import { type SavedTake, TAKE_KEY, Take } from "./recording.ts";

/** Makes the recordings that run match those that the guilds have ordered. */
export class Takes {
  readonly #services: Services;
  readonly #outbox: Outbox;
  readonly #gateway: Gateway;
  readonly #botId: () => string;
  /** Each with the promise of its end. */
  readonly #takes = new Map<Take, Promise<unknown>>();
  readonly #group = randomUUID();
  #isPaused = false;

  /** The journal's recordings go on at once, also while the Worker is down. */
  constructor(services: Services, outbox: Outbox, gateway: Gateway, botId: () => string) {
    this.#services = services;
    this.#outbox = outbox;
    this.#gateway = gateway;
    this.#botId = botId;
    services.stopped.addEventListener("abort", () => void this.pause());
    for (const saved of services.journal.list<SavedTake>(TAKE_KEY)) this.#start(saved);
  }

  get count(): number {
    return [...this.#takes.keys()].filter(({ saved }) => !saved.isOver).length;
  }

  /** Takes every guild's order from a new control socket. */
  connected(scopes: Map<ScopeName, ScopeInterest>): void {
    for (const { saved } of this.#takes.keys())
      if (!scopes.has(`guild:${saved.guildId}`)) this.update(`guild:${saved.guildId}`);
    for (const [scope, { recording }] of scopes) if (recording) this.update(scope, recording);
  }

  update(scope: ScopeName, order?: RecordingOrder): void {
    const guildId = scope.slice("guild:".length);
    const own = this.#in(scope.startsWith("guild:") ? guildId : undefined);
    for (const [take, done] of own.filter(([{ saved }]) => saved.order.id !== order?.id)) {
      take.end("stopped");
      const forget = (): void => {
        if (!take.saved.isOver) return;
        this.#services.journal.set(TAKE_KEY + take.saved.order.id, undefined);
        this.#takes.delete(take);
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
    for (const take of this.#takes.keys()) if (take.saved.order.id === id) take.end("stopped");
  }

  hear({ type, data, session }: Dispatch): void {
    if (type !== "VOICE_STATE_UPDATE" && type !== "VOICE_SERVER_UPDATE") return;
    for (const [take] of this.#in((data as { guild_id?: string }).guild_id)) take.call.hear(type, data, session);
  }

  /** Leaves the channels, and journals what has been heard. */
  async pause(): Promise<void> {
    this.#isPaused = true;
    for (const take of this.#takes.keys()) take.end();
    await Promise.all(this.#takes.values());
  }

  #in(guildId: string | undefined): [Take, Promise<unknown>][] {
    return [...this.#takes].filter(([{ saved }]) => saved.guildId === guildId);
  }

  #start(saved: SavedTake): void {
    const { guildId } = saved;
    const take = new Take(
      this.#services,
      this.#outbox,
      {
        group: this.#group,
        botId: this.#botId,
        session: () => this.#gateway.shardOf(guildId)?.session?.sessionId,
        send: (payload) => this.#gateway.send(guildId, payload),
      },
      saved,
    );
    // A bot has one voice connection in a guild, so the last recording must have left.
    const earlier = Promise.all(this.#in(guildId).map(([, done]) => done));
    this.#takes.set(take, earlier.then(() => take.run()).catch(this.#services.fail));
  }
}
