import type { APIAuditLogEntry, APIChannel, APIMessage, AuditLogEvent } from "discord-api-types/v10";
import type { Context, Hono } from "hono";
import type { PermissionName } from "../../../discord/permissions.ts";
import { isLater } from "../../../protocol/index.ts";
import { checkRange, invalidField, known, missingAccess, missingPermissions, Refusal } from "../errors.ts";
import type { LocalGuild } from "../guild.ts";
import type { UploadedFile } from "../message-rules.ts";
import type { GuildChannel } from "../payloads.ts";
import type { World } from "../world.ts";

export type ApiEnv = { Variables: { body: unknown; files: UploadedFile[] } };
export type Api = Hono<ApiEnv>;
export type RouteContext = Context<ApiEnv>;

export function bodyOf<T extends object>(c: RouteContext): T {
  return (c.var.body ?? {}) as T;
}

export function pick<T extends object, Field extends keyof T>(body: T, fields: Field[]): Pick<T, Field> {
  return Object.fromEntries(Object.entries(body).filter(([field]) => fields.includes(field as Field))) as Pick<
    T,
    Field
  >;
}

export function idParam(c: RouteContext, name: string): string {
  const id = c.req.param(name) ?? "";
  if (/^\d{1,20}$/.test(id)) return id;
  throw invalidField(`${name}_id`, "NUMBER_TYPE_COERCE", `Value "${id}" is not snowflake.`);
}

export function reasonOf(c: RouteContext): string | undefined {
  const header = c.req.header("x-audit-log-reason");
  return header && decodeURIComponent(header);
}

/** Returns the route's channel. Throws unless the bot can see it and has the `needed` permissions there. */
export function channelOf(world: World, c: RouteContext, ...needed: PermissionName[]): APIChannel {
  const channel = world.channel(idParam(c, "channel"));
  const granted = world.permissions(world.bot.id, channel);
  if (!granted.has("ViewChannel")) throw missingAccess();
  if (!granted.has(...needed)) throw missingPermissions();
  return channel;
}

/** Returns the route's guild. Throws unless the bot has the `needed` permissions in it. */
export function guildOf(world: World, c: RouteContext, ...needed: PermissionName[]): LocalGuild {
  const guild = known(world.guilds.get(idParam(c, "guild")), "Guild");
  if (!guild.permissions(world.bot.id).has(...needed)) throw missingPermissions();
  return guild;
}

/** Like `channelOf`, but refuses a DM, and returns the guild too. */
export function guildChannelOf(world: World, c: RouteContext, ...needed: PermissionName[]): [GuildChannel, LocalGuild] {
  const guild = world.guildOf(channelOf(world, c));
  if (!guild) throw new Refusal(403, 50003, "Cannot execute action on a DM channel");
  return [channelOf(world, c, ...needed) as GuildChannel, guild];
}

/** Returns the route's message. Throws unless the bot has the `needed` permissions in its channel. */
export function messageOf(world: World, c: RouteContext, ...needed: PermissionName[]): APIMessage {
  const message = world.messages.get(channelOf(world, c, ...needed).id, idParam(c, "message"));
  return known(world.messages.isVisibleTo(message) ? message : undefined, "Message");
}

/** Returns the route's user id. `@me` means the bot. */
export function userParam(world: World, c: RouteContext): string {
  return c.req.param("user") === "@me" ? world.bot.id : idParam(c, "user");
}

/** Enters an action of the bot in the guild's audit log, with the reason from the request's header. */
export function audit(
  world: World,
  c: RouteContext,
  guild: LocalGuild,
  action: AuditLogEvent,
  target: string | null,
  more?: Pick<APIAuditLogEntry, "options" | "changes">,
): void {
  guild.audit(world.bot, action, target, { reason: reasonOf(c), ...more });
}

/**
 * Returns the page of items that the query's `after` and `limit` ask for, in the order of their ids. `limit` is `usual`
 * by default, and is refused above `max`.
 */
export function pageOf<T>(
  c: RouteContext,
  items: Iterable<T>,
  idOf: (item: T) => string,
  usual: number,
  max: number,
): T[] {
  const { after = "0", limit = usual } = c.req.query();
  checkRange("limit", limit, 1, max);
  return [...items]
    .filter((item) => isLater(idOf(item), after))
    .sort((a, b) => (isLater(idOf(a), idOf(b)) ? 1 : -1))
    .slice(0, Number(limit));
}

export const noContent = (c: RouteContext): Response => c.body(null, 204);
