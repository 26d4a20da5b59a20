import type { APIGuildMember, GatewayMessageCreateDispatchData } from "discord-api-types/v10";
import { Context, type Host, hostOf } from "../context/index.ts";
import { Member, Message, type PartialChannel, type User } from "../discord/index.ts";
import { CommandError, GuildOnlyError } from "../errors/index.ts";
import { phrase } from "../text/index.ts";
import { type Call, isValidPrefix, MAX_PREFIX_LENGTH, MAX_PREFIXES, type Prefix, resolvePrefixes } from "./prefix.ts";

/** What a command's handler gets. */
export class CommandContext extends Context {
  declare readonly channel: PartialChannel;
  readonly message: Message;
  readonly author: User;
  /** The author in this guild; `undefined` in a DM. */
  readonly member: Member | undefined;
  /** The prefix that the command was called with. */
  readonly prefix: string;
  /** The name or alias that the command was called by, as it was typed. */
  readonly invokedWith: string;
  readonly #defaultPrefix: Prefix;

  constructor(host: Host, message: GatewayMessageCreateDispatchData, call: Call, defaultPrefix: Prefix) {
    super(host);
    const { guild_id: guildId, member, author } = message;
    this.message = new Message(host.link, message, guildId);
    this.author = this.message.author;
    this.member =
      guildId && member ? new Member(host.link, { ...member, user: author } as APIGuildMember, guildId) : undefined;
    this.prefix = call.prefix;
    this.invokedWith = call.invokedWith;
    this.#defaultPrefix = defaultPrefix;
  }

  /** The prefixes that work here, besides the bot's mention. */
  async prefixes(): Promise<string[]> {
    return (await hostOf(this).guildPrefixes()) ?? resolvePrefixes(this.#defaultPrefix, this.message.raw, this.env);
  }

  /** Replaces the bot's default prefixes in this guild. `null` brings them back. */
  async setPrefixes(prefixes: string | readonly string[] | null): Promise<void> {
    if (!this.guild) throw new GuildOnlyError();
    const list = prefixes === null ? null : [prefixes].flat();
    if (list && (list.length === 0 || list.length > MAX_PREFIXES || !list.every(isValidPrefix))) {
      throw new CommandError(phrase("error.bad-prefix", { count: MAX_PREFIXES, length: MAX_PREFIX_LENGTH }));
    }
    await hostOf(this).setGuildPrefixes(list);
  }
}
