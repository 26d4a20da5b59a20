import { type APIGuild, RESTJSONErrorCodes } from "discord-api-types/v10";
import { DefinitionError } from "../../errors/index.ts";
import { timeOf } from "../../values/index.ts";
import type { Link } from "../link.ts";
import { highestFirst } from "../permissions.ts";
import { type Audited, audit } from "./audit.ts";
import { Channel } from "./channel.ts";
import { type IdLike, idOf } from "./id.ts";
import { type BanOptions, ban, Member, PartialMember } from "./member.ts";
import { Paged } from "./paged.ts";
import { Role } from "./role.ts";
import { PartialUser } from "./user.ts";

/**
 * The number of members that `members()` fetches in one step. Discord allows 1,000, but 1,000 members with many roles
 * would not fit in a step's result.
 */
const MEMBERS_IN_PAGE = 250;

function explainAccess(cause: unknown): never {
  if ((cause as { code?: unknown }).code !== RESTJSONErrorCodes.MissingAccess) throw cause;
  const fix = "If the bot is in that guild, turn on the Server Members intent under Bot in the Developer Portal.";
  throw new DefinitionError(`Discord refuses to list a guild's members. ${fix}`, { cause });
}

/** A guild of which only the id is known. That is enough for all its methods, and `fetch` gets the rest of its data. */
export class PartialGuild {
  readonly id: string;
  readonly #link: Link;

  constructor(link: Link, id: string) {
    this.#link = link;
    this.id = id;
  }

  get createdAt(): Date {
    return new Date(timeOf(this.id));
  }

  /** Returns the full guild, with its name and `raw` data, from the guild cache. */
  async fetch(): Promise<Guild> {
    return new Guild(this.#link, await this.#link.cached(this.id, "guild", (cache) => cache.guild()));
  }

  /** Returns the guild's roles from the guild cache, highest first. */
  async roles(): Promise<Role[]> {
    const roles = await this.#link.cached(this.id, "roles", async (cache) => (await cache.guild()).roles);
    return highestFirst(roles).map((role) => new Role(role, this.id));
  }

  /** Returns the guild's channels from the guild cache. Threads are not included. */
  async channels(): Promise<Channel[]> {
    const channels = await this.#link.cached(this.id, "channels", (cache) => cache.channels());
    return channels.map((raw) => new Channel(this.#link, raw));
  }

  /** Fetches a member from Discord. Returns `undefined` if the user is not in the guild. */
  async member(user: IdLike): Promise<Member | undefined> {
    return new PartialMember(this.#link, new PartialUser(this.#link, idOf(user)), this.id).fetch();
  }

  /**
   * Lists all members, oldest account first, for `for await` or `ctx.each`. Each page is a step. The bot needs the
   * Server Members intent, which you turn on in Discord's Developer Portal.
   */
  members(): Paged<Member> {
    return new Paged({
      name: `members of ${this.id}`,
      pageSize: MEMBERS_IN_PAGE,
      ask: async (after, limit) => {
        const members = await this.#link.api.guilds.getMembers(this.id, { after, limit }).catch(explainAccess);
        return members.map((raw) => new Member(this.#link, raw, this.id));
      },
    });
  }

  /** Returns the bot's own member in this guild. */
  async me(): Promise<Member> {
    return new Member(
      this.#link,
      await this.#link.cached(this.id, "me", (cache) => cache.me(this.#link.botId)),
      this.id,
    );
  }

  /** Bans a user, who does not have to be in the guild. */
  ban(user: IdLike, options: BanOptions = {}): Promise<void> {
    return ban(this.#link, this.id, user, options);
  }

  /** Lifts a user's ban. It throws a `DiscordAPIError` if the user is not banned. */
  unban(user: IdLike, options: Audited = {}): Promise<void> {
    return this.#link.api.guilds.unbanUser(this.id, idOf(user), audit(options));
  }
}

/** A guild, which Discord's app calls a server. */
export class Guild extends PartialGuild {
  /** Discord's payload of the guild. */
  readonly raw: APIGuild;

  constructor(link: Link, raw: APIGuild) {
    super(link, raw.id);
    this.raw = raw;
  }

  get name(): string {
    return this.raw.name;
  }

  get ownerId(): string {
    return this.raw.owner_id;
  }
}
