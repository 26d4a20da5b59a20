import { GatewayDispatchEvents, type GatewayDispatchPayload } from "discord-api-types/v10";
import { COMMAND_EVENTS, type CommandContext, type CommandEvents } from "../commands/index.ts";
import type { Context } from "../context/index.ts";
import type { GatewayEventName } from "../discord/index.ts";
import { DefinitionError } from "../errors/index.ts";
import { checkFunction, checkName } from "../values/index.ts";

type PayloadOf<Name, Payload = GatewayDispatchPayload> = Payload extends { t: infer Type extends string; d: infer Data }
  ? Name extends `${Type}`
    ? Data
    : never
  : never;

/** Each event that can be listened to, with its payload. */
export type Events = { [Name in GatewayEventName]: PayloadOf<Name> } & CommandEvents;

export interface ListenerOptions {
  /** Name a listener that sleeps or waits, so that its runs find it after a deploy adds or moves others. */
  name?: string;
  /** Also hear messages of bots and webhooks, this bot's own included. */
  bots?: boolean;
}

/** A listener, as `listen` made it. */
export interface Listener extends Readonly<ListenerOptions> {
  readonly event: string;
  readonly run: (ctx: never, payload: never) => unknown;
}

export function isGatewayEvent(name: string): boolean {
  return KNOWN.includes(name);
}

const KNOWN: readonly string[] = Object.values(GatewayDispatchEvents).filter((name) => name !== "RESUMED");

/** Runs `run` for each event of that name. The intents that it needs are asked for by themselves. */
export function listen<Name extends keyof Events>(
  event: Name,
  run: (ctx: Name extends keyof CommandEvents ? CommandContext : Context, payload: Events[Name]) => unknown,
  options: ListenerOptions = {},
): Listener {
  if (!isGatewayEvent(event) && !COMMAND_EVENTS.includes(event)) {
    throw new DefinitionError(
      `There is no event "${event}". Use the gateway's name for it, such as "GUILD_MEMBER_ADD".`,
    );
  }
  checkFunction(run, `The listener for ${event}`);
  if (options.name !== undefined) checkName(options.name, "A listener");
  return { ...options, event, run };
}
