import { type APIGuildMember, GatewayIntentBits, GatewayOpcodes } from "discord-api-types/v10";
import { reasonOf } from "../fatal.ts";
import type { Gateway } from "../gateway/gateway.ts";
import type { Rest } from "../gateway/rest.ts";
import type { Dispatch } from "../gateway/shard.ts";
import type { Services } from "../services.ts";
import type { Before } from "./before.ts";

const NONCE = "edgecog before";
/** Guilds are asked about at one a second, after so many at once. That leaves half of what the gateway allows. */
const BURST = 20;
/** How often each guild's lists are looked over, for those that are old or never came. */
const REVIEW_MS = 30 * 60_000;

interface Answer {
  guild_id: string;
  nonce?: string;
  members: APIGuildMember[];
  chunk_index: number;
  chunk_count: number;
  retry_after: number;
  meta?: { guild_id: string; nonce?: string };
}

/** Asks Discord for the members, roles and channels that no event has brought, and again before they would be forgotten. */
export class Listings {
  readonly #services: Services;
  readonly #gateway: Gateway;
  readonly #rest: Rest;
  readonly #before: Before;
  readonly #queue = new Set<string>();
  #allowance = BURST;
  /** The lists that are being fetched. They can wait for long, as behind a rate limit. */
  #fetching = 0;

  constructor(services: Services, gateway: Gateway, rest: Rest, before: Before, joined: () => Iterable<string>) {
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

  /** Takes an answer to what it has asked, and gives false for any other event. */
  take({ type, data }: Dispatch): boolean {
    const { guild_id, nonce, members, chunk_index, chunk_count, retry_after, meta } = data as Answer;
    if (type === "RATE_LIMITED" && meta?.nonce === NONCE) {
      this.#services.later(retry_after * 1000, () => this.#add([meta.guild_id]));
      return true;
    }
    if (type !== "GUILD_MEMBERS_CHUNK" || nonce !== NONCE) return false;
    this.#before.list(guild_id, "member", members, ({ user }) => user.id);
    if (chunk_index === chunk_count - 1) this.#before.noteListed(guild_id, "member");
    return true;
  }

  /** To be called each second. */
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

  /** One that fails is tried again at the next review. */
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
