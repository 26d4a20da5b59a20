import { type APIRole, AuditLogEvent, type RESTPostAPIGuildRoleJSONBody } from "discord-api-types/v10";
import { checkLength, checkRange, checkRoom, lacksFields, missingPermissions, Refusal } from "../errors.ts";
import type { LocalGuild } from "../guild.ts";
import type { World } from "../world.ts";
import { type Api, audit, bodyOf, guildOf, idParam, noContent, pick, type RouteContext } from "./access.ts";

/** Returns the role. Throws unless the bot may manage roles, and the role ranks below the bot's highest role. */
export function lowerRole(world: World, guild: LocalGuild, id: string): APIRole {
  const role = guild.role(id);
  if (!guild.permissions(world.bot.id).has("ManageRoles") || !guild.outranks(world.bot.id, { id: "", roles: [id] }))
    throw missingPermissions();
  return role;
}

export function roleRoutes(api: Api, world: World): void {
  /**
   * Validates a role's fields in a request, and returns them. Beyond the permissions that the role `had`, the bot can
   * grant only those that it has itself.
   */
  const readRole = (c: RouteContext, guild: LocalGuild, had = "0"): Partial<APIRole> => {
    const body = bodyOf<RESTPostAPIGuildRoleJSONBody>(c);
    const color = body.colors?.primary_color ?? body.color;
    lacksFields("a role", body, ["icon", "unicode_emoji"]);
    checkLength("name", body.name, 100);
    checkRange("color", color, 0, 0xffffff);
    if (BigInt(body.permissions ?? 0) & ~BigInt(had) & ~guild.permissions(world.bot.id).bits)
      throw missingPermissions();
    const colors = { secondary_color: null, tertiary_color: null, primary_color: color };
    const permissions = body.permissions !== undefined && { permissions: String(body.permissions) };
    return {
      ...pick(body, ["name", "hoist", "mentionable"]),
      ...permissions,
      ...(typeof color === "number" && { color, colors }),
    } as Partial<APIRole>;
  };

  api.get("/guilds/:guild/roles", (c) => c.json(guildOf(world, c).raw.roles));
  api.get("/guilds/:guild/roles/:role{[0-9]+}", (c) => c.json(guildOf(world, c).role(idParam(c, "role"))));

  api.post("/guilds/:guild/roles", (c) => {
    const guild = guildOf(world, c, "ManageRoles");
    checkRoom(guild.raw.roles.length, 250, 30005, "server roles");
    const role = guild.addRole("new role", [], {
      position: 1,
      permissions: guild.role(guild.id).permissions,
      ...readRole(c, guild),
    });
    audit(world, c, guild, AuditLogEvent.RoleCreate, role.id);
    return c.json(role);
  });

  api.patch("/guilds/:guild/roles/:role", (c) => {
    const guild = guildOf(world, c);
    const role = lowerRole(world, guild, idParam(c, "role"));
    guild.editRole(role.id, readRole(c, guild, role.permissions));
    audit(world, c, guild, AuditLogEvent.RoleUpdate, role.id);
    return c.json(role);
  });

  api.delete("/guilds/:guild/roles/:role", (c) => {
    const guild = guildOf(world, c);
    const { id, managed } = lowerRole(world, guild, idParam(c, "role"));
    if (managed || id === guild.id) throw new Refusal(400, 50028, "Invalid Role");
    guild.deleteRole(id);
    audit(world, c, guild, AuditLogEvent.RoleDelete, id);
    return noContent(c);
  });
}
