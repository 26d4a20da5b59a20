import type {
  APIAttachment,
  APIChannel,
  APIGuildMember,
  APIInteraction,
  APIMessage,
  APIRole,
  APIStickerItem,
  APIUser,
  GatewayMessageCreateDispatchData,
} from "discord-api-types/v10";
import type { Link } from "../discord/index.ts";

/**
 * The objects that came with the event, so that converters need not ask Discord for them. The command's caller is
 * allowed to see all of them.
 */
export interface Held {
  users: Record<string, APIUser | undefined>;
  members: Record<string, APIGuildMember | undefined>;
  roles: Record<string, APIRole | undefined>;
  channels: Record<string, APIChannel | undefined>;
  messages: Record<string, APIMessage | undefined>;
  attachments: readonly APIAttachment[];
  stickers: readonly APIStickerItem[];
  /** The id of the message in this channel that the command replies to. */
  repliedTo?: string;
  /** False in a guild that the bot is not a member of, as when only a user has installed the app. */
  botInGuild: boolean;
}

/** Who called a command and how, in the same shape for a message and for an interaction. */
export interface Source {
  author: APIUser;
  member: APIGuildMember | undefined;
  message: GatewayMessageCreateDispatchData | undefined;
  interaction?: APIInteraction;
  prefix: string;
  invokedWith: string;
  held: Held;
  /** The user's and the bot's permissions in the channel, if Discord has sent them. */
  permissions?: { user: string | undefined; bot: string };
}

export function sourceOfMessage(
  message: GatewayMessageCreateDispatchData,
  { prefix, invokedWith }: Pick<Source, "prefix" | "invokedWith">,
): Source {
  const { author, member, mentions = [], referenced_message: replied, message_reference: reference } = message;
  const people = [...mentions, { ...author, member }].map(({ member: part, ...user }) => ({
    user,
    member: part && ({ ...part, user } as APIGuildMember),
  }));
  const held: Held = {
    users: Object.fromEntries(people.map(({ user }) => [user.id, user])),
    members: Object.fromEntries(people.map((person) => [person.user.id, person.member])),
    roles: {},
    channels: {},
    messages: replied ? { [replied.id]: replied } : {},
    attachments: message.attachments ?? [],
    stickers: message.sticker_items ?? [],
    repliedTo: reference?.channel_id === message.channel_id && !reference.type ? reference.message_id : undefined,
    botInGuild: true,
  };
  return { author, member: held.members[author.id], message, prefix, invokedWith, held };
}

/**
 * If the bot is not in an interaction's guild, puts the interaction's channels and members in `link.visit`. The models
 * then answer from those, since Discord would refuse their requests. Otherwise it does nothing.
 */
export function noteVisit(link: Link, { held, interaction }: Source): void {
  const { guild_id: guildId, channel, channel_id: channelId = channel?.id ?? "" } = interaction ?? {};
  if (held.botInGuild || !guildId) return;
  const here = channel && ({ guild_id: guildId, ...channel } as APIChannel);
  link.visit = { guildId, channelId, channels: { ...held.channels, [channelId]: here }, members: held.members };
}
