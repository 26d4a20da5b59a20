import { type ArgumentInput, Lookups, type Param, readArguments } from "../../arguments/index.ts";
import {
  type Check,
  type Command,
  type CommandContext,
  commandInnerOf,
  definitionOf,
  type Hooks,
  keepArguments,
} from "../../commands/index.ts";
import { DefinitionError } from "../../errors/index.ts";
import { type Extension, Inventory, type Registry, toExtensions } from "../../extensions/index.ts";
import type { Component } from "../../interactions/index.ts";
import type { Listener } from "../../listeners/index.ts";
import { describeStores } from "../../state/index.ts";
import { type Task, taskDefinitionOf } from "../../tasks/index.ts";
import { FORMAT } from "../wire.ts";

export type GuestFunction = (...args: never[]) => unknown;

export interface Definitions {
  extension: Extension;
  registry: Registry;
  description: object;
  /** The extension's functions, indexed by the number in their `Ref`. */
  functions: GuestFunction[];
  /**
   * A command's parsed arguments, keyed by its `ctx`. They are kept in the guest, since some cannot be sent to the
   * scope.
   */
  values: WeakMap<object, Record<string, unknown>>;
}

/** Each option that a pushed extension cannot have, with what to do instead. */
const UNSUPPORTED = {
  migrations: "Keep its data in stores",
  formerly: "Keep its name, with which the names of its stores begin",
  routes: "Deploy it with the bot",
  recorders: "Deploy it with the bot",
  players: "Deploy it with the bot",
  children: "Push each child extension by itself",
  requires: "Deploy it with the bot",
  exposes: "Emit an event instead",
  helpCommand: "Deploy it with the bot",
  essential: "Leave that out",
  onStart: "Use `onLoad`, which runs at each push",
} satisfies Partial<Record<keyof Extension, string>>;

function refuse(what: string, fix: string): never {
  throw new DefinitionError(`A pushed extension cannot have ${what}. ${fix}.`);
}

const checksOf = (checks: readonly Check[] | undefined): object[] | undefined =>
  checks?.map((check) => ("test" in check ? { ...check } : { test: check, label: check.name }));

const hooksOf = ({ checks = [], before, after, onError }: Hooks): object => ({
  ...{ before, after, onError },
  checks: checksOf(checks),
});

function describeParam({ name, take, presence, fallback, description, autocomplete, converter, flags }: Param): object {
  const { expected, words, option, picker } = converter;
  return {
    ...{ name, take, presence, description, autocomplete, converter: { expected, words, option, picker } },
    fallback: ["string", "boolean"].includes(typeof fallback) || Number.isFinite(fallback) ? fallback : undefined,
    flags: flags?.map(describeParam),
  };
}

function describeListener(listener: Listener): object {
  const { filter, cooldown, event, run } = listener;
  // The scope counts the cooldown before the guest runs the filter, so filtered events would spend the cooldown.
  if (filter && cooldown) refuse(`a listener with both \`filter\` and \`cooldown\` (${event})`, "Use `where`");
  return {
    ...listener,
    ...{ filter: undefined, add: undefined, remove: undefined, watch: undefined },
    run: (ctx: never, payload: never, before: never) => (filter?.(payload) ?? true) && run(ctx, payload, before),
  };
}

function describeComponent({ type, pattern, once, guard, run }: Component): object {
  if (!pattern) refuse("a component that matches by a function", "Give it a pattern");
  const { checks, cooldown } = guard?.definition ?? {};
  return { type, pattern: pattern.text, once, checks: checksOf(checks), cooldown, run };
}

function describeTask(task: Task): object {
  const definition = taskDefinitionOf(task);
  const { kind, name, run } = definition;
  if (kind === "job") return { kind, name, run };
  const { per, count, autoStart, timing, before, after, onError, retryOn } = definition;
  const classes = retryOn.map((Class) => Class.name);
  return { kind, name, run, per, count, autoStart, timing, before, after, onError, retryOn: classes };
}

/**
 * Checks the default export of a pushed file. Returns the extension, its description as data for the scope, and the
 * functions that the description refers to by number.
 */
export function define(given: unknown): Definitions {
  const isMade = (made: unknown): boolean => Array.isArray((made as Extension | undefined)?.requires);
  if (!isMade(given) && !(typeof given === "function" && given.length === 0))
    throw new DefinitionError(
      "The file's default export must be an extension, or a function that makes one without options. To give options, push a file that calls it.",
    );
  const [extension] = toExtensions([given as Extension], "the default export") as [Extension];
  for (const [option, fix] of Object.entries(UNSUPPORTED))
    if ([extension[option as keyof Extension] || []].flat().length > 0) refuse(`\`${option}\``, fix);
  const registry = new Inventory({ extensions: [extension] }).singles.get(extension.name) as Registry;

  const values: Definitions["values"] = new WeakMap();
  const describeCommand = (made: Command): object => {
    const definition = definitionOf(made);
    const read = async (ctx: CommandContext, text: ArgumentInput): Promise<object> => {
      const args = await readArguments(definition, text, new Lookups(ctx, commandInnerOf(ctx).source.held));
      values.set(ctx, { ...args, ...values.get(ctx) });
      return keepArguments(args);
    };
    return {
      ...definition,
      ...hooksOf(definition),
      read,
      params: definition.params.map(describeParam),
      subcommands: definition.subcommands.map(describeCommand),
    };
  };
  const described = {
    ...extension,
    ...hooksOf(extension),
    format: FORMAT,
    commands: extension.commands.map(describeCommand),
    listeners: extension.listeners.map(describeListener),
    components: extension.components.map(describeComponent),
    tasks: extension.tasks.map(describeTask),
    stores: describeStores(),
  };
  const functions: GuestFunction[] = [];
  const json = JSON.stringify(described, (_, value) =>
    typeof value === "function" ? { "~fn": functions.push(value) - 1 } : value,
  );
  return { extension, registry, description: JSON.parse(json), functions, values };
}
