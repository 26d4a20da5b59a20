import { stringArg } from "../arguments/index.ts";
import {
  type CommandContext,
  type CommandInfo,
  type CommandNode,
  type CommandOptions,
  command,
  commandInnerOf,
  nearCommands,
} from "../commands/index.ts";
import { innerOf, type Say } from "../context/index.ts";
import type { MessagePayload } from "../discord/index.ts";
import { CommandError, DefinitionError } from "../errors/index.ts";
import { type Extension, extension } from "../extensions/index.ts";
import { type PaginatorOptions, paginate } from "../interactions/index.ts";
import { inEnglish, inlineCode, list, phrase, verbatim } from "../text/index.ts";
import { type HelpStyle, isStyle, toPages } from "./document.ts";
import { defaultViews, type HelpView, type HelpViews } from "./views.ts";

/** The options of `help`. `name`, `aliases`, `checks` and the like are those of the help command. */
export interface HelpOptions
  extends Partial<
    Pick<CommandOptions, "name" | "aliases" | "description" | "checks" | "cooldown" | "hidden" | "slash" | "onError">
  > {
  /**
   * How pages are laid out: `"embed"` (the default), `"minimal"` (markdown) or `"plain"` (a code block). If
   * `destination` is `"channel"` and the bot may not embed there, `"embed"` falls back to markdown.
   */
  style?: HelpStyle;
  /**
   * Replaces any of the four views. A view returns a `HelpDocument` for the style to lay out, finished text, or
   * `{ components }` with a layout.
   */
  views?: Partial<HelpViews>;
  /** Replaces the default signature of a command, such as `!ban <members…> [days=0] [reason…]`. */
  signature?(command: CommandInfo, prefix: string): string;
  /** Replaces the answer to an unknown `topic`. `near` lists the commands with similar names. */
  notFound?(view: HelpView & { topic: string; near: CommandInfo[] }): string | Promise<string>;
  /**
   * Where help is sent: `"channel"` (the default) or `"dm"`. A function can return a channel or a user, or `undefined`
   * for the command's channel.
   */
  destination?: "channel" | "dm" | ((ctx: CommandContext) => PaginatorOptions["to"] | Promise<PaginatorOptions["to"]>);
}

const withChildren = (commands: readonly CommandInfo[]): CommandInfo[] =>
  commands.flatMap((item) => [item, ...withChildren(item.subcommands)]);

async function visible(ctx: CommandContext, commands: readonly CommandInfo[]): Promise<CommandInfo[]> {
  const result: CommandInfo[] = [];
  // A hidden command that calls `ctx.sendHelp` is shown, since the user has just run it.
  const { caller } = commandInnerOf(ctx);
  const isKnown = (item: CommandInfo): boolean => !item.hidden || item === caller;
  for (const item of commands) if (isKnown(item) && (await ctx.canRun(item))) result.push(item);
  return result;
}

async function prefixesOf(ctx: CommandContext): Promise<HelpView["prefixOf"]> {
  // Help shows the prefix that was typed, unless that was a mention or a slash: a mention would show as raw markup in a
  // code span, and "/" does not work for every command.
  const isPlain = !ctx.interaction && !ctx.prefix.startsWith("<@");
  const typed = isPlain ? ctx.prefix : ((await ctx.prefixes())[0] ?? "@bot ");
  return ({ slash }) => (slash === "only" || (slash && ctx.interaction) ? "/" : typed);
}

/** Returns the command with the translations that the bot's catalogues have for its texts. */
function inLanguage(say: Say, item: CommandInfo): CommandInfo {
  const params = (item as CommandNode).definition.params.flatMap((param) => param.flags ?? param);
  const key = `/${item.fullName}`;
  return {
    ...item,
    description: say(verbatim(item.description), `${key}.description`),
    help: say(verbatim(item.help), `${key}.help`),
    args: params.map(({ name, description, converter }, index) => ({
      name,
      description: say(verbatim(description ?? converter.expected), `${key}.${name}.description`),
      required: item.args[index]?.required === true,
    })),
  };
}

function notFound(say: Say, { topic, near, prefixOf }: Parameters<NonNullable<HelpOptions["notFound"]>>[0]): string {
  const missing = say(phrase("help.not-found", { topic: inlineCode(topic) }));
  const commands = list(
    "or",
    near.map((item) => inlineCode(prefixOf(item) + item.fullName)),
  );
  return near.length > 0 ? `${missing} ${say(phrase("suggestion", { commands }))}` : missing;
}

async function pagesFor(
  ctx: CommandContext,
  typed: string | undefined,
  options: HelpOptions,
): Promise<{ pages: MessagePayload[]; found: boolean }> {
  const { style: wanted = "embed", signature = (item, prefix) => prefix + item.usage } = options;
  // An interaction's answer can always embed.
  const cannotEmbed =
    wanted === "embed" &&
    !ctx.interaction &&
    (options.destination ?? "channel") === "channel" &&
    !(await ctx.botPermissions()).has("EmbedLinks");
  const style = cannotEmbed ? "minimal" : wanted;
  const say = await innerOf(ctx).say();
  const views = { ...defaultViews(say), ...options.views };
  const shownOf = async (commands: readonly CommandInfo[]): Promise<CommandInfo[]> =>
    (await visible(ctx, commands)).map((item) => inLanguage(say, item));
  const extensions = ctx.extensions.map((item) => ({
    ...item,
    description: say(verbatim(item.description), `extension ${item.name}.description`),
  }));
  const prefixOf = await prefixesOf(ctx);
  // Discord does not let a user call a slash command that has subcommands, so its usage is shown with its
  // `slash.fallback` subcommand.
  const asCalled = (item: CommandInfo): CommandInfo => {
    const { slash } = (item as CommandNode).definition;
    const fallback = prefixOf(item) === "/" && slash && slash.fallback;
    return fallback
      ? { ...item, usage: `${item.fullName} ${fallback}${item.usage.slice(item.fullName.length)}` }
      : item;
  };
  const view: HelpView = { ctx, prefixOf, signature: (item) => signature(asCalled(item), prefixOf(item)) };
  const show = async (shown: ReturnType<HelpViews["bot"]>, found = true): ReturnType<typeof pagesFor> => ({
    pages: toPages(await shown, style),
    found,
  });
  const commandsOf = (name: string): Promise<CommandInfo[]> =>
    shownOf(ctx.commands.filter((item) => item.extension === name));

  if (!typed) {
    const all = [];
    for (const item of extensions) all.push({ extension: item, commands: await commandsOf(item.name) });
    return show(views.bot({ ...view, extensions: all.filter(({ commands }) => commands.length > 0) }));
  }
  // A prefix is removed from the topic, since people ask for `!help !ban` too.
  const topic = [ctx.prefix, "/"].reduce(
    (text, prefix) => (text.startsWith(prefix) && !ctx.findCommand(text) ? text.slice(prefix.length) : text),
    typed,
  );
  const [named] = await shownOf([ctx.findCommand(topic) ?? []].flat());
  if (named?.subcommands.length)
    return show(views.group({ ...view, command: named, subcommands: await shownOf(named.subcommands) }));
  if (named) return show(views.command({ ...view, command: named }));

  const group = extensions.find(({ name }) => name.toLowerCase() === topic.toLowerCase());
  const commands = group ? await commandsOf(group.name) : [];
  if (group && commands.length > 0) return show(views.extension({ ...view, extension: group, commands }));
  const near = await shownOf(nearCommands(withChildren(ctx.commands), topic));
  const missing = { ...view, topic, near };
  return show(options.notFound?.(missing) ?? notFound(say, missing), false);
}

/**
 * Suggests commands for `/help`. Only the first 100 matches go through their checks, since this runs at each key press.
 */
async function completions(ctx: CommandContext, typed: string): Promise<string[]> {
  const matching = withChildren(ctx.commands).filter(({ fullName }) =>
    fullName.toLowerCase().includes(typed.toLowerCase()),
  );
  return (await visible(ctx, matching.slice(0, 100))).map(({ fullName }) => fullName);
}

/**
 * Makes an extension with a `help` command, which lists and explains the commands that the user can run.
 *
 * ```ts
 * const bot = createBot({ prefix: "!", extensions: [help({ aliases: ["h"] })] });
 * ```
 */
export function help(options: HelpOptions = {}): Extension {
  const {
    name = "help",
    description = inEnglish(phrase("help.description")),
    slash = true,
    destination = "channel",
    style = "embed",
  } = options;
  if (!isStyle(style)) throw new DefinitionError(`Help has the style "${style}". Use plain, minimal or embed.`);
  const { aliases, checks, cooldown, hidden, onError } = options;
  const helpCommand = command({
    ...{ name, aliases, description, checks, cooldown, hidden, slash, onError },
    args: {
      topic: stringArg()
        .rest()
        .optional()
        .describe(inEnglish(phrase("help.topic")))
        .autocomplete(completions),
    },
    async run(ctx, { topic }) {
      // The pages are recorded, so that a deploy does not change them while the user is turning them.
      const { pages, found } = await ctx.once(`help ${topic ?? ""}`.trim(), () => pagesFor(ctx, topic, options));
      if (!found || destination === "channel") return paginate(ctx, pages);
      if (destination !== "dm") return paginate(ctx, pages, { to: await destination(ctx) });
      const send: NonNullable<PaginatorOptions["to"]>["send"] = async (content) => {
        const message = await ctx.author
          .send(content)
          .catch((cause: unknown) => Promise.reject(new CommandError(phrase("help.dm-closed"), { cause })));
        const say = await innerOf(ctx).say();
        if (ctx.guild || ctx.interaction) await ctx.reply({ content: say(phrase("help.dm-sent")), ephemeral: true });
        return message;
      };
      return paginate(ctx, pages, { to: { send } });
    },
  });
  return extension({ name: "help", description, commands: [helpCommand], helpCommand });
}
