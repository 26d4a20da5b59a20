import { InteractionType } from "discord-api-types/v10";
import { admit, type CommandBot, CommandContext, explain } from "../commands/index.ts";
import { type Host, innerOf, STORES } from "../context/index.ts";
import { CommandError, InteractionExpiredError } from "../errors/index.ts";
import { scopeOf } from "../protocol/index.ts";
import { phrase } from "../text/index.ts";
import { ComponentContext, type ControlInteraction } from "./context.ts";
import type { Component } from "./handlers.ts";
import { INTERACTIONS } from "./service.ts";
import { sourceOfInteraction } from "./source.ts";
import { unlistedHandlerFor } from "./unlisted.ts";

export interface Matched {
  handler: Component;
  params: object;
}

/** A handler whose async matcher has yet to answer. */
export interface Candidate {
  handler: Component;
  matches(): Promise<boolean>;
}

/**
 * Finds the handler of a custom id. Exact ids are tried first, then patterns, then functions. If an async function
 * comes before the first match, this returns the candidates instead, which the caller must ask in order.
 */
export function matchComponent(
  handlers: readonly Component[],
  { type, data }: ControlInteraction,
): Matched | Candidate[] | undefined {
  const rank = ({ pattern }: Component): number => {
    if (!pattern) return 2;
    return pattern.text.includes("{") ? 1 : 0;
  };
  const candidates: Candidate[] = [];
  for (const handler of handlers.filter((candidate) => candidate.type === type).sort((a, b) => rank(a) - rank(b))) {
    const params = handler.match(data.custom_id);
    if (typeof params === "function") candidates.push({ handler, matches: params as Candidate["matches"] });
    else if (params)
      return candidates.length > 0 ? [...candidates, { handler, matches: async () => true }] : { handler, params };
  }
  return candidates.length > 0 ? candidates : undefined;
}

/**
 * Passes a click or a submitted modal to a run that waits for it, or else to its handler. If there is neither, the user
 * is told.
 */
export async function runControl(
  host: Host,
  bot: CommandBot,
  interaction: ControlInteraction,
  matched: Matched | undefined,
): Promise<void> {
  const offered = await host.use(INTERACTIONS).offer(interaction, matched === undefined);
  if (offered === "taken") return;
  const ctx = new ComponentContext(host, interaction);
  const inner = innerOf(ctx);
  try {
    const unlisted = !matched && offered !== "refused" && unlistedHandlerFor(interaction);
    if (unlisted) host.report(unlisted);
    if (!matched) throw new CommandError(phrase(offered === "refused" ? "interaction.not-yours" : "interaction.stale"));
    const { guard } = matched.handler;
    if (guard)
      await admit(guard, new CommandContext(host, bot, sourceOfInteraction(interaction), guard, inner.responder));
    const run = async (): Promise<unknown> => matched.handler.run(ctx, matched.params as never);
    await (matched.handler.once ? useUp(host, interaction, ctx.author.id, run) : run());
  } catch (error) {
    host.trace?.note({ is: "error", error });
    host.steps.recover();
    if (!(error instanceof CommandError)) host.report(error);
    // An expiry while the user is being told is ignored in two cases. If no handler matched, the click may have been
    // kept for a wait and never acknowledged, so Discord has already shown a failure. If the handler's own error was
    // an expiry, that was reported above.
    const ignoresExpiry = !matched || error instanceof InteractionExpiredError;
    await inner.responder?.tell(explain(error, host.link), { ignoresExpiry });
  }
  await inner.responder?.finish();
}

/**
 * Records that a `once` handler's button, menu or modal is used, and runs the handler. If it was used already, this
 * throws a `CommandError` instead. If the handler throws a `CommandError`, the record is removed again.
 */
async function useUp(
  host: Host,
  { type, message, data }: ControlInteraction,
  userId: string,
  run: () => Promise<unknown>,
): Promise<void> {
  const id = `${type === InteractionType.ModalSubmit && !message ? userId : message?.id} ${data.custom_id}`;
  const slot = { scope: scopeOf(host.origin), store: "edgecog:used", id };
  await host.use(STORES).write(slot, "use", (used) => {
    if (used) throw new CommandError(phrase("interaction.used"));
    return "true";
  });
  try {
    await run();
  } catch (error) {
    if (error instanceof CommandError) await host.use(STORES).write(slot, "give back", () => null);
    throw error;
  }
}
