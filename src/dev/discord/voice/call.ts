import { createCipheriv, createDecipheriv, randomBytes, randomInt } from "node:crypto";
import type { Socket } from "node:dgram";
import { VoiceCloseCodes as Close, VoiceOpcodes as Op } from "discord-api-types/voice/v8";
import type { WebSocket } from "ws";
import { OPUS_SILENCE } from "../../../protocol/audio/index.ts";
import { DAVE_VERSION, DaveGroup } from "./dave.ts";

const MODE = "aead_aes256_gcm_rtpsize";
const [RTP_HEADER_BYTES, TAG_BYTES, NONCE_BYTES] = [12, 16, 4];
const SILENCE = Buffer.from(OPUS_SILENCE);

/** The voice connection that the gateway has granted to the bot. */
export interface VoiceGrant {
  guildId: string;
  channelId: string;
  botId: string;
  sessionId: string;
}

/** One user's RTP stream. */
export interface RtpSource {
  ssrc: number;
  sequence: number;
  /**
   * The stream's RTP timestamp at the moment when `performance.now()` was zero. Its packets' timestamps count on from
   * it.
   */
  epoch: number;
}

/** The bot's connection to one voice channel: its socket, its keys and its UDP address. */
export class LocalCall {
  readonly grant: VoiceGrant;
  readonly token = randomBytes(8).toString("hex");
  readonly ssrc = randomInt(2 ** 31);
  /** The address from which the bot sends UDP, once IP discovery has shown it. */
  address: { address: string; port: number } | undefined;
  readonly #udp: Socket;
  readonly #present: () => string[];
  readonly #key = randomBytes(32);
  readonly #announced = new Set<number>();
  #socket: WebSocket | undefined;
  #group: DaveGroup | undefined;
  #sequence = 0;
  #nonce = 0;
  #transition = 0;
  /**
   * Pending while the call's end-to-end encryption keys are being exchanged, and otherwise `undefined`. A local user
   * waits for it before starting to speak.
   */
  #secured: PromiseWithResolvers<void> | undefined;

  constructor(grant: VoiceGrant, udp: Socket, present: () => string[]) {
    this.grant = grant;
    this.#udp = udp;
    this.#present = present;
  }

  /** Resolves when no exchange of the call's encryption keys is under way. */
  async secured(): Promise<void> {
    while (this.#secured) await this.#secured.promise;
  }

  identify(socket: WebSocket, daveVersion: unknown): void {
    if (!(Number(daveVersion) >= DAVE_VERSION)) return socket.close(4017, "E2EE/DAVE protocol required");
    this.#attach(socket);
    this.#secured ??= Promise.withResolvers();
    this.#send(Op.Ready, { ssrc: this.ssrc, ip: "127.0.0.1", port: this.#udp.address().port, modes: [MODE] });
  }

  resume(socket: WebSocket): void {
    this.#attach(socket);
    this.#send(Op.Resumed, null);
  }

  receive(op: Op, data: { protocol?: string; data?: { mode?: string }; transition_id?: number }): void {
    if (op === Op.SelectProtocol) {
      if (data.protocol !== "udp") return this.close(Close.UnknownProtocol);
      if (data.data?.mode !== MODE) return this.close(Close.UnknownEncryptionMode);
      this.#send(Op.SessionDescription, {
        mode: MODE,
        secret_key: [...this.#key],
        dave_protocol_version: DAVE_VERSION,
      });
    } else if (op === Op.DaveTransitionReady && data.transition_id === this.#transition) {
      this.#send(Op.DaveExecuteTransition, { transition_id: this.#transition });
      this.#settle();
      this.admit();
    } else if (op !== Op.Speaking && op !== Op.DaveTransitionReady && op !== Op.DaveMlsInvalidCommitWelcome) {
      this.close(Close.UnknownOpcode);
    }
  }

  /**
   * Handles a binary message from the bot. Its key package starts a new encryption (MLS) group of the bot and the users
   * who are present. Anything else is ignored, including the bot's commits, since a local member commits every change.
   */
  receiveBinary(op: number, payload: Buffer): void {
    if (op !== Op.DaveMlsKeyPackage) return;
    const users = this.#present();
    this.#secured ??= Promise.withResolvers();
    this.#group = new DaveGroup(this.grant.channelId);
    this.#send(Op.ClientsConnect, { user_ids: users });
    this.#sendBinary(Op.DaveMlsExternalSender, this.#group.externalSender);
    this.#sendTransition(
      Op.DaveMlsWelcome,
      this.#group.add(users, { id: this.grant.botId, keyPackage: payload }).welcome,
    );
  }

  /**
   * Adds the users who have newly joined the channel to the call's encryption group, which starts an exchange of keys.
   * Does nothing before the group exists or during another exchange, after which it is called again.
   */
  admit(): void {
    const group = this.#group;
    const users = this.#present().filter((id) => !group?.has(id));
    if (!group || this.#secured || users.length === 0) return;
    this.#secured = Promise.withResolvers();
    const { proposals, commit } = group.add(users);
    this.#send(Op.ClientsConnect, { user_ids: users });
    this.#sendBinary(Op.DaveMlsProposals, proposals);
    this.#sendTransition(Op.DaveMlsAnnounceCommitTransition, commit);
  }

  left(userId: string): void {
    this.#send(Op.ClientDisconnect, { user_id: userId });
  }

  /**
   * Returns a user's audio frame as the datagram that Discord would send, or `undefined` if the user has no keys yet.
   */
  packet(userId: string, source: RtpSource, timestamp: number, opus: Buffer): Buffer | undefined {
    if (!this.#group?.has(userId)) return undefined;
    if (!this.#announced.has(source.ssrc)) this.#send(Op.Speaking, { user_id: userId, ssrc: source.ssrc, speaking: 1 });
    this.#announced.add(source.ssrc);
    // An RTP version 2 header with an extension of one word. The extension's own header is not encrypted.
    const header = Buffer.from([0x90, 120, ...Array(10).fill(0), 0xbe, 0xde, 0, 1]);
    header.writeUInt16BE(source.sequence % 2 ** 16, 2);
    header.writeUInt32BE(timestamp % 2 ** 32, 4);
    header.writeUInt32BE(source.ssrc, 8);
    const nonce = Buffer.alloc(12);
    nonce.writeUInt32BE(this.#nonce++);
    const cipher = createCipheriv("aes-256-gcm", this.#key, nonce).setAAD(header);
    const body = Buffer.concat([
      Buffer.from([0x10, 0xb0, 0, 0]),
      opus.equals(SILENCE) ? opus : this.#group.encrypt(userId, opus),
    ]);
    return Buffer.concat([header, cipher.update(body), cipher.final(), cipher.getAuthTag(), nonce.subarray(0, 4)]);
  }

  /** Returns the Opus frame in a datagram of the bot, or `undefined` if it is silence or cannot be decrypted. */
  frameIn(datagram: Buffer): Buffer | undefined {
    const nonce = Buffer.concat([datagram.subarray(-NONCE_BYTES)], 12);
    const decipher = createDecipheriv("aes-256-gcm", this.#key, nonce).setAAD(datagram.subarray(0, RTP_HEADER_BYTES));
    try {
      decipher.setAuthTag(datagram.subarray(-NONCE_BYTES - TAG_BYTES, -NONCE_BYTES));
      const frame = decipher.update(datagram.subarray(RTP_HEADER_BYTES, -NONCE_BYTES - TAG_BYTES));
      decipher.final();
      return frame.equals(SILENCE) ? undefined : this.#group?.decrypt(this.grant.botId, frame);
    } catch {
      return undefined;
    }
  }

  transmit(datagram: Buffer): void {
    if (this.address) this.#udp.send(datagram, this.address.port, this.address.address);
  }

  close(code: number): void {
    this.#socket?.close(code);
  }

  end(): void {
    this.close(Close.Disconnected);
    this.address = undefined;
    this.#settle();
  }

  #attach(socket: WebSocket): void {
    this.#socket = socket;
    socket.once("close", () => this.#settle());
  }

  #settle(): void {
    this.#secured?.resolve();
    this.#secured = undefined;
  }

  #send(op: Op, d: object | null): void {
    this.#socket?.send(JSON.stringify({ op, d, seq: ++this.#sequence }));
  }

  #sendBinary(op: Op, payload: Buffer): void {
    const sequence = ++this.#sequence;
    this.#socket?.send(Buffer.concat([Buffer.from([sequence >> 8, sequence, op]), payload]));
  }

  #sendTransition(op: Op, payload: Buffer): void {
    const id = ++this.#transition;
    this.#sendBinary(op, Buffer.concat([Buffer.from([id >> 8, id]), payload]));
  }
}
