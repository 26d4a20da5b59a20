import { type GatewayDispatchEvents, GatewayIntentBits } from "discord-api-types/v10";

/** The name of a gateway intent, such as `"GuildMembers"`. */
export type IntentName = keyof typeof GatewayIntentBits;
export type GatewayEventName = Exclude<`${GatewayDispatchEvents}`, "RESUMED">;

const MESSAGES: IntentName[] = ["GuildMessages", "DirectMessages"];
const REACTIONS: IntentName[] = ["GuildMessageReactions", "DirectMessageReactions"];

/**
 * The intents that each event needs. The first matching pattern applies, and an event that matches none needs no
 * intent.
 */
const RULES: [events: RegExp, intents: IntentName[]][] = [
  [/^MESSAGE_(CREATE|UPDATE)$/, [...MESSAGES, "MessageContent"]],
  [/^MESSAGE_DELETE/, MESSAGES],
  [/^MESSAGE_REACTION_/, REACTIONS],
  [/^MESSAGE_POLL_/, ["GuildMessagePolls", "DirectMessagePolls"]],
  [/^TYPING_START$/, ["GuildMessageTyping", "DirectMessageTyping"]],
  [/^CHANNEL_PINS_UPDATE$/, ["Guilds", "DirectMessages"]],
  [/^GUILD_MEMBER_|^THREAD_MEMBERS_/, ["GuildMembers"]],
  [/^GUILD_(BAN|AUDIT_LOG)_/, ["GuildModeration"]],
  [/^GUILD_(EMOJIS|STICKERS|SOUNDBOARD)_/, ["GuildExpressions"]],
  [/^(GUILD_INTEGRATIONS|INTEGRATION)_/, ["GuildIntegrations"]],
  [/^GUILD_SCHEDULED_EVENT_/, ["GuildScheduledEvents"]],
  [/^WEBHOOKS_/, ["GuildWebhooks"]],
  [/^INVITE_/, ["GuildInvites"]],
  [/^VOICE_(STATE|CHANNEL_EFFECT)_/, ["GuildVoiceStates"]],
  [/^PRESENCE_/, ["GuildPresences"]],
  [/^AUTO_MODERATION_RULE_/, ["AutoModerationConfiguration"]],
  [/^AUTO_MODERATION_ACTION_/, ["AutoModerationExecution"]],
  [/^(GUILD|CHANNEL|THREAD|STAGE_INSTANCE|VOICE_CHANNEL)_/, ["Guilds"]],
];

/** The intents that any handler may need for `ctx.waitFor`. None of them is privileged. */
export const CONVERSATION_INTENTS: readonly IntentName[] = [...MESSAGES, ...REACTIONS];

export function intentsOf(event: string): IntentName[] {
  return RULES.find(([events]) => events.test(event))?.[1] ?? [];
}

export function intentBits(names: readonly IntentName[]): number {
  return names.reduce((bits, name) => bits | GatewayIntentBits[name], 0);
}
