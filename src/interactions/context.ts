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
  DM_PERMISSIONS,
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

/** The `ctx` of the handler of a button, a menu or a modal. `ctx.waitFor("component")` returns one too. */
export class ComponentContext extends Context {
  declare readonly channel: PartialChannel;
  /** Discord's payload of the click or the submitted modal. */
  readonly interaction: ControlInteraction;
  /** The custom id of the button, menu or modal. */
  readonly customId: string;
  /** The user who clicked, or who submitted the modal. */
  readonly author: User;
  /** The author as a member of this guild, or `undefined` in a DM. */
  readonly member: Member | undefined;
  /** The message that was clicked. A modal has a message only if a click opened it. */
  readonly message: Message | undefined;
  /**
   * The values that were chosen in a menu. For a menu of users, roles or channels they are ids. For a button the list
   * is empty.
   */
  readonly values: string[];
  /** The models of what was chosen in a menu of users, roles or channels. */
  readonly picked: { users: User[]; members: Member[]; roles: Role[]; channels: Channel[] };
  readonly #permissions: Permissions;

  constructor(host: Host, interaction: ControlInteraction) {
    super(host, {
      origin: originOf("INTERACTION_CREATE", interaction),
      // Replies to a click on a private message are private by default.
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
    this.#permissions =
      source.permissions?.user === undefined ? DM_PERMISSIONS : new Permissions(source.permissions.user);
  }

  /** The same user as `author`. A listener's `ctx` has this property too, so code can be shared between the two. */
  get user(): User {
    return this.author;
  }

  /**
   * Edits the message that was clicked, and returns it. Fields that you leave out stay as they are. It throws a
   * `DefinitionError` in a modal that no click opened.
   */
  async update(content: MessageContent): Promise<Message> {
    const { responder } = innerOf(this);
    if (!responder || !this.message)
      throw new DefinitionError("No message was clicked, so there is none to update. Use ctx.reply.");
    return responder.update(content);
  }

  /** Returns the author's permissions in this channel. */
  async permissions(): Promise<Permissions> {
    return this.#permissions;
  }
}
