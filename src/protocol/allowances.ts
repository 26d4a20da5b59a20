/** Cloudflare's words for a used-up allowance of Durable Objects, and its page for a Worker that has used up its requests. */
const USED_UP = /Exceeded allowed (?:volume of )?([a-z ]+) in Durable Objects free tier|error(?: code)?:? 1027\b/i;

/** If an error, its cause or a page of Cloudflare's says that an allowance is used up: which one, and what to do. */
export function usedUpIn(error: unknown): string | undefined {
  const found = USED_UP.exec(`${error} ${(error as Error | undefined)?.cause}`);
  if (!found) return undefined;
  const allowance = found[1] ? `${found[1]} in Durable Objects` : "requests to Workers";
  return `The Free plan's daily allowance of ${allowance} is used up, and starts again at 00:00 UTC. All Workers of the account share it. Wait until then, or move to the Workers Paid plan.`;
}
