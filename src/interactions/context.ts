import type {
  APIChannel,
  APIGuildMember,
  APIInteractionDataResolved,
  APIMessageComponentInteraction,
  APIModalSubmitInteraction,
} from "discord-api-types/v10";
import { noteVisit } from "../commands/source.ts";
import { Context, type Host, innerOf } from "../context/index.ts";
import {
  Channel,
  Member,
  Message,
  type MessageContent,
  type PartialChannel,
  Permissions,
  Role,
  User,
} from "../discord/index.ts";
import { DefinitionError } from "../errors/index.ts";
import { originOf } from "../protocol/index.ts";
import { isEphemeral } from "./respond/exchange.ts";
import { INTERACTIONS } from "./service.ts";
import { sourceOfInteraction } from "./source.ts";

export type ControlInteraction = APIMessageComponentInteraction | APIModalSubmitInteraction;

/** What the handler of a button, a menu or a modal gets, and what `ctx.waitFor("component")` gives. */
export class ComponentContext extends Context {
  declare readonly channel: PartialChannel;
  readonly interaction: ControlInteraction;
  readonly customId: string;
  readonly author: User;
  /** The author in this guild; `undefined` in a DM. */
  readonly member: Member | undefined;
  /** The message that was clicked. A modal has one only if a click opened it. */
  readonly message: Message | undefined;
  /** What was picked in a menu: its values, or ids. */
  readonly values: string[];
  /** What was picked in a menu of users, roles or channels. */
  readonly picked: { users: User[]; members: Member[]; roles: Role[]; channels: Channel[] };
  readonly #permissions: Permissions;

  constructor(host: Host, interaction: ControlInteraction) {
    super(host, {
      origin: originOf("INTERACTION_CREATE", interaction),
      // What is said about a private message is private too.
      responder: host.use(INTERACTIONS).responder(interaction, isEphemeral(interaction.message ?? {})),
    });
    const { link } = host;
    const { guild_id: guildId = "", data, message } = interaction;
    const source = sourceOfInteraction(interaction, (data as { resolved?: APIInteractionDataResolved }).resolved);
    const { author, member, held } = source;
    noteVisit(link, source);
    const values = "values" in data ? data.values : [];
    const pick = <Raw, Model>(all: Record<string, Raw | undefined>, make: (raw: Raw) => Model): Model[] =>
      values.flatMap((id) => (Object.hasOwn(all, id) && all[id] ? [make(all[id])] : []));
    this.interaction = interaction;
    this.customId = data.custom_id;
    this.author = new User(link, author);
    this.member = member && new Member(link, member, guildId);
    this.message = message && new Message(link, message, interaction.guild_id);
    this.values = values;
    this.picked = {
      users: pick(held.users, (raw) => new User(link, raw)),
      members: pick(held.members, (raw: APIGuildMember) => new Member(link, raw, guildId)),
      roles: pick(held.roles, (raw) => new Role(raw, guildId)),
      channels: pick(held.channels, (raw: APIChannel) => new Channel(link, raw)),
    };
    this.#permissions = new Permissions(interaction.member?.permissions ?? 0n);
  }

  /** The same user as `author`, by the name that listeners have for theirs. */
  get user(): User {
    return this.author;
  }

  /** Edits the message that was clicked. What is not given stays as it is. */
  async update(content: MessageContent): Promise<Message> {
    const { responder } = innerOf(this);
    if (!responder || !this.message)
      throw new DefinitionError("No message was clicked, so there is none to update. Use ctx.reply.");
    return responder.update(content);
  }

  /** What the author may do in this channel of a guild. */
  async permissions(): Promise<Permissions> {
    return this.#permissions;
  }
}
