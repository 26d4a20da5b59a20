import type { VoiceReceiver } from "@discordjs/voice";
import { OPUS_SILENCE } from "../../src/protocol/audio/index.ts";

const RTP_HEADER_BYTES = 12;
const OPUS_PAYLOAD_TYPE = 120;
const DAVE_MARKER = Buffer.from([0xfa, 0xfa]);
/**
 * A speaker's first packets can come before Discord has said which user sends them. This is the maximum number of
 * packets that wait for that. Beyond it, the oldest is dropped.
 */
const MAX_UNCLAIMED = 200;
/**
 * The number of undecryptable packets in a row, two seconds of speech, after which the bridge reconnects. DAVE,
 * Discord's end-to-end encryption, tries to recover by itself after 36 failures, but does not always succeed.
 */
const MAX_FAILURES = 100;

/** One RTP packet of Opus. */
export interface Packet {
  ssrc: number;
  sequence: number;
  /** When the packet's audio begins, in 48 kHz samples on the sender's clock. */
  timestamp: number;
  opus: Uint8Array;
  /** When the packet was received, by `performance.now()`. */
  receivedAt: number;
}

export interface PacketListener {
  /** Whether this user is being recorded. The packets of other users are not even decrypted. */
  wants(userId: string): boolean;
  packet(userId: string, packet: Packet): void;
  damaged(): void;
}

/** Receives the signs of whether a voice connection works. */
export interface Pulse {
  heard(at: number): void;
  /** Called when `MAX_FAILURES` packets in a row could not be decrypted. `since` is when the first of them came. */
  garbled(since: number): void;
}

interface Decrypting {
  parsePacket(message: Buffer, mode: unknown, nonce: unknown, key: unknown, userId: string): Buffer | null;
}

/**
 * Passes a receiver's packets to `listener`. It replaces the receiver's own streams, which drop the timestamps that
 * give silence its length, and which one damaged packet destroys. The receiver still does all decryption, including
 * DAVE.
 */
export function hearPackets(receiver: VoiceReceiver, listener: PacketListener, pulse: Pulse): void {
  let failures: number[] = [];
  let unclaimed: [message: Buffer, receivedAt: number][] = [];
  const hear = (message: Buffer, receivedAt: number): void => {
    if (message.length <= RTP_HEADER_BYTES || (message.readUInt16BE(0) & 0xc0_7f) !== (0x80_00 | OPUS_PAYLOAD_TYPE))
      return;
    if (failures.length < MAX_FAILURES) pulse.heard(receivedAt);
    const ssrc = message.readUInt32BE(8);
    const userId = receiver.ssrcMap.get(ssrc)?.userId;
    const { encryptionMode, nonceBuffer, secretKey } = receiver.connectionData;
    if (!userId || !secretKey) {
      if (unclaimed.push([message, receivedAt]) > MAX_UNCLAIMED) unclaimed.shift();
      return;
    }
    if (!listener.wants(userId)) return;
    let opus: Buffer | null;
    try {
      opus = (receiver as unknown as Decrypting).parsePacket(message, encryptionMode, nonceBuffer, secretKey, userId);
    } catch {
      opus = null;
    }
    // Until it has the group's keys, the receiver passes frames on still encrypted. They would decode as loud noise.
    if (!opus?.length || opus.subarray(-2).equals(DAVE_MARKER)) {
      if (failures.push(receivedAt) === MAX_FAILURES) pulse.garbled(failures[0] ?? receivedAt);
      return listener.damaged();
    }
    // Silence is sent unencrypted, so it does not prove that decryption works.
    if (opus.length > OPUS_SILENCE.length) failures = [];
    listener.packet(userId, {
      ssrc,
      sequence: message.readUInt16BE(2),
      timestamp: message.readUInt32BE(4),
      opus,
      receivedAt,
    });
  };
  const claim = (): void => {
    const waiting = unclaimed;
    unclaimed = [];
    for (const [message, receivedAt] of waiting) if (receivedAt > performance.now() - 2000) hear(message, receivedAt);
  };
  receiver.onUdpMessage = (message) => hear(message, performance.now());
  receiver.ssrcMap.on("create", claim).on("update", claim);
}
