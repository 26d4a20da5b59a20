import { OPUS_SILENCE } from "../../src/protocol/audio/index.ts";
import type { Packet } from "./packets.ts";

export const SAMPLES_PER_MS = 48;
const FRAME = 20 * SAMPLES_PER_MS;
/**
 * How far, in samples, a packet's timestamp may be from its time of arrival after a pause in speech. Beyond that the
 * time of arrival is used, because some senders stop their clock during silence.
 */
const TOLERANCE = 200 * SAMPLES_PER_MS;
const MAX_AHEAD = 5000 * SAMPLES_PER_MS;
/**
 * The maximum number of buffered packets of one speaker, beyond which new packets are dropped. It is about three times
 * what the longest chunk of a recording has.
 */
const MAX_PACKETS = 10_000;

export interface PositionedPacket extends Packet {
  /** Where the packet's audio begins, in 48 kHz samples from the start of the recording. */
  at: number;
}

export function isSilence({ opus }: Packet): boolean {
  return opus.length === OPUS_SILENCE.length && OPUS_SILENCE.every((byte, n) => opus[n] === byte);
}

/**
 * Positions one speaker's packets on the recording's clock. During speech it follows their timestamps. After a pause it
 * uses the time that a packet was received, if the timestamp is too far from that.
 */
export class Timeline {
  #packets: PositionedPacket[] = [];
  #newest: PositionedPacket | undefined;
  /** The position up to which `take` has removed the packets. */
  #taken = 0;

  /** Where the newest packet ends, in 48 kHz samples from the start of the recording, or 0 before the first packet. */
  get end(): number {
    return this.#newest ? this.#newest.at + FRAME : 0;
  }

  /**
   * Adds a packet that was received at `now`, in samples from the start of the recording. Drops it and returns false if
   * `take` has already passed its position, if it is too far ahead, or if the buffer is full.
   */
  add(packet: Packet, now: number): boolean {
    const newest = this.#newest?.ssrc === packet.ssrc ? this.#newest : undefined;
    let at = newest ? newest.at + ((packet.timestamp - newest.timestamp) | 0) : Number.NEGATIVE_INFINITY;
    const steps = newest ? ((packet.sequence - newest.sequence) << 16) >> 16 : 1;
    // No packet is overtaken by a thousand others, so such a jump back means that the sender has restarted its count.
    const isNewest = steps > 0 || steps < -1000;
    const endsPause = !newest || isSilence(newest) || at < this.end - FRAME || at > this.end + TOLERANCE;
    const hasDrifted = endsPause && Math.abs(at - now) > TOLERANCE;
    if (isNewest && (at < this.#taken || hasDrifted)) at = Math.max(now, this.end, this.#taken);
    if (at < this.#taken || at > now + MAX_AHEAD || this.#packets.length >= MAX_PACKETS) return false;
    const positioned = { ...packet, at };
    this.#packets.push(positioned);
    if (isNewest) this.#newest = positioned;
    return true;
  }

  /** Removes and returns the packets that begin before `to`, in order and without duplicates. */
  take(to: number): PositionedPacket[] {
    const due = this.#packets.filter(({ at }) => at < to).sort((a, b) => a.at - b.at);
    this.#packets = this.#packets.filter(({ at }) => at >= to);
    this.#taken = to;
    return due.filter(({ at }, n) => at !== due[n - 1]?.at);
  }
}
