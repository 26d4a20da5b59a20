import type { APIChannel } from "discord-api-types/v10";
import type { Context, Hono } from "hono";
import type { PermissionName } from "../../../discord/permissions.ts";
import { invalidField, known, missingAccess, missingPermissions } from "../errors.ts";
import type { LocalGuild } from "../guild.ts";
import type { UploadedFile } from "../message-rules.ts";
import type { World } from "../world.ts";

export type ApiEnv = { Variables: { body: unknown; files: UploadedFile[] } };
export type Api = Hono<ApiEnv>;
export type Call = Context<ApiEnv>;

export function bodyOf<T extends object>(c: Call): T {
  return (c.var.body ?? {}) as T;
}

export function pick<T extends object, Field extends keyof T>(body: T, fields: Field[]): Pick<T, Field> {
  return Object.fromEntries(Object.entries(body).filter(([field]) => fields.includes(field as Field))) as Pick<
    T,
    Field
  >;
}

export function idParam(c: Call, name: string): string {
  const id = c.req.param(name) ?? "";
  if (/^\d{1,20}$/.test(id)) return id;
  throw invalidField(`${name}_id`, "NUMBER_TYPE_COERCE", `Value "${id}" is not snowflake.`);
}

export function reasonOf(c: Call): string | undefined {
  const header = c.req.header("x-audit-log-reason");
  return header && decodeURIComponent(header);
}

/** The route's channel, if the bot can see it and has `needed` there. */
export function channelOf(world: World, c: Call, ...needed: PermissionName[]): APIChannel {
  const channel = world.channel(idParam(c, "channel"));
  const granted = world.permissions(world.bot.id, channel);
  if (!granted.has("ViewChannel")) throw missingAccess();
  if (!granted.has(...needed)) throw missingPermissions();
  return channel;
}

/** The route's guild, if the bot has `needed` in it. */
export function guildOf(world: World, c: Call, ...needed: PermissionName[]): LocalGuild {
  const guild = known(world.guilds.get(idParam(c, "guild")), "Guild");
  if (!guild.permissions(world.bot.id).has(...needed)) throw missingPermissions();
  return guild;
}
