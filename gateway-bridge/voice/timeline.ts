import { OPUS_SILENCE } from "../../src/protocol/audio/index.ts";
import type { Packet } from "./packets.ts";

export const SAMPLES_PER_MS = 48;
const FRAME = 20 * SAMPLES_PER_MS;
/** After a pause, a sender's clock is believed if it is this close to ours. Some stand still while they are silent. */
const TOLERANCE = 200 * SAMPLES_PER_MS;
const MAX_AHEAD = 5000 * SAMPLES_PER_MS;
/** Three times what the longest chunk has. */
const MAX_PACKETS = 10_000;

export interface Placed extends Packet {
  /** In 48 kHz samples from the start of the recording. */
  at: number;
}

export function isSilence({ opus }: Packet): boolean {
  return opus.length === OPUS_SILENCE.length && OPUS_SILENCE.every((byte, n) => opus[n] === byte);
}

/** Puts one speaker's packets on the recording's clock. Within speech their timestamps count, and between, their arrival. */
export class Timeline {
  #packets: Placed[] = [];
  #newest: Placed | undefined;
  /** What lies before has been taken. */
  #taken = 0;

  /** Where the last packet ends. */
  get end(): number {
    return this.#newest ? this.#newest.at + FRAME : 0;
  }

  /** `now` is when it arrived, on the recording's clock. False if it is too late or too early to be kept. */
  add(packet: Packet, now: number): boolean {
    const newest = this.#newest?.ssrc === packet.ssrc ? this.#newest : undefined;
    let at = newest ? newest.at + ((packet.timestamp - newest.timestamp) | 0) : Number.NEGATIVE_INFINITY;
    const steps = newest ? ((packet.sequence - newest.sequence) << 16) >> 16 : 1;
    // No packet is overtaken by a thousand others: its sender has begun to count anew.
    const isNewest = steps > 0 || steps < -1000;
    const endsPause = !newest || isSilence(newest) || at < this.end - FRAME || at > this.end + TOLERANCE;
    if (isNewest && (at < this.#taken || (endsPause && Math.abs(at - now) > TOLERANCE)))
      at = Math.max(now, this.end, this.#taken);
    if (at < this.#taken || at > now + MAX_AHEAD || this.#packets.length >= MAX_PACKETS) return false;
    const placed = { ...packet, at };
    this.#packets.push(placed);
    if (isNewest) this.#newest = placed;
    return true;
  }

  /** The packets that begin before `to`, in order, and each once. */
  take(to: number): Placed[] {
    const due = this.#packets.filter(({ at }) => at < to).sort((a, b) => a.at - b.at);
    this.#packets = this.#packets.filter(({ at }) => at >= to);
    this.#taken = to;
    return due.filter(({ at }, n) => at !== due[n - 1]?.at);
  }
}
