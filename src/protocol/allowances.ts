/**
 * Matches Cloudflare's error for a used-up Durable Object allowance, and its page for a Worker with no requests left.
 */
const USED_UP = /Exceeded allowed (?:volume of )?([a-z ]+) in Durable Objects free tier|error(?: code)?:? 1027\b/i;

/**
 * Checks an error, its cause or a Cloudflare error page for a used-up allowance of the Free plan. Returns a message
 * that names the allowance and the fix, or `undefined` for any other error.
 */
export function usedUpIn(error: unknown): string | undefined {
  const found = USED_UP.exec(`${error} ${(error as Error | undefined)?.cause}`);
  if (!found) return undefined;
  const allowance = found[1] ? `${found[1]} in Durable Objects` : "requests to Workers";
  return `The Free plan's daily allowance of ${allowance} is used up, and starts again at 00:00 UTC. All Workers of the account share it. Wait until then, or move to the Workers Paid plan.`;
}
