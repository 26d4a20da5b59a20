import { arg } from "../arguments/index.ts";
import {
  type Check,
  type Command,
  type CommandOptions,
  type ContextFor,
  command,
  definitionOf,
  type SlashOptions,
} from "../commands/index.ts";
import type { Message, User } from "../discord/index.ts";
import { checkFunction } from "../values/index.ts";

type Shared =
  "name" | "description" | "enabled" | "checks" | "cooldown" | "maxConcurrency" | "before" | "after" | "onError";

type Contexts = SlashOptions["contexts"];

export interface MenuCommandOptions<Target, Checks extends readonly Check[], Where extends Contexts = Contexts>
  extends Pick<CommandOptions<Record<never, never>, Checks, true>, Shared>,
    Omit<SlashOptions, "only" | "fallback"> {
  /** Where the command can be used. With only `"guild"`, `ctx.guild` is typed as defined. */
  contexts?: Where;
  /** The handler, which gets the user or the message that was right-clicked. */
  run(ctx: ContextFor<NoInfer<Checks>, { only: true; contexts: NoInfer<Where> }>, target: Target): unknown;
}

function menuCommand(menu: "user" | "message", options: MenuCommandOptions<never, readonly Check[]>): Command {
  const { name, run, ephemeral, permissions, contexts, installs, nsfw } = options;
  checkFunction(run, `The run of "${name}"`);
  const made = command({
    ...options,
    name: name.replace(/\s/g, "-"),
    slash: { only: true, ephemeral, permissions, contexts, installs, nsfw },
    args: { target: menu === "user" ? arg.user() : arg.message() },
    run: (ctx, { target }) => run(ctx, target as never),
  });
  return Object.assign(definitionOf(made), { name, menu }) as unknown as Command;
}

/**
 * Defines a command that appears under Apps when someone right-clicks a user. The handler gets that user. List it in an
 * extension's `commands`. Its name can have spaces and capitals.
 *
 * ```ts
 * const wave = userCommand({ name: "Wave Hello", run: (ctx, user) => ctx.reply(`👋 ${user.displayName}`) });
 * ```
 */
export function userCommand<
  const Checks extends readonly Check[] = readonly Check[],
  Where extends Contexts = Contexts,
>(options: MenuCommandOptions<User, Checks, Where>): Command {
  return menuCommand("user", options as never);
}

/**
 * Defines a command that appears under Apps when someone right-clicks a message. The handler gets that message. List it
 * in an extension's `commands`. Its name can have spaces and capitals.
 *
 * ```ts
 * const measure = messageCommand({
 *   name: "Count Characters",
 *   run: (ctx, message) => ctx.reply(`That message has ${message.content.length} characters.`),
 * });
 * ```
 */
export function messageCommand<
  const Checks extends readonly Check[] = readonly Check[],
  Where extends Contexts = Contexts,
>(options: MenuCommandOptions<Message, Checks, Where>): Command {
  return menuCommand("message", options as never);
}
