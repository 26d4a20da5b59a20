import { type APIGuildMember, type GatewayGuildMembersChunkDispatchData, GatewayOpcodes } from "discord-api-types/v10";
import type { Gateway } from "../../gateway/gateway.ts";
import type { Dispatch, Shard } from "../../gateway/shard.ts";
import { Pace } from "../../pace.ts";
import type { Services } from "../../services.ts";

const NONCE = "edgecog missed ";
/** Discord gives so many members for one request, and needs no privileged intent for that. */
const AT_ONCE = 100;
const ANSWER_MS = 10_000;
/** A shard asks once a second, after so many at once. That is about half of what the gateway allows. */
const BURST = 20;

/** A member as a message's event has it. */
export type Author = Omit<APIGuildMember, "user">;

/** Asks the gateway for the members who wrote messages, since a fetched message has only its user. */
export class Members {
  readonly #services: Services;
  readonly #gateway: Gateway;
  readonly #paces = new WeakMap<Shard, Pace>();
  /** By nonce. */
  readonly #asked = new Map<string, (members: APIGuildMember[]) => void>();

  constructor(services: Services, gateway: Gateway) {
    this.#services = services;
    this.#gateway = gateway;
  }

  /** The result lacks the users who have left the guild. It rejects if the gateway does not answer. */
  async find(guildId: string, userIds: string[]): Promise<Map<string, Author>> {
    const found = new Map<string, Author>();
    for (const left = [...new Set(userIds)]; left.length > 0; )
      for (const { user, ...member } of await this.#ask(guildId, left.splice(0, AT_ONCE))) found.set(user.id, member);
    return found;
  }

  /** Takes an answer to what this or an earlier bridge has asked, and gives false for any other event. */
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
