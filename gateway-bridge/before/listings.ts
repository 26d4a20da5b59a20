import { type APIGuildMember, GatewayIntentBits, GatewayOpcodes } from "discord-api-types/v10";
import { reasonOf } from "../fatal.ts";
import type { Gateway } from "../gateway/gateway.ts";
import type { Rest } from "../gateway/rest.ts";
import type { Dispatch } from "../gateway/shard.ts";
import type { BridgeServices } from "../services.ts";
import type { BeforeCache } from "./before.ts";

const NONCE = "edgecog before";
/**
 * The number of guilds whose members, roles and channels may be requested in one burst. After that the rate is one
 * guild a second, which leaves half of the gateway's send limit for other payloads.
 */
const BURST = 20;
/** How often every guild is checked for cached lists of members, roles or channels that are old or never arrived. */
const REVIEW_MS = 30 * 60_000;

/** The fields that are read from a GUILD_MEMBERS_CHUNK or a RATE_LIMITED event. */
interface MembersAnswer {
  guild_id: string;
  nonce?: string;
  members: APIGuildMember[];
  chunk_index: number;
  chunk_count: number;
  retry_after: number;
  meta?: { guild_id: string; nonce?: string };
}

/**
 * Fills the `before` cache with the members, roles and channels that no event has brought. Each list is fetched again
 * before it expires from the cache.
 */
export class Listings {
  readonly #services: BridgeServices;
  readonly #gateway: Gateway;
  readonly #rest: Rest;
  readonly #before: BeforeCache;
  readonly #queue = new Set<string>();
  #allowance = BURST;
  /** The number of REST requests in flight. A rate limit can hold them up for long, so `#ask` bounds them. */
  #fetching = 0;

  constructor(
    services: BridgeServices,
    gateway: Gateway,
    rest: Rest,
    before: BeforeCache,
    joined: () => Iterable<string>,
  ) {
    this.#services = services;
    this.#gateway = gateway;
    this.#rest = rest;
    this.#before = before;
    before.onStale = (guild) => this.#add([guild]);
    const review = (): void => {
      this.#add(joined());
      services.later(REVIEW_MS, review);
    };
    review();
  }

  /**
   * Caches the members that the gateway sends in answer to this class's request, or schedules a retry if the request
   * was rate-limited. Returns true for such an answer, which must not be routed, and false for any other event.
   */
  take({ type, data }: Dispatch): boolean {
    const { guild_id, nonce, members, chunk_index, chunk_count, retry_after, meta } = data as MembersAnswer;
    if (type === "RATE_LIMITED" && meta?.nonce === NONCE) {
      this.#services.later(retry_after * 1000, () => this.#add([meta.guild_id]));
      return true;
    }
    if (type !== "GUILD_MEMBERS_CHUNK" || nonce !== NONCE) return false;
    this.#before.list(guild_id, "member", members, ({ user }) => user.id);
    if (chunk_index === chunk_count - 1) this.#before.noteListed(guild_id, "member");
    return true;
  }

  /** Allows one more guild's lists to be requested, and sends the requests that are due. Call it once a second. */
  tick(): void {
    this.#allowance = Math.min(BURST, this.#allowance + 1);
    this.#ask();
  }

  #add(guilds: Iterable<string>): void {
    for (const guild of guilds)
      if (this.#before.kindsIn(guild).length > 0 && this.#gateway.serves(guild)) this.#queue.add(guild);
    this.#ask();
  }

  #ask(): void {
    const { clock, settings } = this.#services;
    for (const guild of this.#queue) {
      if (this.#allowance < 1 || this.#fetching >= 2 * BURST) return;
      const shard = this.#gateway.shardOf(guild);
      if (!shard) continue;
      this.#queue.delete(guild);
      const due = this.#before
        .kindsIn(guild)
        .filter(
          (kind) =>
            kind !== "message" &&
            kind !== "voice" &&
            (this.#before.kept.get(guild, "listed", kind)?.at ?? 0) < clock.now() - settings.beforeMs / 2,
        );
      if (due.length > 0) this.#allowance--;
      for (const kind of due) {
        if (kind === "role" || kind === "channel") void this.#fetch(guild, kind);
        else if (shard.spec.intents & GatewayIntentBits.GuildMembers)
          shard.send({
            op: GatewayOpcodes.RequestGuildMembers,
            d: { guild_id: guild, query: "", limit: 0, nonce: NONCE },
          });
      }
    }
  }

  /** Fetches a guild's roles or channels into the cache. A failed fetch is logged, and retried within `REVIEW_MS`. */
  async #fetch(guild: string, kind: "role" | "channel"): Promise<void> {
    const { clock, act, log } = this.#services;
    const asOf = clock.now();
    this.#fetching++;
    try {
      const things = await this.#rest.list<{ id: string }>(`/guilds/${guild}/${kind}s`);
      act(() => {
        this.#before.list(guild, kind, things, ({ id }) => id, asOf);
        this.#before.noteListed(guild, kind);
      });
    } catch (error) {
      const news = `The ${kind}s of guild ${guild} could not be fetched (${reasonOf(error)}), so listeners may get no \`before\` for them.`;
      act(() => log("warn", "listing-failed", `${news} The bridge tries again within ${REVIEW_MS / 60_000} minutes.`));
    } finally {
      this.#fetching--;
    }
  }
}
