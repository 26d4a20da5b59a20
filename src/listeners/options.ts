import { GatewayDispatchEvents } from "discord-api-types/v10";
import { type Cooldown, readCooldown } from "../commands/index.ts";
import type { Context } from "../context/index.ts";
import { checkPermissions, type PermissionName } from "../discord/index.ts";
import { DefinitionError, LimitError } from "../errors/index.ts";
import { fold, type Hearing, isRecord, itemsOf, KIND_OF } from "../protocol/index.ts";
import { checkFunction, checkName, checkSize, isSnowflake } from "../values/index.ts";

const MAX_ITEMS = 1000;
const MAX_ALTERNATIVES = 20;
const MAX_ITEM_LENGTH = 100;
const MAX_WHERE_BYTES = 64 * 1024;
const HAS = ["link", "invite", "attachment", "mention"];

const WRITTEN = /^MESSAGE_(?:CREATE|UPDATE)$/;
const BY_USER =
  /^(?:MESSAGE_(?:CREATE|UPDATE|REACTION_(?:ADD|REMOVE)|POLL_\w+)|GUILD_(?:MEMBER|BAN)_\w+|VOICE_STATE_UPDATE|TYPING_START|PRESENCE_UPDATE|INTERACTION_CREATE|AUTO_MODERATION_ACTION_\w+|GUILD_SCHEDULED_EVENT_USER_\w+)$/;
const KNOWN: readonly string[] = Object.values(GatewayDispatchEvents).filter((name) => name !== "RESUMED");

export const isGatewayEvent = (name: string): boolean => KNOWN.includes(name);

/** For each field of `where`, a test of whether an event can be matched by it. */
const FIELDS: Record<string, (event: string) => boolean> = {
  channels: (event) =>
    /^(?:MESSAGE|CHANNEL|INVITE|WEBHOOKS|TYPING|STAGE|AUTO_MODERATION_ACTION|VOICE_STATE)_|^THREAD_(?:CREATE|UPDATE|DELETE)$/.test(
      event,
    ),
  messages: (event) => event.startsWith("MESSAGE_"),
  words: (event) => WRITTEN.test(event),
  contains: (event) => WRITTEN.test(event),
  has: (event) => WRITTEN.test(event),
  emoji: (event) => event.startsWith("MESSAGE_REACTION_"),
  changed: (event) => event in KIND_OF && event.endsWith("_UPDATE"),
  mentions: (event) => WRITTEN.test(event),
  dm: (event) => /^(?:MESSAGE_|TYPING_START|CHANNEL_PINS_UPDATE|INTERACTION_CREATE)/.test(event),
  notice: (event) => WRITTEN.test(event),
};

type FieldsOf<Payload> = [Payload] extends [never]
  ? string
  : Payload extends { role: infer Role }
    ? keyof Role & string
    : keyof Payload & string;

/** The options of `listen`. */
export interface ListenerOptions<Payload, Ctx = Context> {
  /**
   * Identifies the listener in stored data, so that its cooldowns and sleeping runs survive a change of its code.
   * `watch` needs a name. An unnamed listener is identified by its position among its extension's unnamed listeners for
   * the event, although a sleeping run first looks for the listener with the same code.
   */
  name?: string;
  /**
   * Which events the listener hears, as in `{ words: ["carrot"] }`. The bridge drops the others, so they cost nothing.
   * With a list, an event must match any one item. With `false`, the listener hears nothing until a guild calls
   * `watch`. By default it hears every event of its kind.
   */
  where?: Hearing<FieldsOf<Payload>>;
  /**
   * Gets the error that the handler throws. If this throws too, or is absent, the error is logged. But if the event is
   * a person's new message, a `CommandError` is sent as a reply instead, unless it is a `RateLimitedError` or a
   * `BlockedError`.
   */
  onError?(ctx: Ctx, error: unknown): unknown;
  /** Skips the events for which it returns false. They still reach the Worker and are billed, so prefer `where`. */
  filter?(payload: Payload): boolean;
  /**
   * Limits how often the listener runs. Events over the limit are dropped. The bucket cannot be `"role"` or
   * `"category"`.
   */
  cooldown?: Cooldown;
  /**
   * With `true`, the handler's third argument is the previous payload of the message, member, role, channel or voice
   * state. It is `undefined` if the bridge never saw that thing, or has since deleted its payload. The bridge keeps
   * these payloads on disk.
   */
  before?: boolean;
  /**
   * With `true`, the message's command and its other listeners wait until this listener ends, or begins to sleep, wait
   * or stream. They go ahead anyway after 30 seconds. The listener can call `ctx.stopCommand`.
   */
  first?: boolean;
  /** The permissions that the bot needs for this listener. `edgecog invite` asks for them. */
  permissions?: readonly PermissionName[];
  /** With `true`, the listener runs for one event in the whole bot, and is then off until you call its `add`. */
  once?: boolean;
  /** With `false`, the listener is off until you call its `add`. The default is `true`. */
  active?: boolean;
  /** With `true`, the listener also hears messages from bots and webhooks, including this bot's own. */
  bots?: boolean;
  /**
   * Whether a listener of messages reads their text, and so needs the Message Content intent. The default is `true`,
   * unless `where` allows only DMs and mentions of the bot.
   */
  content?: boolean;
}

function checkItem(field: string, item: unknown, what: string): void {
  if (typeof item !== "string")
    throw new DefinitionError(
      `${what} must be text. There are no regular expressions: use \`contains\`, or \`filter\`.`,
    );
  if (item.length > MAX_ITEM_LENGTH)
    throw new LimitError(`${what} has an item of over ${MAX_ITEM_LENGTH} characters, the limit.`, MAX_ITEM_LENGTH);
  const shown = `${what} has ${JSON.stringify(item)}`;
  if ((field === "channels" || field === "messages") && !isSnowflake(item))
    throw new DefinitionError(`${shown}. Give ids, as strings.`);
  if (field === "mentions" && item !== "me" && !isSnowflake(item))
    throw new DefinitionError(`${shown}. Give the ids of users, or "me" for the bot.`);
  if (field === "has" && !HAS.includes(item)) throw new DefinitionError(`${shown}. Use ${HAS.join(", ")}.`);
  if (!fold(item)) throw new DefinitionError(`${shown}, in which there is nothing to match.`);
}

function checkFields(where: unknown, events: readonly string[]): void {
  if (!isRecord(where))
    throw new DefinitionError(
      "`where` is data, such as { words: [] } or a list of those, or true or false. For a function, use `filter`.",
    );
  for (const [field, items] of Object.entries(where).filter(([, given]) => given !== undefined)) {
    const what = `\`where.${field}\``;
    if (!Object.hasOwn(FIELDS, field))
      throw new DefinitionError(`\`where\` has no field "${field}". Use ${Object.keys(FIELDS).join(", ")}.`);
    const misfit = events.find((event) => !FIELDS[field]?.(event));
    if (misfit)
      throw new DefinitionError(
        `${misfit} cannot have "${field}" in its \`where\`. Leave it out, or give that event a listener of its own.`,
      );
    if (field === "dm" || field === "notice") {
      if (typeof items !== "boolean") throw new DefinitionError(`${what} must be true or false.`);
      continue;
    }
    if (!Array.isArray(items)) throw new DefinitionError(`${what} must be a list.`);
    if (items.length > MAX_ITEMS)
      throw new LimitError(`${what} has ${items.length} items, and the limit is ${MAX_ITEMS}.`, MAX_ITEMS);
    for (const item of items) checkItem(field, item, what);
  }
}

function checkWhere(where: Hearing, events: readonly string[], before: boolean | undefined): void {
  const items = itemsOf(where);
  if (items.length > MAX_ALTERNATIVES)
    throw new LimitError(
      `\`where\` has ${items.length} items, and the limit is ${MAX_ALTERNATIVES}.`,
      MAX_ALTERNATIVES,
    );
  for (const item of items) checkFields(item, events);
  // A list that has `changed` needs `before`, because a bridge of an earlier release does not look inside a list. It
  // would not know to keep the previous payloads that `changed` compares with.
  if (Array.isArray(where) && !before && items.some(({ changed }) => changed))
    throw new DefinitionError("A `where` that is a list can have `changed` only if its listener has `before: true`.");
  checkSize(JSON.stringify(where), MAX_WHERE_BYTES, "A listener's `where`", "Give it fewer items.");
}

/**
 * Whether a listener hears only DMs and the bot's mentions, whose text Discord sends without the Message Content
 * intent.
 */
export function isAddressed({ where = true }: Pick<ListenerOptions<never>, "where">): boolean {
  const items = itemsOf(where);
  return items.length > 0 && items.every(({ dm, mentions }) => dm || mentions?.every((id) => id === "me"));
}

export function checkOptions(options: ListenerOptions<never, never>, events: readonly string[]): void {
  const { name, where, cooldown, before, first, onError, permissions = [] } = options;
  const what = `The listener for ${events.join(", ")}`;
  if (name !== undefined) checkName(name, "A listener");
  if (onError !== undefined) checkFunction(onError, `The onError of the listener for ${events.join(", ")}`);
  if (permissions.length > 0) checkPermissions(permissions);
  if (!events.every(isGatewayEvent) && (where !== undefined || cooldown || before || first))
    throw new DefinitionError(
      `${what} has an option that only the gateway's events can: where, cooldown, before or first.`,
    );
  if (where !== undefined) checkWhere(where, events, before);
  if (before && !events.some((event) => event in KIND_OF))
    throw new DefinitionError(
      `${what} has no \`before\`, since the bridge keeps no previous payload for that event. Remove the option, or listen to one of ${Object.keys(KIND_OF).join(", ")}.`,
    );
  if (first && !events.every((event) => WRITTEN.test(event)))
    throw new DefinitionError(
      `${what} cannot be \`first\`, as no command follows it. That is for MESSAGE_CREATE and MESSAGE_UPDATE.`,
    );
  const bucket = cooldown && readCooldown(cooldown, events.join(", ")).bucket;
  if (bucket === "role" || bucket === "category")
    throw new DefinitionError(`${what} has the bucket "${bucket}". Use global, user, guild, channel or member.`);
  if ((bucket === "user" || bucket === "member") && !events.every((event) => BY_USER.test(event)))
    throw new DefinitionError(
      `${what} has a cooldown for each ${bucket}, and its event names no user. Give it the bucket "guild" or "channel".`,
    );
}
