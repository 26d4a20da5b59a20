import { InteractionType } from "discord-api-types/v10";
import { parseArguments } from "../../arguments/index.ts";
import { CommandContext, nearCommands, runCommand, sourceOfMessage, suggest } from "../../commands/index.ts";
import { Context, type Host } from "../../context/index.ts";
import { Lifecycle, type Registry } from "../../extensions/index.ts";
import { findInvocation, matchComponent, Responder, runControl, runInvocation } from "../../interactions/index.ts";
import { runIteration } from "../../tasks/index.ts";
import { phrase } from "../../text/index.ts";
import { recordError } from "../engine/errors.ts";
import { type Interaction, isControl, OUTCOMES, type Outcome, type RunInput } from "../inputs.ts";
import { now } from "../platform/clock.ts";
import type { ScopeServices } from "../scope/feature.ts";
import type { RecorderDefinition } from "./no-recordings.ts";

/** How long the outcome of a lifecycle request waits for its caller. */
const OUTCOME_MS = 7 * 86_400_000;

/** The code that an input is for. */
export interface Program {
  extension: string;
  run(host: Host): unknown;
}

/**
 * `undefined` if the deployed code no longer has the handler. A run that was taken on is finished even if its
 * extension has been unloaded since. Handlers get a copy of the input, which may be yet to be stored.
 */
export function findProgram(
  scope: ScopeServices,
  id: string,
  given: RunInput,
  { isFresh, hasPaused }: { isFresh: boolean; hasPaused: boolean },
): Program | undefined {
  const input = copy(given);
  if (input.kind === "lifecycle") return { extension: "", run: (host) => runLifecycle(scope, host, id, input) };
  const { registry, inventory } = scope;
  const own =
    input.kind === "command" && !registry.extensions.some(({ name }) => name === input.call.extension)
      ? inventory.singles.get(input.call.extension)
      : undefined;
  // An interaction is matched only when it runs, so a fresh one has not been taken on by anything.
  const others = input.kind === "interaction" && isFresh ? [] : inventory.singles.values();
  for (const candidate of [own ?? registry, registry, ...others]) {
    const program = programIn(candidate, scope, id, input);
    if (program) return program;
  }
  return input.kind === "interaction" && !hasPaused ? unhandled(input.interaction, isFresh) : undefined;
}

/** For plain data, this is several times as fast as `structuredClone`. */
function copy<T>(value: T): T {
  if (typeof value !== "object" || value === null) return value;
  if (Array.isArray(value)) return value.map(copy) as T;
  const own = { ...value };
  for (const key in own) own[key] = copy(own[key]);
  return own;
}

function programIn(
  registry: Registry,
  scope: ScopeServices,
  id: string,
  input: Exclude<RunInput, { kind: "lifecycle" }>,
): Program | undefined {
  switch (input.kind) {
    case "interaction": {
      const { interaction } = input;
      if (isControl(interaction)) {
        const matched = matchComponent([...registry.components.keys()], interaction);
        return (
          matched && {
            extension: registry.components.get(matched.handler) ?? "",
            run: (host) => runControl(host, interaction, matched),
          }
        );
      }
      const found = findInvocation(registry.commands, interaction);
      return (
        found && { extension: found.node.extension, run: (host) => runInvocation(host, registry, interaction, found) }
      );
    }
    case "command": {
      const { call, message } = input;
      const node = registry.commands.get(call.command);
      if (!node) return undefined;
      const run = (host: Host): Promise<void> => {
        const ctx = new CommandContext(host, registry, sourceOfMessage(message, call), node);
        if (call.mistyped) return suggest(ctx, nearCommands(registry.commands.nodes, call.invokedWith));
        return runCommand(node, ctx, (lookups) => parseArguments(node.definition, call.text, lookups));
      };
      return { extension: node.extension, run };
    }
    case "listener":
    case "event": {
      const listener = registry.findListener(input.name, input.shape);
      const payload = input.kind === "event" ? input.payload : input.data;
      return (
        listener && {
          extension: listener.extension,
          run: (host) => listener.definition.run(new Context(host) as never, payload as never),
        }
      );
    }
    case "job": {
      const { extension = "", definition } = registry.tasks.get(input.name) ?? {};
      return definition?.kind === "job"
        ? { extension, run: (host) => definition.run(new Context(host), input.data as never) }
        : undefined;
    }
    case "recording": {
      const extension = registry.recorders.get(input.name);
      const definition = scope.inventory.recorders.get(input.name) as RecorderDefinition;
      return extension === undefined ? undefined : { extension, run: (host) => definition.run(host, input) };
    }
    case "loop": {
      const { extension = "", definition } = registry.tasks.get(input.name) ?? {};
      const { name, work } = input;
      if (definition?.kind !== "loop") return undefined;
      if ("cancelled" in work) return { extension, run: (host) => definition.after?.(new Context(host), work) };
      return {
        extension,
        run: async (host) =>
          scope.loops.record(
            name,
            id,
            await runIteration(definition, new Context(host), work.iteration, work.prepared),
          ),
      };
    }
  }
}

function unhandled(interaction: Interaction, isFresh: boolean): Program | undefined {
  if (isControl(interaction)) return { extension: "", run: (host) => runControl(host, interaction, undefined) };
  const run = (host: Host): Promise<unknown> => {
    const responder = new Responder(host, interaction, true);
    return interaction.type === InteractionType.ApplicationCommand
      ? responder.tell(phrase("interaction.unknown"))
      : responder.suggest([]);
  };
  return isFresh ? { extension: "", run } : undefined;
}

async function runLifecycle(
  scope: ScopeServices,
  host: Host,
  id: string,
  { request, caller }: RunInput & { kind: "lifecycle" },
): Promise<void> {
  const running = new Lifecycle(host, scope.inventory).run(request);
  if (!caller) return running;
  const error = await running.then(
    () => undefined,
    (thrown: unknown) => recordError(thrown),
  );
  await host.write({ scope: "bot", store: OUTCOMES, id }, "outcome", () =>
    JSON.stringify({ until: now() + OUTCOME_MS, error } satisfies Outcome),
  );
  // If this is lost, the caller asks again by itself.
  await scope.peer(caller.scope).signal(caller.run);
}
