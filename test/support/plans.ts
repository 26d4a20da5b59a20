import { scopeOf } from "../formats/sql.ts";
import { startBot } from "./bot.ts";

/** Starts the bot of test/bots/plans.ts on the Free plan. `reach` has the calls by which scopes report to the bot scope. */
export async function startPlanBot(options, start = (given) => startBot("plans", given)) {
  const reach = { calls: [], isDown: false };
  const answer = ({ url }) => {
    reach.calls.push(new URL(url).pathname.slice(1));
    return new Response(null, { status: reach.isDown ? 503 : 200 });
  };
  const bot = await start({ plan: "free", ...options, before: ({ serve }) => serve("http://reach.example", answer) });
  return Object.assign(bot, {
    reach,
    route: async (path, method = "POST") => (await bot.fetch(`/plans/${path}`, { method })).status,
    /** The scopes of one kind that an export would find. */
    async listed(kind) {
      const rows = await (await scopeOf(bot.worker, "bot"))("SELECT scope FROM edgecog_leases");
      return rows.filter(({ scope }) => scope.startsWith(kind)).length;
    },
    /** Pretends that other Workers of the account have used this much today. */
    spend: (used) => bot.worker.tool("spend", used),
  });
}
