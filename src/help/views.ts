import type { CommandContext, CommandInfo, ExtensionInfo } from "../commands/index.ts";
import type { Say } from "../context/index.ts";
import { phrase } from "../text/index.ts";
import { formatDuration } from "../values/index.ts";
import type { HelpDocument, HelpLayout } from "./document.ts";

/** The input that every view gets. The lists of commands hold only those that the user may run. */
export interface HelpView {
  ctx: CommandContext;
  /** Returns the prefix to show with a command. */
  prefixOf(command: CommandInfo): string;
  /** Returns a command's signature, such as `!ban <members…> [days=0] [reason…]`. */
  signature(command: CommandInfo): string;
}

type Shown = HelpDocument | HelpLayout | string | Promise<HelpDocument | HelpLayout | string>;

export interface HelpViews {
  /** Shows the whole bot, for `!help`. */
  bot(view: HelpView & { extensions: { extension: ExtensionInfo; commands: CommandInfo[] }[] }): Shown;
  /** Shows an extension and its commands, as for `!help economy`. */
  extension(view: HelpView & { extension: ExtensionInfo; commands: CommandInfo[] }): Shown;
  /** Shows a command that has subcommands. */
  group(view: HelpView & { command: CommandInfo; subcommands: CommandInfo[] }): Shown;
  /** Shows a command that has no subcommands. */
  command(view: HelpView & { command: CommandInfo }): Shown;
}

type HelpSection = NonNullable<HelpDocument["sections"]>[number];

function listing(name: string, commands: CommandInfo[], term: (command: CommandInfo) => string): HelpSection {
  return { name, entries: commands.map((command) => ({ term: term(command), text: command.description })) };
}

function describe(
  say: Say,
  { command, prefixOf, signature }: HelpView & { command: CommandInfo },
  ...more: HelpSection[]
): HelpDocument {
  const { args, aliases, examples, cooldown, fullName } = command;
  const heading = (name: "arguments" | "aliases" | "examples" | "cooldown"): string => say(phrase(`help.${name}`));
  const limit =
    cooldown &&
    say(
      phrase("help.rate", {
        rate: cooldown.rate,
        per: formatDuration(cooldown.per),
        bucket: phrase(`help.bucket.${cooldown.bucket}`),
      }),
    );
  const sections: HelpSection[] = [
    { name: heading("arguments"), entries: args.map(({ name, description }) => ({ term: name, text: description })) },
    ...more,
    { name: heading("aliases"), entries: aliases.length > 0 ? [{ term: aliases.join(", ") }] : [] },
    {
      name: heading("examples"),
      entries: examples.map((example) => ({ term: `${prefixOf(command)}${fullName} ${example}`.trim() })),
    },
    { name: heading("cooldown"), entries: limit ? [{ term: limit }] : [] },
  ];
  return {
    title: signature(command),
    description: [command.description, command.help].filter(Boolean).join("\n\n"),
    sections: sections.filter(({ entries }) => entries.length > 0),
  };
}

export const defaultViews = (say: Say): HelpViews => ({
  bot: ({ ctx, extensions, prefixOf }) => ({
    title: say(phrase("help.commands")),
    sections: extensions.map(({ extension, commands }) =>
      listing(extension.name, commands, (command) => prefixOf(command) + command.name),
    ),
    footer: say(phrase("help.more", { command: prefixOf(ctx.command) + ctx.command.fullName })),
  }),
  extension: ({ extension, commands, signature }) => ({
    title: extension.name,
    description: extension.description,
    sections: [listing(say(phrase("help.commands")), commands, signature)],
  }),
  group: (view) => describe(say, view, listing(say(phrase("help.subcommands")), view.subcommands, view.signature)),
  command: (view) => describe(say, view),
});
