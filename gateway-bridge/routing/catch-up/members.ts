import { type APIGuildMember, type GatewayGuildMembersChunkDispatchData, GatewayOpcodes } from "discord-api-types/v10";
import type { Gateway } from "../../gateway/gateway.ts";
import type { Dispatch, Shard } from "../../gateway/shard.ts";
import { Pace } from "../../pace.ts";
import type { BridgeServices } from "../../services.ts";

const NONCE = "edgecog missed ";
/** The maximum number of user ids in one request for members. Such a request needs no privileged intent. */
const AT_ONCE = 100;
const ANSWER_MS = 10_000;
/**
 * The number of requests for members that a shard may send in one burst. Then it sends one a second, which is half of
 * the gateway's limit.
 */
const BURST = 20;

/** A member in the form that a MESSAGE_CREATE event has. */
export type Author = Omit<APIGuildMember, "user">;

/** Asks the gateway for the members who wrote messages, since a fetched message has only its user. */
export class Members {
  readonly #services: BridgeServices;
  readonly #gateway: Gateway;
  readonly #paces = new WeakMap<Shard, Pace>();
  /** The callbacks of the open requests, keyed by nonce. */
  readonly #asked = new Map<string, (members: APIGuildMember[]) => void>();

  constructor(services: BridgeServices, gateway: Gateway) {
    this.#services = services;
    this.#gateway = gateway;
  }

  /** Returns the members, keyed by user id. Users who have left are absent. Rejects if the gateway does not answer. */
  async find(guildId: string, userIds: string[]): Promise<Map<string, Author>> {
    const found = new Map<string, Author>();
    for (const left = [...new Set(userIds)]; left.length > 0; )
      for (const { user, ...member } of await this.#ask(guildId, left.splice(0, AT_ONCE))) found.set(user.id, member);
    return found;
  }

  /**
   * Passes the gateway's answer to the `find` that asked for it. Returns true for any answer to this class's requests,
   * even one from before a restart, so that it is not routed. Returns false for other events.
   */
  take({ type, data }: Dispatch): boolean {
    if (type !== "GUILD_MEMBERS_CHUNK") return false;
    const { nonce = "", members } = data as GatewayGuildMembersChunkDispatchData;
    this.#asked.get(nonce)?.(members);
    return nonce.startsWith(NONCE);
  }

  async #ask(guild_id: string, user_ids: string[]): Promise<APIGuildMember[]> {
    const shard = this.#gateway.shardOf(guild_id);
    if (!shard) throw new Error("the guild's shard is not connected");
    const pace = this.#paces.get(shard) ?? new Pace(this.#services, BURST);
    this.#paces.set(shard, pace);
    await pace.turn(1000);
    const nonce = NONCE + crypto.randomUUID().slice(0, 8);
    const { promise, resolve, reject } = Promise.withResolvers<APIGuildMember[]>();
    const cancel = this.#services.later(ANSWER_MS, () => reject(new Error("the gateway did not list the authors")));
    this.#asked.set(nonce, resolve);
    shard.send({ op: GatewayOpcodes.RequestGuildMembers, d: { guild_id, user_ids, nonce } });
    return promise.finally(() => {
      cancel();
      this.#asked.delete(nonce);
    });
  }
}
