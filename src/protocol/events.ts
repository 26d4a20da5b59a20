/** Whether the event's author is a bot or a webhook. For an event without an author, whether its member is a bot. */
export function isFromBot(data: object): boolean {
  const event: { author?: { bot?: boolean }; webhook_id?: string; member?: { user?: { bot?: boolean } } } = data;
  return Boolean(event.author ? event.author.bot || event.webhook_id : event.member?.user?.bot);
}

/** The types of message that a person or a bot writes: plain, reply, and the answer to a slash or a menu command. */
const WRITTEN_TYPES = [0, 19, 20, 23];

/** Whether Discord itself wrote the message, to announce a pin, a thread, a boost or the like. */
export function isNotice({ type = 0 }: { type?: number }): boolean {
  return !WRITTEN_TYPES.includes(type);
}

interface AuthoredFields {
  author?: { id: string };
  mentions?: { id: string }[];
  message_snapshots?: { message: object }[];
}

/**
 * Returns a guild's message as a bot without the Message Content intent receives it. The bot's own messages, and
 * messages that mention the bot, keep their content.
 */
export function withoutContent<Message extends AuthoredFields>(message: Message, botId: string): Message {
  if (message.author?.id === botId || message.mentions?.some(({ id }) => id === botId)) return message;
  const blank = { content: "", embeds: [], attachments: [], components: [] };
  const message_snapshots = message.message_snapshots?.map((one) => ({ message: { ...one.message, ...blank } }));
  return { ...message, ...blank, poll: undefined, message_snapshots };
}
