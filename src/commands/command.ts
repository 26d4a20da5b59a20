import { isRequired, toParams } from "../arguments/params.ts";
import type { Readable } from "../arguments/read.ts";
import type { Args, ArgValues } from "../arguments/types.ts";
import type { PermissionName } from "../discord/index.ts";
import { DefinitionError } from "../errors/index.ts";
import { checkFunction, checkName } from "../values/index.ts";
import type { Check, Predicate } from "./checks/check.ts";
import { type MaxConcurrency, readConcurrency } from "./concurrency.ts";
import type { CommandContext } from "./context.ts";
import { type CooldownOption, readCooldown } from "./cooldown.ts";
import { type Hooks, readHooks } from "./hooks.ts";
import type { ContextFor, PassedDown } from "./narrowing.ts";

/** How a command appears among Discord's slash commands. */
export interface SlashOptions {
  /** It cannot be called with a prefix. */
  only?: boolean;
  /** Its answers are private, unless one says otherwise. */
  ephemeral?: boolean;
  /** For a command that has both `run` and subcommands: the name of the subcommand that stands for it. */
  fallback?: string;
  /** Discord shows it only to members with these, until a server's admins say otherwise. It is no check. */
  permissions?: readonly PermissionName[];
  /**
   * Where the command can be used: in guilds, in a DM with the bot, or in other DMs and groups. With only `"guild"`, a
   * prefixed call in a DM is refused too, and `ctx.guild` is typed as defined.
   */
  contexts?: readonly ("guild" | "dm" | "private")[];
  /** Who can install it. With `"user"`, it works where the bot is not a member. */
  installs?: readonly ("guild" | "user")[];
  nsfw?: boolean;
}

type SlashOption = boolean | "only" | SlashOptions;

/** What `command` takes. */
export interface CommandOptions<
  A extends Args = Args,
  Checks extends readonly Check[] = readonly Check[],
  Slash extends SlashOption = SlashOption,
  Inherited = unknown,
> extends Hooks<ContextFor<NoInfer<Checks>, NoInfer<Slash>, NoInfer<Inherited>>> {
  name: string;
  aliases?: readonly string[];
  /** One line. */
  description?: string;
  /** The long text of its help page. */
  help?: string;
  /** What could follow its name, such as `"@ada 7 spam"`. */
  examples?: readonly string[];
  /** Replaces the signature that is made from the arguments. */
  usage?: string;
  /** Left out of help and suggestions. It still runs. */
  hidden?: boolean;
  /** False turns it off, with its subcommands. */
  enabled?: boolean | Predicate;
  /** Refuses words that no argument takes. By default they are ignored. */
  strict?: boolean;
  args?: A;
  checks?: Checks;
  /** Makes it a slash command too. Subcommands follow their parent, unless they say `false`. */
  slash?: Slash;
  cooldown?: CooldownOption;
  maxConcurrency?: number | MaxConcurrency;
  /**
   * Commands within this one. This command's checks and hooks hold for them too. If you write a subcommand inside this
   * list, its `ctx` is typed with what those checks prove.
   */
  subcommands?: readonly Command<never, NoInfer<PassedDown<Checks, Slash, Inherited>>>[];
  /** Whether `run` also runs before each of its subcommands. `ctx.command` is then the subcommand. */
  runBeforeSubcommands?: boolean;
  /** Without it, the command only groups its subcommands. */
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
  /** Present in a context menu command. */
  menu?: "user" | "message";
  cooldown: CooldownOption | undefined;
  maxConcurrency: Required<MaxConcurrency> | undefined;
  subcommands: readonly Command[];
  runBeforeSubcommands: boolean;
  run: ((ctx: CommandContext, args: Record<string, unknown>) => unknown) | undefined;
}

declare const VALUES: unique symbol;
declare const INHERITED: unique symbol;

/** A command, as `command` made it. `Inherited` is what its handler takes for granted from its parents' checks. */
export interface Command<Values = never, Inherited = unknown> {
  readonly name: string;
  readonly [VALUES]: (values: Values) => void;
  readonly [INHERITED]?: (ctx: Inherited) => void;
}

function readSlash(slash: SlashOption | undefined): Definition["slash"] {
  if (slash === "only") return { only: true };
  return slash === true ? {} : slash;
}

export function definitionOf(made: Command): Definition {
  if (Array.isArray((made as unknown as Definition | undefined)?.params)) return made as unknown as Definition;
  throw new DefinitionError("A list of commands has an entry that is none. Make it with command({ … }).");
}

/**
 * Nothing matches this signature. While one of its signatures returns a function, TypeScript types a subcommand's call
 * after its parent's, and so knows the parent's checks by then. `test/types/contexts.ts` fails without it.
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
