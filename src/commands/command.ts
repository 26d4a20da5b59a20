import { isRequired, toParams } from "../arguments/params.ts";
import type { Readable } from "../arguments/read.ts";
import type { Args, ArgValues } from "../arguments/types.ts";
import type { PermissionName } from "../discord/index.ts";
import { DefinitionError } from "../errors/index.ts";
import { checkFunction, checkItems, checkName, describeWrongItem } from "../values/index.ts";
import type { Check, Predicate } from "./checks/check.ts";
import { type MaxConcurrency, readConcurrency } from "./concurrency.ts";
import type { CommandContext } from "./context.ts";
import { type CooldownOption, readCooldown } from "./cooldown.ts";
import { type Hooks, readHooks } from "./hooks.ts";
import type { ContextFor, PassedDown } from "./narrowing.ts";

/** How a command appears among Discord's slash commands. */
export interface SlashOptions {
  /** With `true`, the command cannot be called with a prefix, and `ctx.interaction` is typed as defined. */
  only?: boolean;
  /** With `true`, only the caller sees the command's answers, except those sent with `ephemeral: false`. */
  ephemeral?: boolean;
  /**
   * Discord cannot call a command that has subcommands. This option names an extra slash subcommand that calls the
   * command's own `run`.
   */
  fallback?: string;
  /**
   * Discord shows the command only to members who have these permissions. A guild's admins can override that, so add a
   * check too.
   */
  permissions?: readonly PermissionName[];
  /**
   * Where the command can be used: in guilds (`"guild"`), in a DM with the bot (`"dm"`), or in other DMs and groups
   * (`"private"`, which needs `installs: ["user"]`). The default is `["guild"]` if a check needs a guild.
   *
   * If you list only `"guild"`, a prefixed call in a DM is refused too, and `ctx.guild` is typed as defined.
   */
  contexts?: readonly ("guild" | "dm" | "private")[];
  /**
   * Who can install the command. The default is `["guild"]`. A command that a `"user"` has installed also works where
   * the bot is not a member.
   */
  installs?: readonly ("guild" | "user")[];
  /** With `true`, Discord treats the command as age-restricted. */
  nsfw?: boolean;
}

type SlashOption = boolean | "only" | SlashOptions;

/** The options of `command`. */
export interface CommandOptions<
  A extends Args = Args,
  Checks extends readonly Check[] = readonly Check[],
  Slash extends SlashOption = SlashOption,
  Inherited = unknown,
> extends Hooks<ContextFor<NoInfer<Checks>, NoInfer<Slash>, NoInfer<Inherited>>> {
  /** The word that users type to call the command. It cannot contain spaces. */
  name: string;
  /** Other names that call the command with a prefix. */
  aliases?: readonly string[];
  /** A one-line summary, shown in help and in Discord's list of slash commands. */
  description?: string;
  /** The long text of the command's help page. */
  help?: string;
  /** Samples of what could follow the command's name, such as `"@ada 7 spam"`. Help shows them. */
  examples?: readonly string[];
  /**
   * The text after the command's name in usage lines. By default it is made from `args`, as in `<member> [reason…]`.
   */
  usage?: string;
  /** With `true`, the command is left out of help and suggestions. Users can still call it. */
  hidden?: boolean;
  /**
   * `false` turns off the command and its subcommands. A function of `ctx` decides for each call. The default is
   * `true`.
   */
  enabled?: boolean | Predicate;
  /** With `true`, words that no argument takes cause a `TooManyArgumentsError`. By default they are ignored. */
  strict?: boolean;
  /** The command's arguments, declared with `arg`, in the order that users type them. */
  args?: A;
  /**
   * Conditions that must all pass before the command or a subcommand runs, such as `guildOnly()`. They run in order,
   * after the checks of the bot, the extension and the parent commands.
   */
  checks?: Checks;
  /**
   * `true` makes the command a slash command too, and `"only"` also removes its prefixed form. An object does the same
   * as `true`, with further options. Subcommands follow their parent, unless they set `slash: false`.
   */
  slash?: Slash;
  /**
   * Limits how often the command can be used, as in `{ rate: 2, per: "10s" }`. A function of `ctx` can pick the
   * cooldown for each call, or return `null` for none. A call over the limit fails with a `CooldownError`.
   */
  cooldown?: CooldownOption;
  /**
   * Limits how many runs of the command can be under way at once, including sleeping runs. A number is a limit for the
   * whole bot. A call over the limit fails with a `MaxConcurrencyError`, unless you set `wait` and fewer than 100 calls
   * are waiting.
   */
  maxConcurrency?: number | MaxConcurrency;
  /**
   * Commands within this one. This command's checks and hooks hold for them too. If you write a subcommand inside this
   * list, its `ctx` is typed with what those checks prove.
   */
  subcommands?: readonly Command<never, NoInfer<PassedDown<Checks, Slash, Inherited>>>[];
  /**
   * With `true`, a call of a subcommand first calls this command's `run`, with the defaults of this command's
   * arguments. `ctx.command` is then the subcommand. This command's `cooldown` and `maxConcurrency` apply to that call
   * too.
   */
  runBeforeSubcommands?: boolean;
  /**
   * The handler, which gets the context and the values of `args`. Without it, the command only groups its subcommands.
   */
  run?(ctx: ContextFor<NoInfer<Checks>, NoInfer<Slash>, NoInfer<Inherited>>, args: ArgValues<A>): unknown;
}

/** What a command is made of, with the defaults filled in. */
export interface Definition extends Hooks, Readable {
  name: string;
  aliases: readonly string[];
  description: string;
  help: string;
  examples: readonly string[];
  usage: string | undefined;
  hidden: boolean;
  enabled: boolean | Predicate;
  slash: SlashOptions | false | undefined;
  /** For a context menu command, whether it appears on a user or on a message. Other commands have none. */
  menu?: "user" | "message";
  cooldown: CooldownOption | undefined;
  maxConcurrency: Required<MaxConcurrency> | undefined;
  subcommands: readonly Command[];
  runBeforeSubcommands: boolean;
  run: ((ctx: CommandContext, args: Record<string, unknown>) => unknown) | undefined;
}

declare const VALUES: unique symbol;
declare const INHERITED: unique symbol;

/**
 * A command, as `command` returns it. `Values` is the type of its arguments, and `Inherited` is what its handler
 * assumes that its parents' checks have proved.
 */
export interface Command<Values = never, Inherited = unknown> {
  readonly name: string;
  readonly [VALUES]: (values: Values) => void;
  readonly [INHERITED]?: (ctx: Inherited) => void;
}

function readSlash(slash: SlashOption | undefined): Definition["slash"] {
  if (slash === "only") return { only: true };
  return slash === true ? {} : slash;
}

const isCommand = (value: unknown): boolean => Array.isArray((value as Definition | undefined)?.params);

export function definitionOf(made: Command): Definition {
  if (isCommand(made)) return made as unknown as Definition;
  throw new DefinitionError(`A value that is used as a command ${describeWrongItem(made, "command({ … })")}`);
}

/** Throws if an item of a list is not a command. The error names the `list`, as in `the commands of "games"`. */
export function checkCommandList(commands: readonly Command[], list: string): void {
  checkItems(commands, list, "command({ … })", "params");
}

/**
 * No call matches this overload. As long as one overload returns a function, TypeScript types a subcommand's call after
 * its parent's, and so knows the parent's checks by then. `test/types/contexts.ts` fails without it.
 */
export function command<Unused>(first: never, second: never, third: never): (unused: Unused) => never;
/**
 * Defines a command, to list in an extension's `commands`. Its handler, `run`, gets the context and the arguments,
 * whose types are inferred from `args`.
 *
 * ```ts
 * const roll = command({
 *   name: "roll",
 *   description: "Roll a die.",
 *   args: { sides: arg.integer({ min: 2 }).default(6) },
 *   run: (ctx, { sides }) => ctx.reply(`You rolled ${1 + Math.floor(ctx.random() * sides)}.`),
 * });
 * ```
 */
export function command<
  A extends Args = Record<never, never>,
  const Checks extends readonly Check[] = readonly Check[],
  Slash extends SlashOption = false,
  Inherited = unknown,
>(options: CommandOptions<A, Checks, Slash, Inherited>): Command<ArgValues<A>, Inherited>;
export function command(options: CommandOptions): unknown {
  const { name, aliases = [], subcommands = [], runBeforeSubcommands = false, cooldown, maxConcurrency, run } = options;
  for (const word of [name, ...aliases]) checkName(word, "A command");
  const params = toParams(name, options.args ?? {});
  if (run !== undefined) checkFunction(run, `The run of "${name}"`);
  else if (subcommands.length === 0 || runBeforeSubcommands || params.length > 0)
    throw new DefinitionError(`"${name}" does nothing. Give it a run function.`);
  if (runBeforeSubcommands && params.some(isRequired)) {
    throw new DefinitionError(
      `"${name}" runs before its subcommands, and then gets no text. Make its arguments optional.`,
    );
  }
  if (typeof cooldown === "object") readCooldown(cooldown, name);
  const definition: Definition = {
    ...readHooks(options as Hooks, `"${name}"`),
    name,
    aliases,
    description: options.description ?? "",
    help: options.help ?? "",
    examples: options.examples ?? [],
    usage: options.usage,
    hidden: options.hidden ?? false,
    enabled: options.enabled ?? true,
    slash: readSlash(options.slash),
    strict: options.strict ?? false,
    params,
    cooldown,
    maxConcurrency: maxConcurrency === undefined ? undefined : readConcurrency(maxConcurrency, name),
    subcommands,
    runBeforeSubcommands,
    run: run as Definition["run"],
  };
  return definition;
}
