/** Whether the event is a bot's or a webhook's own doing. */
export function isFromBot(data: object): boolean {
  const event: { author?: { bot?: boolean }; webhook_id?: string; member?: { user?: { bot?: boolean } } } = data;
  return Boolean(event.author ? event.author.bot || event.webhook_id : event.member?.user?.bot);
}
