import { GatewayDispatchEvents, type GatewayDispatchPayload } from "discord-api-types/v10";
import { COMMAND_EVENTS, type CommandContext, type CommandEvents } from "../commands/index.ts";
import { type Context, hostOf, service, withinLimits } from "../context/index.ts";
import type { GatewayEventName } from "../discord/index.ts";
import { DefinitionError } from "../errors/index.ts";
import { checkFunction, checkName, checkPlain, checkSize, fingerprint, shapeOf } from "../values/index.ts";

const MAX_PAYLOAD_BYTES = 128 * 1024;

type PayloadOf<Name, Payload = GatewayDispatchPayload> = Payload extends { t: infer Type extends string; d: infer Data }
  ? Name extends `${Type}`
    ? Data
    : never
  : never;

/** Each event that can be listened to by name, with its payload. */
export type Events = { [Name in GatewayEventName]: PayloadOf<Name> } & CommandEvents;

/** What `listen` takes last. */
export interface ListenerOptions<Payload> {
  /** What is stored knows it by this. Without one, it is known by its code, or else by its place among its extension's for that event. */
  name?: string;
  /** Events for which it is false are passed over, and start no run. */
  filter?(payload: Payload): boolean;
  /** It runs for one event in the whole bot, and is then removed. */
  once?: boolean;
  /** `false` leaves it out until `add` is called. */
  active?: boolean;
  /** Also hear messages of bots and webhooks, this bot's own included. */
  bots?: boolean;
  /** `false` for a listener of messages that never reads their text, and so can do without the Message Content intent. */
  content?: boolean;
}

/** A listener, as `listen` made it. */
export interface Listener extends Readonly<ListenerOptions<never>> {
  /** @internal */
  readonly event: string;
  /** @internal */
  readonly shape: string;
  /** @internal */
  readonly run: (ctx: never, payload: never) => unknown;
  /** Turns it on for the whole bot. That is stored, and in force everywhere when this resolves. */
  add(ctx: Context): Promise<void>;
  /** Turns it off in the same way. */
  remove(ctx: Context): Promise<void>;
}

/** An event of your own, by which extensions tell each other things. */
export interface BotEvent<Payload> {
  readonly name: string;
  /** Starts a run of each listener, in this scope and with this handler's guild, channel and user. It does not wait for them. */
  emit(ctx: Context, payload: Payload): Promise<void>;
}

type Heard<On> = On extends keyof Events ? Events[On] : On extends BotEvent<infer Payload> ? Payload : never;

export const LISTENERS = service<{
  /** False if it was so already. */
  switch(listener: Listener, on: boolean): Promise<boolean>;
  emit(event: string, payload: unknown): Promise<void>;
}>("listeners");

const KNOWN: readonly string[] = Object.values(GatewayDispatchEvents).filter((name) => name !== "RESUMED");

export function isGatewayEvent(name: string): boolean {
  return KNOWN.includes(name);
}

/** Defines an event whose payload is plain JSON data. */
export function event<Payload = void>(name: string): BotEvent<Payload> {
  checkName(name, "An event");
  return {
    name,
    emit: (ctx, payload) =>
      withinLimits(ctx, () => {
        if (payload !== undefined) checkPlain(payload, `The payload of "${name}"`);
        checkSize(
          JSON.stringify(payload ?? null),
          MAX_PAYLOAD_BYTES,
          `The payload of "${name}"`,
          "Store the data, and send its key.",
        );
        return hostOf(ctx).use(LISTENERS).emit(`event:${name}`, payload);
      }),
  };
}

/** Runs `run` for each event. The intents that it needs are asked for by themselves. */
export function listen<Name extends keyof Events>(
  event: Name,
  run: (ctx: Name extends keyof CommandEvents ? CommandContext : Context, payload: Events[Name]) => unknown,
  options?: ListenerOptions<Events[Name]>,
): Listener;
export function listen<Payload>(
  event: BotEvent<Payload>,
  run: (ctx: Context, payload: Payload) => unknown,
  options?: ListenerOptions<Payload>,
): Listener;
// TypeScript explains a mistake by the last overload, so this one takes both kinds of event.
export function listen<const On extends keyof Events | BotEvent<never>>(
  event: On,
  run: (ctx: On extends keyof CommandEvents ? CommandContext : Context, payload: Heard<On>) => unknown,
  options?: ListenerOptions<Heard<On>>,
): Listener;
export function listen(
  source: string | BotEvent<never>,
  run: Listener["run"],
  options: ListenerOptions<never> = {},
): Listener {
  if (typeof source === "string" && !isGatewayEvent(source) && !COMMAND_EVENTS.includes(source)) {
    throw new DefinitionError(
      `There is no event "${source}". Use the gateway's name for it, such as "GUILD_MEMBER_ADD", or make one with event().`,
    );
  }
  const name = typeof source === "string" ? source : `event:${source.name}`;
  checkFunction(run, `The listener for ${name}`);
  if (options.name !== undefined) checkName(options.name, "A listener");
  const listener: Listener = {
    ...options,
    event: name,
    shape: fingerprint(shapeOf(run)),
    run: async (ctx: Context, payload) =>
      (!options.once || (await hostOf(ctx).use(LISTENERS).switch(listener, false))) && run(ctx as never, payload),
    add: async (ctx) => void (await hostOf(ctx).use(LISTENERS).switch(listener, true)),
    remove: async (ctx) => void (await hostOf(ctx).use(LISTENERS).switch(listener, false)),
  };
  return listener;
}
