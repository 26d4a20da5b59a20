import type { PlayingOrder, ScopeInterest, ScopeName } from "../../../src/protocol/index.ts";
import type { BridgeFeature, BridgeParts } from "../../feature.ts";
import type { Dispatch } from "../../gateway/shard.ts";
import type { Calls } from "../calls.ts";
import { PLAYING_KEYS, Playing, type PlayingProgress } from "./playing.ts";
import type { Fetch } from "./sound.ts";

/** Starts, updates and ends players, so that they match the guilds' orders. */
export class Players implements BridgeFeature {
  readonly #parts: BridgeParts;
  readonly #calls: Calls;
  readonly #fetch: Fetch;
  readonly #maxPlayers: number;
  /** Each player, with a promise that resolves when it has ended. */
  readonly #players = new Map<Playing, Promise<unknown>>();
  #isPaused = false;

  /** Resumes the journal's saved players without waiting for the Worker, which may be down. */
  constructor(parts: BridgeParts, calls: Calls, fetch: Fetch, maxPlayers: number) {
    this.#parts = parts;
    this.#calls = calls;
    this.#fetch = fetch;
    this.#maxPlayers = maxPlayers;
    const { journal, stopped } = parts.services;
    stopped.addEventListener("abort", () => void this.#pause());
    for (const progress of journal.list<PlayingProgress>(PLAYING_KEYS.progress)) {
      const order = journal.get<PlayingOrder>(PLAYING_KEYS.order + progress.id);
      if (order) this.#start(order, progress);
    }
  }

  health(): { players: number } {
    return { players: [...this.#players.keys()].filter(({ isActive }) => isActive).length };
  }

  stop(): Promise<void> | undefined {
    return this.health().players > 0 ? this.#pause() : undefined;
  }

  connected(scopes: Map<ScopeName, ScopeInterest>): void {
    for (const { progress } of this.#players.keys())
      if (!scopes.has(`guild:${progress.guildId}`)) this.withdraw(progress.id);
    for (const [scope, interest] of scopes) this.update(scope, interest);
  }

  update(scope: ScopeName, { playing: order }: Pick<ScopeInterest, "playing">): void {
    const guildId = /^guild:(.+)/.exec(scope)?.[1];
    const own = this.#in(guildId).map(([playing]) => playing);
    for (const { progress } of own) if (progress.id !== order?.id) this.withdraw(progress.id);
    if (!guildId || !order || this.#isPaused) return;
    const { id, channelId } = order;
    const known = own.find(({ progress }) => progress.id === id);
    if (known) known.update(order);
    else if (this.#parts.gateway.serves(guildId))
      this.#start(order, { guildId, id, channelId, ended: [] }).update(order);
  }

  withdraw(id: string): void {
    const { journal, act } = this.#parts.services;
    for (const [playing, done] of this.#players) {
      if (playing.progress.id !== id) continue;
      playing.end();
      const forget = (): void => {
        for (const key of Object.values(PLAYING_KEYS)) journal.set(key + id, undefined);
        this.#players.delete(playing);
      };
      void done.then(() => act(forget));
    }
  }

  hear({ type, data }: Dispatch): void {
    if (type !== "VOICE_STATE_UPDATE") return;
    for (const [playing] of this.#in((data as { guild_id?: string }).guild_id)) playing.countCompany();
  }

  /**
   * For a bridge that is stopping: leaves the channels, journals how far each track has got, and starts no more
   * players.
   */
  async #pause(): Promise<void> {
    this.#isPaused = true;
    for (const playing of this.#players.keys()) playing.end();
    await Promise.all(this.#players.values());
  }

  #in(guildId: string | undefined): [Playing, Promise<unknown>][] {
    return [...this.#players].filter(([{ progress }]) => progress.guildId === guildId);
  }

  #start(order: PlayingOrder, progress: PlayingProgress): Playing {
    const hasRoom = this.health().players < this.#maxPlayers;
    const playing = new Playing(this.#parts, this.#calls, this.#fetch, order, progress);
    const earlier = Promise.all(this.#in(progress.guildId).map(([, done]) => done));
    this.#players.set(playing, earlier.then(() => playing.run(hasRoom)).catch(this.#parts.services.fail));
    return playing;
  }
}
