import { generateKeyPairSync, sign } from "node:crypto";
import { createRequire } from "node:module";
import type { DAVESession } from "@snazzah/davey";

export const DAVE_VERSION = 1;
/**
 * The user id of a made-up first member of the encryption group. That member commits every change of the group's
 * members. On Discord that is done by whichever client is quickest.
 */
const FOUNDER = "1";
const APPEND = 0;
const AUDIO = 0;

/**
 * A call's end-to-end encryption. The local users are members of a real MLS group (RFC 9420). This class also plays
 * Discord's part, as the external sender that proposes who may join. Nobody is ever removed.
 */
export class DaveGroup {
  /**
   * The public key and credential with which Discord, as MLS's external sender, proposes new members. The voice server
   * sends them to the bot.
   */
  readonly externalSender: Buffer;
  readonly #channelId: string;
  readonly #keys = generateKeyPairSync("ec", { namedCurve: "P-256" });
  readonly #members = new Map<string, DAVESession>();
  readonly #founder: DAVESession;

  constructor(channelId: string) {
    this.#channelId = channelId;
    const point = this.#keys.publicKey.export({ format: "der", type: "spki" }).subarray(-65);
    const basicCredential = Buffer.concat([Buffer.from([0, 1]), vector(Buffer.from([0]))]);
    this.externalSender = Buffer.concat([vector(point), basicCredential]);
    this.#founder = this.#sessionOf(FOUNDER);
  }

  has(userId: string): boolean {
    return this.#members.has(userId);
  }

  encrypt(userId: string, opus: Buffer): Buffer {
    return this.#members.get(userId)?.encryptOpus(opus) ?? opus;
  }

  /** Decrypts a user's audio frame as another member of the call would. Returns `undefined` if that fails. */
  decrypt(userId: string, frame: Buffer): Buffer | undefined {
    try {
      return this.#founder.decrypt(userId, AUDIO, frame);
    } catch {
      return undefined;
    }
  }

  /**
   * Adds local users, and optionally the bot, to the encryption group. Send the returned `welcome` to a bot that is
   * joining, and `proposals` and `commit` to a bot that is already a member.
   */
  add(
    userIds: string[],
    bot?: { id: string; keyPackage: Buffer },
  ): { proposals: Buffer; commit: Buffer; welcome: Buffer } {
    const joining = new Map(userIds.map((id) => [id, this.#sessionOf(id)]));
    const keyPackages = [...joining.values()].map((session) => session.getSerializedKeyPackage());
    const proposals = vector(
      Buffer.concat([...keyPackages, ...(bot ? [bot.keyPackage] : [])].map((item) => this.#propose(item))),
    );
    const { commit, welcome } = this.#founder.processProposals(APPEND, proposals) as {
      commit: Buffer;
      welcome: Buffer;
    };
    this.#founder.processCommit(commit);
    for (const member of this.#members.values()) {
      member.processProposals(APPEND, proposals);
      member.processCommit(commit);
    }
    for (const [id, session] of joining) {
      session.processWelcome(welcome);
      this.#members.set(id, session);
    }
    return { proposals: Buffer.concat([Buffer.from([APPEND]), proposals]), commit, welcome };
  }

  #sessionOf(userId: string): DAVESession {
    // @snazzah/davey is loaded through @discordjs/voice, whose dependency it is. Only a bot that has @discordjs/voice
    // gets here.
    const load = createRequire(createRequire(import.meta.url).resolve("@discordjs/voice"));
    const { DAVESession: Session } = load("@snazzah/davey") as typeof import("@snazzah/davey");
    const session = new Session(DAVE_VERSION, userId, this.#channelId);
    session.setExternalSender(this.externalSender);
    return session;
  }

  /**
   * Returns the signed MLS message in which Discord, as external sender 0, proposes to add the owner of `keyPackage` to
   * the group.
   */
  #propose(keyPackage: Buffer): Buffer {
    const content = Buffer.concat([
      Buffer.from([0, 1, 0, 1]),
      ...[vector(uint64(BigInt(this.#channelId))), uint64(this.#founder.epoch ?? 0n)],
      ...[Buffer.from([2, 0, 0, 0, 0]), vector(Buffer.alloc(0)), Buffer.from([2, 0, 1]), keyPackage],
    ]);
    const signed = Buffer.concat([vector(Buffer.from("MLS 1.0 FramedContentTBS")), vector(content)]);
    return Buffer.concat([content, vector(sign("sha256", signed, this.#keys.privateKey))]);
  }
}

function uint64(value: bigint): Buffer {
  const bytes = Buffer.alloc(8);
  bytes.writeBigUInt64BE(value);
  return bytes;
}

/**
 * Returns `content` prefixed with its length, as an MLS vector. The length takes 1, 2 or 4 bytes, and its first two
 * bits say how many.
 */
function vector(content: Buffer): Buffer {
  const kind = [2 ** 6, 2 ** 14, Number.POSITIVE_INFINITY].findIndex((limit) => content.length < limit);
  const length = Buffer.alloc(2 ** kind);
  length.writeUIntBE(kind * 2 ** (8 * length.length - 2) + content.length, 0, length.length);
  return Buffer.concat([length, content]);
}
