import { setTimeout as sleep } from "node:timers/promises";
import { containerOf } from "../../src/protocol/audio/index.ts";
import {
  type EndReason,
  type Gap,
  MAX_SPEAKERS,
  RECORDING_EVENT,
  type RecordingBulletin,
  type RecordingOrder,
  type StartFailure,
} from "../../src/protocol/index.ts";
import type { Outbox } from "../delivery/outbox.ts";
import { reasonOf } from "../fatal.ts";
import type { BridgeServices } from "../services.ts";
import type { Attendee, CallSeat, Calls } from "./calls.ts";
import { tryEncoder } from "./encoders.ts";
import { loadPackages, MISSING_PACKAGES, type Packages } from "./packages.ts";
import { SAMPLES_PER_MS } from "./timeline.ts";
import { SpeakerTrack } from "./track.ts";

export const RECORDING_KEY = "recording:";
/** How long after the end of a chunk of audio the bridge waits for late packets, before it encodes the chunk. */
const HOLD_MS = 600;
/**
 * After a restart of the bridge, a recording resumes only if its saved audio ended at most this long ago. Otherwise the
 * recording ends, since the people in the channel would not expect the bot back.
 */
const MAX_AWAY_MS = 300_000;

/** What the journal keeps of a recording, in the same transaction as its bulletins. This is a stored format. */
export interface SavedRecording {
  guildId: string;
  order: RecordingOrder;
  /** When the recording began, in Unix milliseconds. It is absent until the bot can first hear the channel. */
  startedAt?: number;
  /** How many milliseconds from the start of the recording have been encoded and journaled. */
  through: number;
  bytes: number;
  speakers: string[];
  /** The start and the cause of the present stretch in which the bot cannot hear the channel, if there is one. */
  gap?: Omit<Gap, "to"> | undefined;
  /** The gateway session with which the bot is in the channel. */
  session?: string | undefined;
  /** The scope has been told that the recording is over, and has yet to withdraw its order. */
  isOver?: boolean;
}

type Bulletin = RecordingBulletin extends infer Each ? (Each extends unknown ? Omit<Each, "id"> : never) : never;

/** The bridge's side of one recording: it hears the call, and cuts it into chunks. */
export class ActiveRecording {
  readonly saved: SavedRecording;
  readonly seat: CallSeat;
  readonly #services: BridgeServices;
  readonly #outbox: Outbox;
  readonly #tracks = new Map<string, SpeakerTrack>();
  readonly #over = new AbortController();
  /** Why the recording ends. It stays `undefined` if the recording is only suspended until the bridge restarts. */
  #reason: EndReason | undefined;
  /** When the recording began, by `performance.now()`. */
  #origin = 0;

  constructor(services: BridgeServices, outbox: Outbox, calls: Calls, saved: SavedRecording) {
    this.#services = services;
    this.#outbox = outbox;
    this.seat = calls.seat({ guildId: saved.guildId, channelId: saved.order.channelId }, saved.session);
    this.saved = saved;
  }

  /**
   * Ends the recording, unless it is ending already. Without a reason it is only suspended: the audio so far is
   * journaled, and the recording resumes after a restart.
   */
  end(reason?: EndReason): void {
    if (this.#over.signal.aborted) return;
    this.#reason = reason;
    this.#over.abort();
  }

  async run(): Promise<void> {
    const { saved } = this;
    if (saved.isOver) return this.seat.leave();
    const away = saved.startedAt === undefined ? undefined : Date.now() - saved.startedAt - saved.through;
    if (away === undefined ? saved.order.begun : away > MAX_AWAY_MS) return this.#conclude("bridge-lost");
    if (away !== undefined) {
      this.#origin = performance.now() - saved.through - Math.max(0, away);
      saved.gap ??= { from: saved.through, reason: "bridge-restart" };
    }

    const packages = await this.#prepare();
    if (typeof packages === "string") return this.#conclude("bridge-failed", packages);
    const begun = Promise.withResolvers<void>();
    const listener = this.#listener(packages, begun.resolve);
    const called = this.seat
      .run(packages.voice, listener, away !== undefined, this.#over.signal)
      .then(({ reason }) => this.end(reason));
    if (away === undefined) await Promise.race([begun.promise, called]);
    try {
      if (saved.startedAt !== undefined) await this.#record();
    } catch (error) {
      this.#log(
        "error",
        "recording-failed",
        `A chunk could not be encoded (${reasonOf(error)}), so the recording ends.`,
      );
      this.#stopFor("bridge-failed");
    }
    await called;
    for (const track of this.#tracks.values()) track.close();
    if (this.#reason) this.#conclude(this.#reason, "cannot-join");
    else this.#tell();
  }

  get #position(): number {
    return Math.round(performance.now() - this.#origin);
  }

  async #prepare(): Promise<Packages | StartFailure> {
    let failure: StartFailure = "missing-packages";
    try {
      const packages = await loadPackages();
      failure = "missing-ffmpeg";
      await tryEncoder(this.saved.order, packages.opus);
      return packages;
    } catch (error) {
      const fix =
        failure === "missing-ffmpeg"
          ? `Recording as ${this.saved.order.format} needs ffmpeg on this host's PATH`
          : `Recording needs ${MISSING_PACKAGES}`;
      this.#log("error", failure, `${fix} (${reasonOf(error)}).`);
      return failure;
    }
  }

  #listener({ opus }: Packages, onBegun: () => void): Attendee {
    const { saved } = this;
    const { packets } = this.#services.counters;
    const { users, except } = saved.order;
    const damaged = (): void => void packets.damaged++;
    const ears: Attendee["ears"] = {
      damaged,
      wants: (userId) =>
        (users?.includes(userId) ?? true) &&
        !except.includes(userId) &&
        (saved.speakers.length < MAX_SPEAKERS || saved.speakers.includes(userId)),
      packet: (userId, packet) => {
        if (saved.startedAt === undefined) return;
        if (!saved.speakers.includes(userId)) saved.speakers.push(userId);
        const track = this.#tracks.get(userId) ?? new SpeakerTrack(opus, saved.order, damaged);
        this.#tracks.set(userId, track);
        const now = Math.round(packet.receivedAt - this.#origin) * SAMPLES_PER_MS;
        packets[track.timeline.add(packet, now) ? "kept" : "late"]++;
      },
    };
    return {
      ears,
      up: () => {
        if (saved.startedAt !== undefined) return this.#closeGap(this.#position);
        this.#origin = performance.now();
        saved.startedAt = Date.now();
        this.#tell({ is: "begun", at: saved.startedAt });
        this.#log("info", "recording-begun", "A recording has begun.");
        onBegun();
      },
      down: (why, since) => {
        if (saved.startedAt !== undefined)
          saved.gap ??= { from: Math.max(0, Math.round(since - this.#origin)), reason: "connection-lost" };
        this.#log("warn", "voice-down", `The voice connection is down: ${why}.`);
      },
    };
  }

  async #record(): Promise<void> {
    const { saved } = this;
    const { chunkMs, maxMs } = saved.order;
    const { signal } = this.#over;
    while (saved.through < maxMs) {
      const to = Math.min(saved.through + chunkMs, maxMs);
      await sleep(Math.max(0, to + HOLD_MS - this.#position), undefined, { signal }).catch(() => {});
      if (signal.aborted) break;
      if (!(await this.#cut(to))) return;
    }
    this.end("time-limit");

    const { frameMs } = containerOf(saved.order);
    const ends = [...this.#tracks.values()].map(({ timeline }) => timeline.end / SAMPLES_PER_MS);
    const end = Math.min(maxMs, Math.ceil(Math.max(saved.gap?.from ?? this.#position, ...ends) / frameMs) * frameMs);
    while (saved.through < end && !this.#services.stopped.aborted)
      if (!(await this.#cut(Math.min(saved.through + chunkMs, end)))) return;
  }

  /**
   * Encodes each speaker's audio from the end of the last chunk up to `to`, and journals it for the scope. If that
   * would exceed the recording's or the journal's size limit, it journals nothing, ends the recording and returns
   * false.
   */
  async #cut(to: number): Promise<boolean> {
    const { saved } = this;
    const start = saved.through;
    const files: [userId: string, file: Uint8Array][] = [];
    for (const [userId, track] of this.#tracks) {
      const file = await track.cut(start, to);
      if (file) files.push([userId, file]);
    }
    const bytes = files.reduce((sum, [, { length }]) => sum + length, 0);
    if (saved.bytes + bytes > saved.order.maxBytes) return this.#stopFor("size-limit");
    if (bytes > 0 && !this.#outbox.hasRoom((bytes * 4) / 3)) return this.#stopFor("bridge-full");
    saved.through = to;
    saved.bytes += bytes;
    this.#tell(
      ...files.map(([userId, file], index): Bulletin => {
        const through = index === files.length - 1 ? to : start;
        const data = Buffer.from(file.buffer, file.byteOffset, file.length).toString("base64");
        return { is: "chunk", userId, start, duration: to - start, through, data };
      }),
    );
    return true;
  }

  /**
   * Ends the recording after its last audio was lost, and returns false. Unlike `end`, it overrides an earlier reason.
   */
  #stopFor(reason: EndReason): false {
    this.#over.abort();
    this.#reason = reason;
    return false;
  }

  #closeGap(to: number): void {
    const { gap } = this.saved;
    this.saved.gap = undefined;
    if (gap && gap.from < to) this.#tell({ is: "gap", gap: { ...gap, to } });
  }

  /**
   * Gives up the recording's share in the call, and tells the scope why the recording is over. If it never began, any
   * `failure` is reported instead of `reason`.
   */
  #conclude(reason: EndReason, failure?: StartFailure): void {
    const { saved } = this;
    void this.seat.leave();
    this.#closeGap(saved.through);
    saved.isOver = true;
    if (failure && saved.startedAt === undefined) return this.#tell({ is: "failed", reason: failure });
    this.#tell({ is: "ended", reason, duration: saved.through });
    this.#log("info", "recording-ended", `A recording has ended: ${reason}.`);
  }

  #tell(...bulletins: Bulletin[]): void {
    const { guildId, order } = this.saved;
    this.#services.act(() => {
      for (const bulletin of bulletins) {
        const envelope = { key: order.id, type: RECORDING_EVENT, data: { ...bulletin, id: order.id }, epoch: "" };
        this.#outbox.put(`guild:${guildId}`, envelope);
      }
      this.saved.session = this.seat.session;
      this.#services.journal.set(RECORDING_KEY + order.id, this.saved);
    });
  }

  #log(level: "info" | "warn" | "error", event: string, message: string): void {
    this.#services.log(level, event, message, { guildId: this.saved.guildId, channelId: this.saved.order.channelId });
  }
}
