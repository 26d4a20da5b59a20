import { type ArgumentInput, Lookups, readArguments } from "../arguments/index.ts";
import { CONCURRENCY, hostOf, innerOf, isShown, type PermitClaim } from "../context/index.ts";
import {
  ArgumentError,
  CheckError,
  CommandError,
  CooldownError,
  InteractionExpiredError,
  MissingSubcommandError,
} from "../errors/index.ts";
import { inlineCode, phrase } from "../text/index.ts";
import { findRefusal, needsNoAdmission } from "./admission.ts";
import { type CommandOptions, command } from "./command.ts";
import { takePermit } from "./concurrency.ts";
import { type CommandContext, commandInnerOf } from "./context.ts";
import { CooldownCounter } from "./cooldown.ts";
import { explain, missingFor } from "./explain.ts";
import type { CommandEvents, Hooks } from "./hooks.ts";
import { type ArgumentValues, keepArguments, restoreArguments } from "./kept-arguments.ts";
import { hasBeenTold } from "./repeats.ts";
import { COMMANDS } from "./service.ts";
import { type CommandNode, CommandTree } from "./tree.ts";

/**
 * Runs a command that a message or an interaction has called: its checks, arguments, cooldown, hooks and handler, and
 * the listeners of the command events. An error goes to the `onError` hooks, or else is explained to the user.
 */
export async function runCommand(node: CommandNode, ctx: CommandContext, given: ArgumentInput): Promise<void> {
  const { trace } = hostOf(ctx);
  trace?.note({ is: "command", name: node.fullName });
  const started = announce(ctx, "COMMAND_START", {});
  let args: ArgumentValues;
  try {
    args = await execute(node, ctx, given);
  } catch (error) {
    trace?.note({ is: "error", error });
    hostOf(ctx).steps.recover();
    await Promise.all([started, announce(ctx, "COMMAND_ERROR", { error }), handleError(node, ctx, error)]);
    return;
  }
  await Promise.all([started, announce(ctx, "COMMAND_COMPLETE", { args })]);
}

/**
 * Makes the nameless command that is the `ctx.command` of `onUnknownCommand`. Only the bot's `onError` applies to it.
 */
export function unknownNode({ onError }: Hooks): CommandNode {
  return { ...standaloneNode({ name: "unknown" }, [{ onError }]), name: "", fullName: "", usage: "" };
}

/**
 * Makes a command that does nothing and belongs to no bot, so that other handlers, such as a button's, can use a
 * command's checks, cooldown and error handling. `outer` lists the hooks around it.
 */
export function standaloneNode(
  options: Pick<CommandOptions, "name" | "checks" | "cooldown">,
  outer: Hooks[] = [],
): CommandNode {
  const tree = new CommandTree(false);
  tree.add(command({ ...options, hidden: true, run() {} }), "", outer);
  return tree.nodes[0] as CommandNode;
}

/** Runs the checks of a command from `standaloneNode`, and charges its cooldown. It throws the first refusal. */
export async function admit(node: CommandNode, ctx: CommandContext): Promise<void> {
  await execute(node, ctx, "");
}

export async function runUnknown(node: CommandNode, ctx: CommandContext, hook: () => unknown): Promise<void> {
  try {
    await hook();
  } catch (error) {
    hostOf(ctx).steps.recover();
    await handleError(node, ctx, error);
  }
}

async function execute(node: CommandNode, ctx: CommandContext, given: ArgumentInput): Promise<ArgumentValues> {
  const host = hostOf(ctx);
  const { held } = commandInnerOf(ctx).source;
  const running = node.path.filter((step) => step === node || step.definition.runBeforeSubcommands);
  const lookups = new Lookups(ctx, held);
  const read = (): Promise<ArgumentValues> => readArguments(node.definition, given, lookups);
  // Once a pass has got through the checks and the cooldown, later passes skip them. So when the run wakes, changed
  // roles or newly deployed checks cannot refuse it.
  const earlier = host.use(COMMANDS).admission();
  const args = !earlier
    ? await judge(node, running, ctx, read)
    : await (earlier.args ? restoreArguments(earlier.args, read, host.link) : read());

  const permits: PermitClaim[] = [];
  try {
    for (const { definition, fullName } of running) {
      if (definition.maxConcurrency)
        permits.push(
          await takePermit(definition.maxConcurrency, fullName, ctx, held.botInGuild, earlier !== undefined),
        );
    }
    host.use(COMMANDS).admit(earlier ? undefined : { args: keepArguments(args) });
    commandInnerOf(ctx).forget();
    await withHooks(node.levels, ctx, async () => {
      for (const { definition } of running.slice(0, -1))
        await definition.run?.(ctx, await readArguments(definition, "", lookups));
      await node.definition.run?.(ctx, args);
    });
  } finally {
    if (permits.length > 0) host.steps.recover();
    for (const permit of permits) await host.use(CONCURRENCY).release(permit);
  }
  return args;
}

/**
 * Runs the checks, reads the arguments and charges the cooldowns. Returns the arguments, or throws the first refusal.
 */
async function judge(
  node: CommandNode,
  running: readonly CommandNode[],
  ctx: CommandContext,
  read: () => Promise<ArgumentValues>,
): Promise<ArgumentValues> {
  const { trace } = hostOf(ctx);
  if (!needsNoAdmission(node, ctx)) {
    await hostOf(ctx).steps.decide("admission", async () => {
      const refusal = await findRefusal(node, ctx, trace);
      if (refusal) throw refusal;
    });
  }
  if (!node.definition.run) {
    const open: string[] = [];
    for (const child of node.subcommands)
      if (!child.hidden && child.slash !== "only" && (await ctx.canRun(child))) open.push(child.name);
    throw open.length > 0 ? new MissingSubcommandError(open) : new CheckError();
  }

  const { botInGuild } = commandInnerOf(ctx).source.held;
  const counters: CooldownCounter[] = [];
  for (const { definition, fullName } of running) {
    const counter = definition.cooldown && (await CooldownCounter.of(definition.cooldown, fullName, ctx, botInGuild));
    if (counter) counters.push(counter);
  }
  // The cooldowns are tested before the arguments are read, and charged after. Charging a spent cooldown throws too, so
  // the test is skipped if no argument and no other cooldown could fail in between.
  const canFailBetween = node.definition.params.length > 0 || node.definition.strict || counters.length > 1;
  for (const counter of canFailBetween ? counters : []) await counter.refuseIfSpent();
  const args = await read();
  trace?.note({ is: "arguments", args });
  for (const counter of counters) await counter.charge();
  return args;
}

/**
 * Calls the `before` hooks from the outermost level in, then `run`, then the `after` hooks from the innermost level
 * out. A level's `after` runs only if its `before` did not throw.
 */
async function withHooks(levels: readonly Hooks[], ctx: CommandContext, run: () => Promise<void>): Promise<void> {
  const [level, ...inner] = levels.filter(({ before, after }) => before || after);
  if (!level) return run();
  await level.before?.(ctx);
  try {
    await withHooks(inner, ctx, run);
  } catch (error) {
    try {
      await level.after?.(ctx, { failed: true, error });
    } catch (second) {
      hostOf(ctx).report(second, { phase: "after" });
    }
    throw error;
  }
  await level.after?.(ctx, { failed: false });
}

/** Runs the listeners of a command event. Their errors are logged, and do not affect the command. */
async function announce<Name extends keyof CommandEvents>(
  ctx: CommandContext,
  event: Name,
  payload: CommandEvents[Name],
): Promise<void> {
  const listeners = commandInnerOf(ctx).bot.listenersOf(event);
  await Promise.all(
    listeners.map(async ({ id, definition }) => {
      try {
        if (definition.filter?.(payload as never) ?? true) await definition.run(ctx as never, payload as never);
      } catch (error) {
        hostOf(ctx).report(error, { listener: id });
      }
    }),
  );
}

/**
 * Offers an error to each `onError`, the most specific first. If none handles the error, it is logged, unless it is a
 * `CommandError`. The user is then told of it, unless a stream has shown it or their prefixed calls keep hitting one
 * cooldown.
 */
async function handleError(node: CommandNode, ctx: CommandContext, first: unknown): Promise<void> {
  let error = first;
  for (const { onError } of node.levels.toReversed()) {
    if (!onError) continue;
    try {
      await onError(ctx, error);
      return;
    } catch (next) {
      error = next;
    }
  }
  if (!(error instanceof CommandError)) hostOf(ctx).report(error);
  if (isShown(error)) return;
  const problem = explain(error, hostOf(ctx).link);
  const { responder } = innerOf(ctx);
  // If the handler failed because the interaction has expired, that is logged already, and must not be logged twice.
  if (responder) return responder.tell(problem, { ignoresExpiry: error instanceof InteractionExpiredError });
  if (error instanceof CooldownError && hasBeenTold(ctx, `${node.fullName} ${error.retryAt}`, 2, 30_000)) return;
  const usage = inlineCode(ctx.prefix + node.usage, 400);
  const say = await innerOf(ctx).say();
  try {
    await ctx.reply(say(error instanceof ArgumentError ? phrase("error.usage", { problem, usage }) : problem));
  } catch (refusal) {
    if (!missingFor(refusal)) throw refusal;
    if (!hasBeenTold(ctx, "silenced", 1, 600_000))
      await ctx.author.send(`${ctx.channel.mention}: ${say(explain(refusal, hostOf(ctx).link))}`).catch(() => {});
  }
}
