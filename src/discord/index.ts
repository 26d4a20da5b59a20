export { adopt, type Models } from "./adopt.ts";
export { BaseLink } from "./base-link.ts";
export {
  isLayout,
  type MessageContent,
  type MessagePayload,
  type Outgoing,
  splitMessage,
  toEdit,
  toOutgoing,
  toPayload,
  type Upload,
} from "./content.ts";
export { CACHE_EVENTS, type CacheStorage, GuildCache } from "./guild-cache.ts";
export { CONVERSATION_INTENTS, type GatewayEventName, type IntentName, intentBits, intentsOf } from "./intents.ts";
export type { Link, Occasion } from "./link.ts";
export { allowedMentions, STREAM_MENTIONS } from "./mentions.ts";
export { orMissing } from "./missing.ts";
export { Channel, PartialChannel } from "./models/channel.ts";
export { acceptedEmoji, Emoji, unicodeEmoji } from "./models/emoji.ts";
export { Guild, PartialGuild } from "./models/guild.ts";
export { type IdLike, idOf } from "./models/id.ts";
export { Member, PartialMember } from "./models/member.ts";
export { BLANK, BlankMessage, Message, PartialMessage } from "./models/message.ts";
export { Paged } from "./models/paged.ts";
export { Role } from "./models/role.ts";
export { PartialUser, User } from "./models/user.ts";
export {
  bitsOf,
  checkPermissions,
  DM_PERMISSIONS,
  guildWidePart,
  inThread,
  type PermissionName,
  Permissions,
  THREAD_TYPES,
} from "./permissions.ts";
export { type Presence, toGatewayPresence } from "./presence.ts";
export { DiscordClient, isOutage, lineOf, mayHaveActed, type Retry } from "./rest/client.ts";
export { GlobalRateLimit } from "./rest/pacer.ts";
export { withReference } from "./send.ts";
export { closeMarkup, MAX_CONTENT, splitText } from "./split.ts";
