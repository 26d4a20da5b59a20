import { type Envelope, type Origin, originOf } from "../../src/protocol/index.ts";
import type { Journal } from "../delivery/journal.ts";
import type { Frame } from "../host.ts";
import { keyOf } from "./event-key.ts";

/** A message or a reaction that a new prefix or a new wait may yet ask for. Hardly any is, so it is kept unparsed. */
interface Recent {
  id: number;
  at: number;
  /** The tags of their ids. */
  guildId: number;
  channelId: number;
  epoch: string;
  frame: Frame;
}

/** Where the bot has just spoken or been spoken to. Long enough for a scope to crash and recover. */
const ACTIVE_MS = 60_000;
/** Everywhere else. Long enough for a frame to cross the control socket. */
const QUIET = { ms: 5_000, count: 1_000 };
/** A row of the journal holds a commit's frames, each ended by a byte that JSON cannot have. */
const SEPARATOR = 0x1e;
/** Few enough for the 2 MB that a row of a Durable Object can hold. */
const FRAMES_PER_ROW = 32;

const placeOf = ({ guildId, channelId }: Origin): string => guildId ?? channelId ?? "";
/** Tells most ids apart. The id itself would keep alive the whole text that it was cut from. */
const tagOf = (id = ""): number => Number(id.slice(-9));

/**
 * The last moments of conversation. A user can answer before the bridge hears that the bot is waiting, so the
 * bridge looks back whenever its interest grows. What was said where the bot is active survives a crash as well.
 */
export class RecentEvents {
  readonly #journal: Journal;
  readonly #activeUntil = new Map<string, number>();
  readonly #active: Recent[];
  readonly #quiet: Recent[] = [];
  readonly #count: number;
  #lastId: number;
  #savedId: number;
  /** Since when the interest has been current. Nothing expires before it has been so for a whole period. */
  #currentSince = Number.POSITIVE_INFINITY;

  constructor(journal: Journal, count: number) {
    this.#count = count;
    this.#journal = journal;
    this.#active = journal.held().flatMap(({ frames, ...row }) =>
      new TextDecoder()
        .decode(frames)
        .split(String.fromCharCode(SEPARATOR))
        .slice(0, -1)
        .map((text) => {
          const { t: type, d: data } = JSON.parse(text);
          const { guildId, channelId } = originOf(type, data);
          return { ...row, guildId: tagOf(guildId), channelId: tagOf(channelId), frame: text };
        }),
    );
    this.#lastId = this.#savedId = this.#active.at(-1)?.id ?? 0;
  }

  setCurrentSince(time: number): void {
    this.#currentSince = time;
  }

  markActive(origin: Origin, now: number): void {
    this.#activeUntil.set(placeOf(origin), now + ACTIVE_MS);
  }

  add(frame: Frame, epoch: string, origin: Origin, at: number): void {
    // After a restart, nothing is known of where the bot is active.
    const isActive = at < this.#currentSince + QUIET.ms || at < (this.#activeUntil.get(placeOf(origin)) ?? 0);
    const recent = {
      id: ++this.#lastId,
      at,
      guildId: tagOf(origin.guildId),
      channelId: tagOf(origin.channelId),
      epoch,
      frame,
    };
    (isActive ? this.#active : this.#quiet).push(recent);
    if (this.#quiet.length > QUIET.count * 1.25 || this.#active.length > this.#count * 1.25) this.expire(at);
  }

  /** Writes what is new into the transaction that holds the sequence numbers. */
  save(): void {
    const unsaved = this.#active.slice(this.#active.findLastIndex(({ id }) => id <= this.#savedId) + 1);
    this.#savedId = this.#lastId;
    for (const [epoch, group] of Map.groupBy(unsaved, (recent) => recent.epoch)) {
      while (group.length > 0) {
        const part = group.splice(0, FRAMES_PER_ROW);
        const { id, at } = part.at(-1) as Recent;
        this.#journal.hold({ id, at, epoch, frames: joined(part) });
      }
    }
  }

  /** What was said in a guild or a channel, in the order of arrival. */
  find(by: "guildId" | "channelId", id: string): { envelope: Envelope; origin: Origin; at: number }[] {
    const tag = tagOf(id);
    const fits = (recent: Recent): boolean => recent[by] === tag;
    return [...this.#active.filter(fits), ...this.#quiet.filter(fits)]
      .sort((a, b) => a.id - b.id)
      .flatMap(({ frame, epoch, at }) => {
        const { t: type, s: sequence, d: data } = JSON.parse(String(frame));
        const origin = originOf(type, data);
        return origin[by] === id
          ? { envelope: { key: keyOf(type, data, epoch, sequence), type, data, epoch }, origin, at }
          : [];
      });
  }

  expire(now: number): void {
    const trim = (list: Recent[], { ms, count }: typeof QUIET): Recent | undefined => {
      const kept = list.findIndex(({ at }) => Math.max(at, this.#currentSince) + ms > now);
      return list.splice(0, Math.max(kept < 0 ? list.length : kept, list.length - count)).at(-1);
    };
    trim(this.#quiet, QUIET);
    const last = trim(this.#active, { ms: ACTIVE_MS, count: this.#count });
    if (last) this.#journal.release(last.id);
    for (const [place, until] of this.#activeUntil) if (until < now) this.#activeUntil.delete(place);
  }
}

function joined(group: Recent[]): Uint8Array {
  const parts = group.map(({ frame }) => (typeof frame === "string" ? new TextEncoder().encode(frame) : frame));
  const bytes = new Uint8Array(parts.reduce((sum, { length }) => sum + length + 1, 0));
  let offset = 0;
  for (const part of parts) {
    bytes.set(part, offset);
    offset += part.length;
    bytes[offset++] = SEPARATOR;
  }
  return bytes;
}
