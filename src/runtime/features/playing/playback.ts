import { Context } from "../../../context/index.ts";
import {
  type Envelope,
  PLAYING_EVENT,
  type PlayingBulletin,
  type ScopeInterest,
  type Tally,
} from "../../../protocol/index.ts";
import { PLAYBACK, type PlayerDefinition, type QueuedTrack, type TrackEndReason } from "../../../voice/playback.ts";
import type { DeliveryReceipt } from "../../scope/calls.ts";
import { type Erasure, type Feature, provide, type RunKind } from "../../scope/feature.ts";
import type { Scope } from "../../scope/scope.ts";
import { Queue } from "./queue.ts";

/** The reasons for a track's end that users or the bot's author have chosen. Any other reason is logged. */
const ORDINARY: TrackEndReason[] = ["finished", "skipped", "stopped", "unloaded", "alone", "idle", "disconnected"];

/** The input of a run of `onStart` or, if it has a reason, of `onEnd`. This is a stored format. */
interface TrackInput extends QueuedTrack {
  kind: "track";
  reason?: TrackEndReason | undefined;
}

/**
 * Plays audio. This feature is not in `FEATURES`: a player brings it, so that a bot without a player does not bundle
 * it.
 */
export class Playback implements Feature {
  readonly services = [
    provide(PLAYBACK, (run) => ({
      has: (name) => this.#scope.inventory.players.has(name),
      add: (wish) => {
        const standIn = { id: 1, title: wish.title, url: wish.url, userId: undefined, position: 0 };
        const detail = JSON.stringify([wish.title, wish.url]);
        return run.writeHere(`play ${wish.player}`, detail, () => this.#queue.add(wish), standIn);
      },
      control: (control) =>
        run.writeHere(`playing ${control.op}`, JSON.stringify(control), () => this.#queue.control(control)),
      read: (limit) =>
        run.readHere(`tracks ${limit}`, () => {
          const { channelId, isPaused, volume } = this.#queue.order ?? {};
          return { tracks: this.#queue.table.list(limit).map(({ track }) => track), channelId, isPaused, volume };
        }),
    })),
  ];
  readonly runs: { track: RunKind<TrackInput> } = {
    track: {
      describe: ({ player, origin }) => ({ origin, label: { player, ...origin } }),
      handler: ({ player, track, reason }) => {
        const extension = this.#scope.extensions.find(({ players }) => players.get(player));
        const { onStart, onEnd } = this.#optionsOf(player) ?? {};
        if (extension === undefined) return undefined;
        return {
          extension,
          run: (host) => (reason ? onEnd?.(new Context(host), track, reason) : onStart?.(new Context(host), track)),
        };
      },
      isUnique: true,
      hasLocalId: true,
      isUnattended: true,
    },
  };
  readonly #scope: Scope;
  readonly #queue: Queue;

  constructor(scope: Scope) {
    this.#scope = scope;
    this.#queue = new Queue(scope, (queued, reason) => this.#announce(queued, reason));
  }

  interest(): Pick<ScopeInterest, "playing"> {
    return { playing: this.#queue.order };
  }

  yieldVoice(channelId: string): boolean {
    return this.#queue.yieldVoice(channelId);
  }

  nextWake(): number | undefined {
    return this.#queue.next;
  }

  wake(time: number): void {
    this.#queue.wake(time);
  }

  isBusy(): boolean {
    return this.#queue.isStarting;
  }

  erase({ id, isWhole, isDry }: Erasure): Tally {
    const theirs = this.#queue.table.list(-1).filter(({ origin }) => isWhole || origin.userId === id);
    if (isWhole && !isDry) this.#queue.leave();
    else for (const queued of isDry ? [] : theirs) this.#queue.remove(queued);
    return { tracks: theirs.length };
  }

  takeAll(events: Envelope[]): Promise<DeliveryReceipt> | undefined {
    return events[0]?.type === PLAYING_EVENT
      ? this.#take(events.map(({ data }) => data as PlayingBulletin))
      : undefined;
  }

  async #take(bulletins: PlayingBulletin[]): Promise<DeliveryReceipt> {
    const { extensions, gate, db, runner } = this.#scope;
    await extensions.renew();
    await gate.pass(() => {
      for (const bulletin of bulletins) this.#queue.take(bulletin);
      db.commit();
    });
    await runner.catchUp();
    const ids = new Set(bulletins.map(({ id }) => id));
    return { late: 0, withdrawn: [...ids].filter((id) => id !== this.#queue.order?.id) };
  }

  #announce({ track, player, origin }: QueuedTrack, reason?: TrackEndReason): void {
    if (reason && !ORDINARY.includes(reason)) {
      const problem = `A track has ended with "${reason}". The bridge's log may say more.`;
      this.#scope.report("track-failed", problem, { level: "warn", player });
    }
    if (!this.#optionsOf(player)?.[reason ? "onEnd" : "onStart"]) return;
    // The run's id has a random part, since an erasure or an import can cause a track's id to be used again.
    const id = `track ${track.id} ${crypto.randomUUID().slice(0, 8)}`;
    this.#scope.enqueue<TrackInput>(id, { kind: "track", track, player, origin, reason });
  }

  #optionsOf(name: string): PlayerDefinition["options"] | undefined {
    return (this.#scope.inventory.players.get(name) as PlayerDefinition | undefined)?.options;
  }
}
