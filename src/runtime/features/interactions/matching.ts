// Finds the code that an interaction is for.
import { InteractionType } from "discord-api-types/v10";
import { unrecorded } from "../../../context/index.ts";
import type { Registry } from "../../../extensions/index.ts";
import {
  type Candidate,
  type CommandInteraction,
  type Component,
  type ControlInteraction,
  findInvocation,
  matchComponent,
  Responder,
  runControl,
  runInvocation,
} from "../../../interactions/index.ts";
import { phrase } from "../../../text/index.ts";
import type { Handler, Past } from "../../scope/feature.ts";
import type { Run } from "../../scope/run.ts";
import type { Scope } from "../../scope/scope.ts";

export type Interaction = CommandInteraction | ControlInteraction;

/**
 * The handler that an async matcher has chosen. It is saved in the run's log as "matched", and so is a stored format.
 */
interface MatchedFact {
  extension: string;
  shape: string | undefined;
  /** The handler's index among the extension's handlers that match by a function, and the number of those handlers. */
  place: [index: number, count: number];
}

export const isAutocomplete = ({ type }: Interaction): boolean =>
  type === InteractionType.ApplicationCommandAutocomplete;

export function isControl(interaction: Interaction): interaction is ControlInteraction {
  return interaction.type === InteractionType.MessageComponent || interaction.type === InteractionType.ModalSubmit;
}

export function handlerOf(
  scope: Scope,
  interaction: Interaction,
  { isFresh, hasPaused, recorded }: Past,
): Handler | undefined {
  // If the user was told that there is no such command, a replay must not run a command that has appeared since.
  if (recorded.recall("unhandled")) return unhandled(interaction, true);
  const chosen = recorded.recall<MatchedFact>("matched");
  if (chosen) return chosenHandler(scope, interaction as ControlInteraction, chosen);
  // An interaction is matched only when it runs. A run that has taken no step has no handler yet, so only the
  // extensions in force count for it.
  const found = isFresh
    ? handlerIn(scope.registry, interaction, true)
    : scope.extensions.find((registry) => handlerIn(registry, interaction, false));
  if (!found && isFresh) recorded.note("unhandled", true, false);
  return found ?? (hasPaused ? undefined : unhandled(interaction, isFresh));
}

function handlerIn(registry: Registry, interaction: Interaction, isFresh: boolean): Handler | undefined {
  if (!isControl(interaction)) {
    const found = findInvocation(registry.commands, interaction);
    return (
      found && { extension: found.node.extension, run: (host) => runInvocation(host, registry, interaction, found) }
    );
  }
  const matched = matchComponent([...registry.components.keys()], interaction);
  if (Array.isArray(matched))
    return isFresh ? { extension: "", run: (run) => choose(run, registry, interaction, matched) } : undefined;
  const extension = (matched && registry.components.get(matched.handler)) ?? "";
  return matched && { extension, run: (host) => runControl(host, registry, interaction, matched) };
}

const matchersOf = ({ components }: Registry, extension: string): Component[] =>
  [...components].flatMap(([handler, owner]) => (owner === extension && !handler.pattern ? handler : []));

/**
 * Runs the first candidate whose matcher accepts the interaction, and records which, so that no replay asks again. A
 * matcher that throws has not matched.
 */
async function choose(
  run: Run,
  registry: Registry,
  interaction: ControlInteraction,
  candidates: Candidate[],
): Promise<void> {
  const { recorded } = run.execution;
  for (const { handler, matches } of candidates) {
    const extension = registry.components.get(handler) ?? "";
    const failed = (error: unknown): void => run.report(error, { extension, phase: "match" });
    if (!(await unrecorded(matches).catch(failed))) continue;
    const matchers = matchersOf(registry, extension);
    recorded.note("matched", {
      extension,
      shape: handler.shape,
      place: [matchers.indexOf(handler), matchers.length],
    } satisfies MatchedFact);
    run.details.extension = extension;
    return runControl(run, registry, interaction, { handler, params: {} });
  }
  recorded.note("unhandled", true);
  return runControl(run, registry, interaction, undefined);
}

/**
 * Finds the recorded handler again. After a deploy, it is recognised by its matcher's code, or failing that by its
 * index.
 */
function chosenHandler(
  { extensions, inventory }: Scope,
  interaction: ControlInteraction,
  chosen: MatchedFact,
): Handler | undefined {
  const extension = inventory.renames.today(chosen.extension);
  const [index, count] = chosen.place;
  return extensions.find((registry): Handler | undefined => {
    const matchers = matchersOf(registry, extension);
    const same = [matchers[index], ...matchers].find(
      (one) => one?.shape === chosen.shape && one?.type === interaction.type,
    );
    const handler = same ?? (matchers.length === count ? matchers[index] : undefined);
    return handler && { extension, run: (host) => runControl(host, registry, interaction, { handler, params: {} }) };
  });
}

function unhandled(interaction: Interaction, isFresh: boolean): Handler | undefined {
  if (isControl(interaction))
    return { extension: "", run: (host) => runControl(host, host.scope.registry, interaction, undefined) };
  const run = (host: Run): Promise<unknown> => {
    const responder = new Responder(host, interaction, true);
    return isAutocomplete(interaction) ? responder.suggest([]) : responder.tell(phrase("interaction.unknown"));
  };
  return isFresh ? { extension: "", run } : undefined;
}
