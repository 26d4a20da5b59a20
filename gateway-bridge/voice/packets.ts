import type { VoiceReceiver } from "@discordjs/voice";
import { OPUS_SILENCE } from "../../src/protocol/audio/index.ts";

const RTP_HEADER_BYTES = 12;
const OPUS_PAYLOAD_TYPE = 120;
const DAVE_MARKER = Buffer.from([0xfa, 0xfa]);
/** A speaker's first packets can outrun the word of whose they are. So many wait for it. */
const MAX_UNCLAIMED = 200;
/** Two seconds of speech. DAVE tries to recover by itself after 36, and cannot always. */
const MAX_FAILURES = 100;

/** One RTP packet of Opus. */
export interface Packet {
  ssrc: number;
  sequence: number;
  /** In 48 kHz samples, on the sender's clock. */
  timestamp: number;
  opus: Uint8Array;
  /** By `performance.now()`. */
  arrival: number;
}

export interface PacketListener {
  /** The audio of others is not even decrypted. */
  wants(userId: string): boolean;
  packet(userId: string, packet: Packet): void;
  damaged(): void;
}

export interface Pulse {
  heard(at: number): void;
  /** Nothing has been decrypted since then. */
  garbled(since: number): void;
}

interface Decrypting {
  parsePacket(message: Buffer, mode: unknown, nonce: unknown, key: unknown, userId: string): Buffer | null;
}

/**
 * Takes the place of the receiver's own streams, which leave out the timestamps that keep silence at its length,
 * and are destroyed by one damaged packet. Decryption, DAVE too, is still the receiver's.
 */
export function hearPackets(receiver: VoiceReceiver, listener: PacketListener, pulse: Pulse): void {
  let failures: number[] = [];
  let unclaimed: [message: Buffer, arrival: number][] = [];
  const hear = (message: Buffer, arrival: number): void => {
    if (message.length <= RTP_HEADER_BYTES || (message.readUInt16BE(0) & 0xc0_7f) !== (0x80_00 | OPUS_PAYLOAD_TYPE))
      return;
    if (failures.length < MAX_FAILURES) pulse.heard(arrival);
    const ssrc = message.readUInt32BE(8);
    const userId = receiver.ssrcMap.get(ssrc)?.userId;
    const { encryptionMode, nonceBuffer, secretKey } = receiver.connectionData;
    if (!userId || !secretKey) {
      if (unclaimed.push([message, arrival]) > MAX_UNCLAIMED) unclaimed.shift();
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
      if (failures.push(arrival) === MAX_FAILURES) pulse.garbled(failures[0] ?? arrival);
      return listener.damaged();
    }
    // Silence is sent unencrypted, and so proves nothing.
    if (opus.length > OPUS_SILENCE.length) failures = [];
    listener.packet(userId, {
      ssrc,
      sequence: message.readUInt16BE(2),
      timestamp: message.readUInt32BE(4),
      opus,
      arrival,
    });
  };
  const claim = (): void => {
    const waiting = unclaimed;
    unclaimed = [];
    for (const [message, arrival] of waiting) if (arrival > performance.now() - 2000) hear(message, arrival);
  };
  receiver.onUdpMessage = (message) => hear(message, performance.now());
  receiver.ssrcMap.on("create", claim).on("update", claim);
}
