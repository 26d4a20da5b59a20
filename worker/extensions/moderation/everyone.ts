import { botHasPermissions, command, guildOnly, hasGuildPermissions } from "edgecog";
import { givableRole } from "../_roles.ts";

export const roleall = command({
  name: "roleall",
  description: "Give a role to every member.",
  slash: { permissions: ["ManageRoles"] },
  args: { role: givableRole },
  checks: [guildOnly(), hasGuildPermissions("ManageRoles"), botHasPermissions("ManageRoles")],
  maxConcurrency: { limit: 1, bucket: "guild" },
  async run(ctx, { role }) {
    if (!(await ctx.confirm(`Give ${role.name} to everyone?`))) return;
    const status = await ctx.send(`Giving ${role.name} to everyone…`);
    const { done, failed } = await ctx.each(
      ctx.guild.members(),
      (member) => member.raw.roles.includes(role.id) || member.addRole(role),
      { onProgress: ({ done }) => status.edit(`Giving ${role.name} to everyone: ${done} so far.`) },
    );
    await ctx.reply(`${done} members have ${role.name}.${failed > 0 ? ` I could not give it to ${failed}.` : ""}`);
  },
});
