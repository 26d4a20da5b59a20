import {
  type APIChannel,
  type APIGuildMember,
  type APIInteraction,
  type APIInteractionDataResolved,
  type APIMessage,
  type APIUser,
  ApplicationIntegrationType,
  InteractionContextType,
} from "discord-api-types/v10";
import type { Source } from "../commands/source.ts";
import { DM_PERMISSIONS, inThread, THREAD_TYPES } from "../discord/index.ts";

export type Resolved = APIInteractionDataResolved & { messages?: Record<string, APIMessage> };

const mapValues = <A, B>(all: Record<string, A> = {}, map: (value: A, id: string) => B): Record<string, B> =>
  Object.fromEntries(Object.entries(all).map(([id, value]) => [id, map(value, id)]));

export function sourceOfInteraction(interaction: APIInteraction, resolved: Resolved = {}, invokedWith = ""): Source {
  const { member, guild_id, app_permissions, authorizing_integration_owners: owners } = interaction;
  const author = (member?.user ?? interaction.user) as APIUser;
  const users = { ...resolved.users, [author.id]: author };
  const members = mapValues(
    resolved.members,
    (part, id) => ({ ...part, user: users[id] }) as unknown as APIGuildMember,
  );
  const isThread = interaction.channel !== undefined && THREAD_TYPES.includes(interaction.channel.type);
  // In a DM with the bot, `app_permissions` lacks even the permission to send, so `DM_PERMISSIONS` is used there.
  const isOwnDm = interaction.context === InteractionContextType.BotDM;
  const here = (bits: string): string => (isThread && bits ? String(inThread(BigInt(bits))) : bits);
  return {
    author,
    member,
    message: undefined,
    interaction,
    prefix: "/",
    invokedWith,
    permissions: {
      user: member && here(member.permissions),
      bot: isOwnDm ? String(DM_PERMISSIONS.bits) : here(app_permissions),
    },
    held: {
      users,
      members: { ...members, [author.id]: member },
      roles: resolved.roles ?? {},
      channels: mapValues(resolved.channels, (channel) => ({ guild_id, ...channel }) as unknown as APIChannel),
      messages: resolved.messages ?? {},
      attachments: Object.values(resolved.attachments ?? {}),
      stickers: [],
      botInGuild: !owners || ApplicationIntegrationType.GuildInstall in owners,
    },
  };
}
