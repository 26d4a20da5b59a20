export const PLANS = ["free", "paid"] as const;

/** One of Cloudflare's Workers plans. */
export type Plan = (typeof PLANS)[number];

/** Returns the bindings that make a local Worker enforce a plan's limits. The limits are in entry/plan.js. */
export function bindingsOf(plan: Plan | undefined): Record<string, string> {
  if (plan === undefined) return {};
  if (!PLANS.includes(plan)) throw new Error(`\`plan\` is ${JSON.stringify(plan)}. Give "free" or "paid".`);
  return { EDGECOG_PLAN: plan };
}
