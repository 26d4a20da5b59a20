/** The Free plan's 13,000 GB-s a day keep Durable Objects of 128 MB awake for this many seconds in all. */
const FREE_SECONDS = 13_000 / 0.128;

function endOfDayWith(objects: number): string {
  return `${new Date((FREE_SECONDS / objects) * 1000).toISOString().slice(11, 16)} UTC`;
}

/**
 * Returns a warning of how much of the Free plan's daily duration a hosted bridge uses, since its shards never sleep.
 */
export function durationWarning(shards: number): string {
  if (shards > 1)
    return `On the Free plan, these ${shards} hosted shards use up the day's duration at about ${endOfDayWith(shards)}, and the bot then stops until 00:00 UTC. Use the Workers Paid plan, or the Node bridge.`;
  return `The hosted bridge uses 85% of the Free plan's daily duration, which the whole account shares. With a second such bot or shard there, all of them stop at about ${endOfDayWith(2)} each day.`;
}
