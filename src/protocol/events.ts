/** Whether the event is a bot's or a webhook's own doing. */
export function isFromBot(data: object): boolean {
  const event: { author?: { bot?: boolean }; webhook_id?: string; member?: { user?: { bot?: boolean } } } = data;
  return Boolean(event.author ? event.author.bot || event.webhook_id : event.member?.user?.bot);
}

/** The types of message that a person or a bot writes: plain ones, replies, and the answers to two kinds of command. */
const WRITTEN = [0, 19, 20, 23];

/** Whether Discord itself has made the message, to tell of a pin, a thread, a boost or the like. */
export function isNotice({ type = 0 }: { type?: number }): boolean {
  return !WRITTEN.includes(type);
}

interface Written {
  author?: { id: string };
  mentions?: { id: string }[];
  message_snapshots?: { message: object }[];
}

/** A guild's message as a bot without the Message Content intent gets it. Its own, and those that mention it, are whole. */
export function withoutContent<Message extends Written>(message: Message, botId: string): Message {
  if (message.author?.id === botId || message.mentions?.some(({ id }) => id === botId)) return message;
  const blank = { content: "", embeds: [], attachments: [], components: [] };
  const message_snapshots = message.message_snapshots?.map((one) => ({ message: { ...one.message, ...blank } }));
  return { ...message, ...blank, poll: undefined, message_snapshots };
}
