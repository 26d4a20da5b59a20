import type { ArgumentInput, Lookups } from "../arguments/index.ts";
import { type Command, command, type Definition, definitionOf, restoreArguments } from "../commands/index.ts";
import { type Context, hostOf, service } from "../context/index.ts";
import { type Extension, extension, Inventory, type Pushed, type Registry } from "../extensions/index.ts";
import { type Component, component, modal } from "../interactions/index.ts";
import { event, type Listener, listen } from "../listeners/index.ts";
import { job, loop, type Task, type Timing } from "../tasks/index.ts";
import { toTiming } from "../tasks/schedule.ts";
import { type CommandData, type Description, readDescription } from "./description.ts";
import type { Ref } from "./wire.ts";

/** One version of a pushed extension, as a scope sees it. */
export interface Version {
  readonly id: string;
  readonly description: Description;
  readonly extension: Extension;
  /** Returns a registry of this extension alone. */
  registry(): Registry;
}

/**
 * The kind of a guest's function, which decides how its arguments after `ctx` are sent, and whether its result is
 * needed.
 */
export type Signature = "handler" | "question" | "command" | "after" | "onError";

export const GUESTS =
  service<(version: Version, fn: Ref, signature: Signature, ctx: Context, args: unknown[]) => Promise<unknown>>(
    "guests",
  );

/** A placeholder for a command's argument that cannot be sent to the scope. The guest keeps the real value. */
class StaysWithGuest {}

/** Validates a loop's timing from a guest by the rules for a deployed loop, and returns it. */
export function checkTiming(timing: Timing, name: string): Timing {
  if ("every" in timing) return toTiming(timing, name);
  for (const cron of timing.patterns) toTiming({ cron, timezone: timing.timezone }, name);
  return timing;
}

/**
 * Builds a version of a pushed extension from its description. The result holds an ordinary extension whose functions
 * call the guest's, so the command pipeline, help, switches and tasks treat it like any other. It is built with the
 * public constructors, which validate their input.
 */
export function versionOf({ id, description: given }: Pick<Pushed, "id" | "description">): Version {
  const description = readDescription(given);
  const remote = (fn: Ref | undefined, signature: Signature = "handler"): never =>
    (fn && ((ctx: Context, ...args: unknown[]) => hostOf(ctx).use(GUESTS)(version, fn, signature, ctx, args))) as never;
  const orAsked = <T>(setting: T | Ref): never =>
    "~fn" in Object(setting) ? remote(setting as Ref, "question") : (setting as never);
  const checksOf = (checks: CommandData["checks"] | undefined): never =>
    checks?.map((check) => ({ ...check, test: remote(check.test, "question") })) as never;
  const hooksOf = (data: Pick<CommandData, "checks" | "before" | "after" | "onError">) => ({
    checks: checksOf(data.checks),
    before: remote(data.before),
    after: remote(data.after, "after"),
    onError: remote(data.onError, "onError"),
  });

  const paramOf = (param: CommandData["params"][number]): object => ({
    ...param,
    autocomplete: remote(param.autocomplete, "question"),
    flags: param.flags?.map(paramOf),
  });

  const commandOf = (data: CommandData): Command => {
    const made = command({
      ...data,
      ...hooksOf(data),
      name: data.menu ? data.name.replace(/\s/g, "-") : data.name,
      slash: data.slash as never,
      enabled: orAsked(data.enabled),
      cooldown: orAsked(data.cooldown),
      maxConcurrency: data.maxConcurrency as never,
      subcommands: data.subcommands.map(commandOf),
      run: remote(data.run, "command"),
    });
    const readElsewhere = async (text: ArgumentInput, { ctx, link }: Lookups): Promise<Record<string, unknown>> => {
      const kept = (await hostOf(ctx).use(GUESTS)(version, data.read, "question", ctx, [text])) as never;
      const others = Object.keys(kept).flatMap((name) => (kept[name] ? [] : [[name, new StaysWithGuest()]]));
      return restoreArguments(kept, async () => Object.fromEntries(others), link);
    };
    const more: Partial<Definition> = {
      name: data.name,
      menu: data.menu,
      params: data.params.map(paramOf) as never,
      ...((data.params.length > 0 || data.strict) && { readElsewhere }),
    };
    return Object.assign(definitionOf(made), more) as unknown as Command;
  };

  const listenerOf = ({ events, shape, run, ...options }: Description["listeners"][number]): Listener => {
    const [, own] = /^event:(.*)/.exec(events[0] ?? "") ?? [];
    return Object.assign(listen((own ? event(own) : events) as never, remote(run), options as never), { shape });
  };

  const componentOf = ({
    type,
    pattern,
    once,
    checks,
    cooldown,
    run,
  }: Description["components"][number]): Component => {
    const options = { once, checks: checksOf(checks), cooldown: orAsked(cooldown) };
    return type === 3 ? component(pattern, remote(run), options) : modal(pattern, remote(run), options);
  };

  const taskOf = (data: Description["tasks"][number]): Task => {
    if (data.kind === "job") return job(data.name, remote(data.run));
    const made = loop({
      ...data,
      every: "1h",
      // An error from the guest is matched to a class by name, so an empty class with the right name is enough.
      retryOn: data.retryOn.map((value) => Object.defineProperty(class extends Error {}, "name", { value })),
      run: remote(data.run),
      before: remote(data.before),
      after: remote(data.after),
      onError: remote(data.onError, "onError"),
    });
    return Object.assign(made, { timing: checkTiming(data.timing, data.name) });
  };

  let registry: Registry | undefined;
  const version: Version = {
    registry() {
      registry ??= new Inventory({ extensions: [version.extension] }).singles.get(description.name) as Registry;
      return registry;
    },
    id,
    description,
    extension: extension({
      ...description,
      ...hooksOf(description),
      commands: description.commands.map(commandOf),
      listeners: description.listeners.map(listenerOf),
      components: description.components.map(componentOf),
      tasks: description.tasks.map(taskOf),
      onLoad: remote(description.onLoad),
      onUnload: remote(description.onUnload),
      onErase: remote(description.onErase),
    }),
  };
  return version;
}
