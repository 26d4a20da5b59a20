import { extension } from "edgecog";
import { purge, slowmode } from "./channels.ts";
import { roleall } from "./everyone.ts";
import { ban, kick, tempban, timeout } from "./members.ts";
import { lift, unbanned } from "./temporary.ts";
import { migrations, warn, warnings } from "./warnings.ts";

export default extension({
  name: "moderation",
  description: "Keep the server tidy.",
  commands: [ban, tempban, kick, timeout, purge, slowmode, roleall, warn, warnings],
  listeners: [unbanned],
  tasks: [lift],
  migrations,
  async onErase(ctx, { userId }) {
    if (!userId || !ctx.guild) return;
    await ctx.sql`DELETE FROM warnings WHERE user_id = ${userId}`;
    await ctx.sql`UPDATE warnings SET moderator_id = ${ctx.botId} WHERE moderator_id = ${userId}`;
  },
});
