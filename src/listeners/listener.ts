import type {
  APIChannel,
  APIGuildMember,
  APIMessage,
  APIRole,
  APIVoiceState,
  GatewayDispatchPayload,
} from "discord-api-types/v10";
import { COMMAND_EVENTS, type CommandContext, type CommandEvents } from "../commands/index.ts";
import { type Context, hostOf, service, withinLimits } from "../context/index.ts";
import type { GatewayEventName } from "../discord/index.ts";
import { DefinitionError, GuildOnlyError } from "../errors/index.ts";
import { type Hearing, KIND_OF } from "../protocol/index.ts";
import { checkFunction, checkName, checkPayload, fingerprint, shapeOf } from "../values/index.ts";
import type { ListenerContext } from "./context.ts";
import { handleListenerError } from "./errors.ts";
import { checkOptions, isGatewayEvent, type ListenerOptions } from "./options.ts";

const MAX_PAYLOAD_BYTES = 128 * 1024;
const LACKS_BEFORE =
  "This listener's handler takes a third argument, which is always undefined. Give the listener `before: true` to get the previous payload, or `before: false` if the handler can do without.";

type GatewayPayloadOf<Name, Payload = GatewayDispatchPayload> = Payload extends {
  t: infer Type extends string;
  d: infer Data;
}
  ? Name extends `${Type}`
    ? Data
    : never
  : never;

/** Each event that can be listened to by name, with its payload. */
export type Events = { [Name in GatewayEventName]: GatewayPayloadOf<Name> } & CommandEvents;

type Befores = { MESSAGE_DELETE_BULK: APIMessage[]; VOICE_STATE_UPDATE: APIVoiceState } & Record<
  "MESSAGE_UPDATE" | "MESSAGE_DELETE",
  APIMessage
> &
  Record<`GUILD_MEMBER_${"UPDATE" | "REMOVE"}`, APIGuildMember> &
  Record<`GUILD_ROLE_${"UPDATE" | "DELETE"}`, APIRole> &
  Record<`${"CHANNEL" | "THREAD"}_${"UPDATE" | "DELETE"}`, APIChannel>;
type Before<On> = On extends keyof Befores ? Befores[On] | undefined : undefined;
type ContextOf<On> = On extends keyof CommandEvents
  ? CommandContext
  : On extends string
    ? ListenerContext<On>
    : Context;

/** A listener, as `listen` returns it. */
export interface Listener extends Readonly<ListenerOptions<never, never>> {
  /** @internal */
  readonly events: readonly string[];
  /** @internal The listener's events joined into one word, as they appear in its id. */
  readonly event: string;
  /** @internal A fingerprint of the handler's code. */
  readonly shape: string;
  /** @internal */
  readonly run: (ctx: never, payload: never, before?: never) => unknown;
  /**
   * Turns the listener on for the whole bot. The change is stored, and holds in every scope that could be reached by
   * the time that the call resolves.
   */
  add(ctx: Context): Promise<void>;
  /**
   * Turns the listener off for the whole bot. The change is stored, and holds in every scope that could be reached by
   * the time that the call resolves.
   */
  remove(ctx: Context): Promise<void>;
  /**
   * Gives the listener a `where` for this guild only. Pass `true` for all events, `false` for none, or `null` to
   * restore the listener's own `where`. The change is stored, and is in force when the call resolves.
   *
   * The listener must have a `name`. Outside a guild, the call throws a `GuildOnlyError`.
   *
   * ```ts
   * const filter = listen("MESSAGE_CREATE", (ctx) => ctx.message.delete(), { name: "filter", where: false });
   * await filter.watch(ctx, { words: ["turnip"] });
   * ```
   */
  watch(ctx: Context, where: Hearing | null): Promise<void>;
}

/** An event of your own, by which extensions tell each other things. */
export interface BotEvent<Payload> {
  readonly name: string;
  /**
   * Starts a run of each listener that hears the event, and does not wait for those runs to end. They run in this
   * scope, with this handler's guild, channel and user. `payload` must be plain JSON data of up to 128 KiB.
   */
  emit(ctx: Context, payload: Payload): Promise<void>;
}

type Heard<On> = On extends keyof Events ? Events[On] : On extends BotEvent<infer Payload> ? Payload : never;

export const LISTENERS = service<{
  /** Turns a listener on or off. Returns false if it was already in that state. */
  switch(listener: Listener, on: boolean): Promise<boolean>;
  watch(listener: Listener, where: Hearing | null): Promise<void>;
  emit(event: string, payload: unknown): Promise<void>;
}>("listeners");

/**
 * Defines an event of your own, by which one extension can tell others that something has happened. Send it with
 * `emit`, and handle it with `listen`. Its payload must be plain JSON data.
 *
 * ```ts
 * const sold = event<{ price: number }>("shop.sold");
 * const buy = command({ name: "buy", run: (ctx) => sold.emit(ctx, { price: 7 }) });
 * const cheer = listen(sold, (ctx, { price }) => ctx.send(`Sold for ${price} coins!`));
 * ```
 */
export function event<Payload = void>(name: string): BotEvent<Payload> {
  checkName(name, "An event");
  return {
    name,
    emit: (ctx, payload) =>
      withinLimits(ctx, () => {
        checkPayload(payload, MAX_PAYLOAD_BYTES, `The payload of "${name}"`, "Store the data, and send its key.");
        return hostOf(ctx).use(LISTENERS).emit(`event:${name}`, payload);
      }),
  };
}

/**
 * Defines a listener, which calls `run` for each event of one kind or of several. List it in an extension's
 * `listeners`. edgecog asks Discord for the gateway intents that those events need.
 *
 * ```ts
 * listen("MESSAGE_CREATE", (ctx) => ctx.message.react("🥕"), { where: { words: ["carrot"] }, cooldown: { per: "1m" } });
 * ```
 */
export function listen<Name extends keyof Events>(
  event: Name | readonly Name[],
  run: (ctx: ContextOf<Name>, payload: Events[Name], before: Before<Name>) => unknown,
  options?: ListenerOptions<Events[Name], ContextOf<Name>>,
): Listener;
export function listen<Payload>(
  event: BotEvent<Payload>,
  run: (ctx: Context, payload: Payload) => unknown,
  options?: ListenerOptions<Payload>,
): Listener;
// TypeScript explains a mistake by the last overload, so this one takes both kinds of event.
export function listen<const On extends keyof Events | BotEvent<never>>(
  event: On | readonly (On & string)[],
  run: (ctx: ContextOf<On>, payload: Heard<On>, before: Before<On>) => unknown,
  options?: ListenerOptions<Heard<On>, ContextOf<On>>,
): Listener;
export function listen(
  source: string | readonly string[] | BotEvent<never>,
  run: Listener["run"],
  options: ListenerOptions<never, never> = {},
): Listener {
  const events = eventsOf(source);
  checkFunction(run, `The listener for ${events.join(", ")}`);
  checkOptions(options, events);
  const lacksBefore = run.length > 2 && options.before === undefined && events.every((name) => name in KIND_OF);
  const listener: Listener = {
    ...options,
    events,
    event: events.join("+"),
    shape: fingerprint(shapeOf(run)),
    async run(ctx: Context, payload, before) {
      if (options.once && !(await hostOf(ctx).use(LISTENERS).switch(listener, false))) return;
      // The handler takes a third argument, but the listener lacks the option `before`. The rest of the handler may
      // work, so the mistake is logged and does not stop the run.
      if (lacksBefore) hostOf(ctx).report(new DefinitionError(LACKS_BEFORE));
      try {
        await run(ctx as never, payload, before);
      } catch (error) {
        await handleListenerError(ctx, error, options);
      }
    },
    add: async (ctx) => void (await hostOf(ctx).use(LISTENERS).switch(listener, true)),
    remove: async (ctx) => void (await hostOf(ctx).use(LISTENERS).switch(listener, false)),
    watch: (ctx, where) =>
      withinLimits(ctx, () => {
        if (!hostOf(ctx).origin.guildId) throw new GuildOnlyError();
        checkOptions({ where: where ?? true, before: options.before }, events);
        return hostOf(ctx).use(LISTENERS).watch(listener, where);
      }),
  };
  return listener;
}

function eventsOf(source: string | readonly string[] | BotEvent<never>): string[] {
  if (typeof source === "object" && "name" in source) return [`event:${source.name}`];
  const events = [...new Set([source].flat())];
  const unknown = events.find((name) => !isGatewayEvent(name) && !COMMAND_EVENTS.includes(name));
  if (events.length === 0) throw new DefinitionError("A listener needs at least one event.");
  if (unknown === undefined) return events;
  throw new DefinitionError(
    `There is no event "${unknown}". Use the gateway's name for it, such as "GUILD_MEMBER_ADD", or make one with event().`,
  );
}
