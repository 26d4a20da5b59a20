import { arg } from "edgecog";

/** A role that the caller could give out by hand. Without this, the bot would lend its own rank to anyone. */
export const givableRole = arg
  .role()
  .refine(async ({ id, raw }, { guild, member, author }) => {
    if (!guild || !member || raw.managed || id === guild.id) return false;
    const [highest] = await member.roles();
    return raw.position < (highest?.raw.position ?? 0) || (await guild.fetch()).ownerId === author.id;
  }, "pick a role below your own that members can be given.")
  .refine(async ({ id }, { guild }) => {
    const [roles, me] = await Promise.all([guild?.roles(), guild?.me()]);
    // The roles are sorted highest first, so the bot can give the role if one of its own roles comes before it.
    return roles?.find((role) => role.id === id || me?.raw.roles.includes(role.id))?.id !== id;
  }, "that role is mine or above mine, so I cannot give it. Move my role up.")
  .describe("Which role");
