import { type APIChannel, type APIGuildMember, type APIUser, ChannelType } from "discord-api-types/v10";
import type { PermissionName } from "../../discord/permissions.ts";
import { formatDuration } from "../../values/duration.ts";
import { NotAllowed } from "./errors.ts";
import { type GuildChannel, holdsPosts } from "./payloads.ts";
import { setThreadMember } from "./threads.ts";
import type { World } from "./world.ts";

interface DeedRule {
  needs?: PermissionName;
  /** Whether a member who is timed out may still do this action. */
  whileTimedOut?: boolean;
  /** Whether the action is possible in an archived thread. If the thread is locked too, it needs Manage Threads. */
  whileArchived?: boolean;
  /** Whether the action is possible without Manage Threads in a thread that is locked but not archived. */
  whileLocked?: boolean;
}

/**
 * What each action of a person in a channel (a deed) requires, from "Threads" and "Permissions" in Discord's
 * documentation. Every deed also needs View Channel.
 */
const RULES = {
  write: { needs: "SendMessages", whileArchived: true },
  attach: { needs: "AttachFiles", whileArchived: true },
  reply: { needs: "ReadMessageHistory", whileArchived: true },
  edit: {},
  delete: { whileTimedOut: true, whileArchived: true, whileLocked: true },
  react: { needs: "ReadMessageHistory", whileLocked: true },
  slash: { needs: "SendMessages" },
  interact: { whileLocked: true },
} satisfies Record<string, DeedRule>;

export type Deed = keyof typeof RULES;

/** Discord's rules on what a person may do in a channel. */
export class PeopleRules {
  readonly #world: World;
  /**
   * When each user last wrote under each channel's slowmode. It is kept apart from the messages, because deleting the
   * message does not end the wait.
   */
  readonly #wroteAt = new Map<string, number>();
  /** The end of each member's time-out, keyed by guild and user. It is kept when the member leaves the guild. */
  readonly #timeouts = new Map<string, string | null | undefined>();

  constructor(world: World) {
    this.#world = world;
    world.on("dispatch", (type, data) => {
      const { guild_id, user, communication_disabled_until } = data as APIGuildMember & { guild_id: string };
      if (type === "GUILD_MEMBER_UPDATE") this.#timeouts.set(`${guild_id} ${user.id}`, communication_disabled_until);
      if (type !== "GUILD_MEMBER_REMOVE") return;
      for (const channel of world.guilds.get(guild_id)?.channels.values() ?? [])
        setThreadMember(world, channel, user.id, false);
    });
  }

  /**
   * Returns the member fields that a user keeps when they rejoin the guild, which is only the end of their time-out.
   */
  keptOf(user: APIUser, guildId: string): Partial<APIGuildMember> {
    return { communication_disabled_until: this.#timeouts.get(`${guildId} ${user.id}`) ?? null };
  }

  /** Returns the reason why the user may not do the action `deed` in the channel, or `undefined` if they may. */
  refusal(deed: Deed, { id, username }: APIUser, channel: APIChannel): string | undefined {
    const guild = this.#world.guildOf(channel);
    if (!guild) return undefined;
    const rule: DeedRule = RULES[deed];
    const member = guild.members.get(id);
    const granted = this.#world.permissions(id, channel);
    const { archived, locked } = (channel as GuildChannel).thread_metadata ?? {};
    const timeLeft = Date.parse(member?.communication_disabled_until ?? "") - this.#world.now();
    if (!member) return `${username} is no longer in the guild. Speak as someone else, or in a DM.`;
    if (!granted.has("ViewChannel")) return `${username} may not view this channel.`;
    if (timeLeft > 0 && !rule.whileTimedOut && !granted.has("Administrator"))
      return `${username} is timed out for another ${roughly(timeLeft)}.`;
    const meetsLock = locked && (archived || !rule.whileLocked);
    if (meetsLock && !granted.has("ManageThreads"))
      return `This thread is locked, and ${username} lacks the permission ManageThreads.`;
    if (archived && !rule.whileArchived) return "This thread is archived. A new message reopens it.";
    if (holdsPosts(channel as GuildChannel) || channel.type === ChannelType.GuildCategory)
      return "A forum or a category takes no messages.";
    if (rule.needs && !granted.has(rule.needs)) return `${username} lacks the permission ${rule.needs} here.`;
    return undefined;
  }

  check(deed: Deed, user: APIUser, channel: APIChannel): void {
    const refusal = this.refusal(deed, user, channel);
    if (refusal) throw new NotAllowed(refusal);
  }

  /**
   * Applies the channel's slowmode to a message that the user is about to send: throws `NotAllowed` if it is too soon,
   * and otherwise starts their next wait. Does nothing without slowmode, or for a user who may bypass it.
   */
  pace(user: APIUser, channel: APIChannel): void {
    const key = `${channel.id} ${user.id}`;
    const interval = ("rate_limit_per_user" in channel && channel.rate_limit_per_user) || 0;
    if (interval === 0 || this.#world.permissions(user.id, channel).has("BypassSlowmode")) return;
    const timeLeft = (this.#wroteAt.get(key) ?? 0) + interval * 1000 - this.#world.now();
    if (timeLeft > 0) throw new NotAllowed(`Slowmode is on. ${user.username} may write again in ${roughly(timeLeft)}.`);
    this.#wroteAt.set(key, this.#world.now());
  }
}

const roughly = (ms: number): string => formatDuration(Math.ceil(ms / 1000) * 1000);
