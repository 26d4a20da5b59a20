// The schema of a pushed extension's description: its definitions as data, with a `Ref` for each function. Untrusted
// code produces the description, so it is validated.
import { ChannelType } from "discord-api-types/v10";
import * as v from "valibot";
import { DefinitionError } from "../errors/index.ts";
import { inEnglish, type Phrase } from "../text/index.ts";
import { FORMAT, type Ref } from "./wire.ts";

export const ref: v.GenericSchema<Ref> = v.object({ "~fn": v.number() });

const { optional, array, object, union } = v;
const text = v.string();
const texts = array(text);
const flag = optional(v.boolean());
const duration = union([v.number(), text]);
const words = v.custom<Phrase>((given) => typeof inEnglish(given as Phrase) === "string");

const check = object({ test: ref, inGuild: flag, label: optional(text), botPermissions: optional(texts) });
const hooks = { checks: array(check), before: optional(ref), after: optional(ref), onError: optional(ref) };
const rule = object({ rate: optional(v.number()), per: duration, bucket: optional(text) });
const cooldown = optional(union([ref, rule]));

const between = (min: number, max: number) =>
  optional(v.pipe(v.number(), v.integer(), v.minValue(min), v.maxValue(max)));
const short = v.pipe(text, v.nonEmpty(), v.maxGraphemes(100));
const choicesOf = (value: v.GenericSchema<string | number>) =>
  optional(v.pipe(array(object({ name: short, value })), v.maxLength(25)));
const numeric = (type: 4 | 10, value: v.GenericSchema<number>) =>
  object({ type: v.literal(type), min_value: optional(value), max_value: optional(value), choices: choicesOf(value) });

/**
 * A slash command's option, within Discord's limits. All of the bot's commands are registered in one request, so an
 * option that Discord refused would block every other command.
 */
const option = optional(
  v.variant("type", [
    object({
      type: v.literal(3),
      min_length: between(0, 6000),
      max_length: between(1, 6000),
      choices: choicesOf(short),
    }),
    numeric(4, v.pipe(v.number(), v.safeInteger())),
    numeric(10, v.pipe(v.number(), v.minValue(-(2 ** 53)), v.maxValue(2 ** 53))),
    object({ type: v.literal(7), channel_types: optional(array(v.enum(ChannelType))) }),
    object({ type: v.picklist([5, 6, 8, 9, 11]) }),
  ]),
);

const plainParam = {
  name: text,
  take: v.picklist(["word", "rest", "variadic", "greedy"]),
  presence: v.picklist(["required", "optional", "default"]),
  fallback: optional(union([text, v.number(), v.boolean()])),
  description: optional(text),
  autocomplete: optional(ref),
  converter: object({ expected: words, words: optional(v.picklist(["none", "any"])), option, picker: option }),
};
const param = object({ ...plainParam, flags: optional(array(object(plainParam))) });

const plainCommand = object({
  ...hooks,
  ...v.entriesFromList(["name", "description", "help"], text),
  ...v.entriesFromList(["hidden", "strict", "runBeforeSubcommands"], v.boolean()),
  aliases: texts,
  examples: texts,
  usage: optional(text),
  enabled: union([v.boolean(), ref]),
  slash: optional(
    union([
      v.literal(false),
      object({
        ...v.entriesFromList(["only", "ephemeral", "nsfw"], flag),
        ...v.entriesFromList(["permissions", "contexts", "installs"], optional(texts)),
        fallback: optional(text),
      }),
    ]),
  ),
  menu: optional(v.picklist(["user", "message"])),
  params: array(param),
  cooldown,
  maxConcurrency: optional(object({ limit: v.number(), bucket: text, wait: v.boolean() })),
  read: ref,
  run: optional(ref),
});

export type CommandData = v.InferOutput<typeof plainCommand> & { subcommands: CommandData[] };

const command: v.GenericSchema<CommandData> = object({
  ...plainCommand.entries,
  subcommands: array(v.lazy(() => command)),
});

const listener = object({
  ...v.entriesFromList(["before", "first", "active", "bots", "content"], flag),
  events: texts,
  shape: v.pipe(text, v.regex(/^\w+$/)),
  name: optional(text),
  where: optional(v.unknown()),
  cooldown: optional(rule),
  permissions: optional(texts),
  run: ref,
});

const component = object({
  type: v.picklist([3, 5]),
  pattern: text,
  once: v.boolean(),
  checks: optional(array(check)),
  cooldown,
  run: ref,
});

export const timing = union([
  object({ every: v.number() }),
  object({ patterns: v.pipe(texts, v.maxLength(48)), timezone: text, label: text }),
]);

const task = v.variant("kind", [
  object({ kind: v.literal("job"), name: text, run: ref }),
  object({
    ...v.entriesFromList(["before", "after", "onError"], optional(ref)),
    kind: v.literal("loop"),
    name: text,
    per: v.picklist(["bot", "guild"]),
    count: optional(v.number()),
    autoStart: v.boolean(),
    /** The names of the error classes to retry on. */
    retryOn: texts,
    timing,
    run: ref,
  }),
]);

const description = object({
  ...hooks,
  ...v.entriesFromList(["onLoad", "onUnload", "onErase"], optional(ref)),
  format: v.literal(FORMAT),
  name: text,
  description: text,
  manifest: optional(
    object({
      ...v.entriesFromList(["version", "author", "edgecog"], text),
      ...v.entriesFromList(["coAuthors", "hosts"], optional(texts)),
      link: optional(text),
    }),
  ),
  loaded: v.boolean(),
  enabled: flag,
  commands: array(command),
  listeners: array(listener),
  components: array(component),
  tasks: array(task),
  stores: array(
    object({
      name: text,
      per: v.picklist(["guild", "channel", "member", "user", "bot"]),
      initial: v.unknown(),
      ttl: optional(v.number()),
    }),
  ),
});

export type Description = v.InferOutput<typeof description>;

/** Validates a value, and returns it without the fields that the schema lacks. `what` names the value in the error. */
export function read<Schema extends v.GenericSchema>(
  schema: Schema,
  given: unknown,
  what: string,
): v.InferOutput<Schema> {
  const { success, output, issues } = v.safeParse(schema, given);
  if (success) return output;
  throw new DefinitionError(`${what} has a wrong ${v.getDotPath(issues[0]) ?? "value"}. ${issues[0].message}.`);
}

export function readDescription(given: unknown): Description {
  if ((given as Partial<Description> | undefined)?.format === FORMAT) return read(description, given, "The extension");
  throw new DefinitionError(
    "The extension was built with a newer edgecog than the bot's. Upgrade the bot's edgecog, and deploy.",
  );
}

/** Whether a store's or an event's name is the extension's name, or starts with that name and a dot. */
export const isOwnName = (extension: string, name: string): boolean => `${name}.`.startsWith(`${extension}.`);
