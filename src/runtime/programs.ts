import { type GatewayMessageCreateDispatchData, InteractionType } from "discord-api-types/v10";
import { parseArguments } from "../arguments/index.ts";
import { type Call, CommandContext, nearCommands, runCommand, sourceOfMessage, suggest } from "../commands/index.ts";
import { Context, type Host } from "../context/index.ts";
import type { Registry } from "../extensions/index.ts";
import {
  type CommandInteraction,
  type ControlInteraction,
  findInvocation,
  matchComponent,
  Responder,
  runControl,
  runInvocation,
} from "../interactions/index.ts";
import { type Origin, originOf } from "../protocol/index.ts";
import { phrase, render } from "../text/index.ts";

export type Interaction = CommandInteraction | ControlInteraction;

/** All that a run is started with. This is a stored format. */
export type RunInput =
  | { kind: "command"; call: Call; message: GatewayMessageCreateDispatchData }
  | { kind: "interaction"; interaction: Interaction }
  | { kind: "listener"; name: string; type: string; data: object }
  | { kind: "loop"; name: string };

/** The code that an input is for. */
export interface Program {
  extension: string;
  run(host: Host): unknown;
}

export function originOfInput(input: RunInput): Origin {
  if (input.kind === "command") return originOf("MESSAGE_CREATE", input.message);
  if (input.kind === "interaction") return originOf("INTERACTION_CREATE", input.interaction);
  return input.kind === "listener" ? originOf(input.type, input.data) : {};
}

/** How the log names a run. */
export function labelOf(input: RunInput): object {
  const origin = originOfInput(input);
  if (input.kind !== "interaction")
    return { [input.kind]: input.kind === "command" ? input.call.command : input.name, ...origin };
  const { interaction } = input;
  return isControl(interaction)
    ? { component: interaction.data.custom_id, ...origin }
    : { command: interaction.data.name, ...origin };
}

/** A snowflake from which a wait of this run hears messages. */
export function startOf(input: RunInput): string | undefined {
  if (input.kind === "interaction") return input.interaction.id;
  return input.kind === "command" || (input.kind === "listener" && input.type === "MESSAGE_CREATE")
    ? originOfInput(input).messageId
    : undefined;
}

export function isControl(interaction: Interaction): interaction is ControlInteraction {
  return interaction.type === InteractionType.MessageComponent || interaction.type === InteractionType.ModalSubmit;
}

export function isEphemeral({ commands }: Registry, interaction: Interaction): boolean {
  return !isControl(interaction) && (findInvocation(commands, interaction)?.ephemeral ?? true);
}

function programOfInteraction(registry: Registry, interaction: Interaction, isFresh: boolean): Program | undefined {
  if (isControl(interaction)) {
    const matched = matchComponent([...registry.components.keys()], interaction);
    return {
      extension: (matched && registry.components.get(matched.handler)) ?? "",
      run: (host) => runControl(host, interaction, matched),
    };
  }
  const found = findInvocation(registry.commands, interaction);
  if (found)
    return { extension: found.node.extension, run: (host) => runInvocation(host, registry, interaction, found) };
  if (!isFresh) return undefined;
  const run = (host: Host): Promise<unknown> => {
    const responder = new Responder(host, interaction, true);
    return interaction.type === InteractionType.ApplicationCommand
      ? responder.reply(render(phrase("interaction.unknown")))
      : responder.suggest([]);
  };
  return { extension: "", run };
}

/** `undefined` if the deployed code no longer has the handler. Handlers get copies, since the input is yet to be stored. */
export function findProgram(registry: Registry, input: RunInput, isFresh: boolean): Program | undefined {
  switch (input.kind) {
    case "interaction":
      return programOfInteraction(registry, structuredClone(input.interaction), isFresh);
    case "command": {
      const { call, message } = input;
      const node = registry.commands.get(call.command);
      if (!node) return undefined;
      const run = (host: Host): Promise<void> => {
        const ctx = new CommandContext(host, registry, sourceOfMessage(structuredClone(message), call), node);
        if (call.mistyped) return suggest(ctx, nearCommands(registry.commands.nodes, call.invokedWith));
        return runCommand(node, ctx, (lookups) => parseArguments(node.definition, call.text, lookups));
      };
      return { extension: node.extension, run };
    }
    case "listener": {
      const listener = registry.listeners.get(input.name);
      const run = (host: Host): unknown =>
        listener?.definition.run(new Context(host) as never, structuredClone(input.data) as never);
      return listener && { extension: listener.extension, run };
    }
    case "loop": {
      const loop = registry.loops.get(input.name);
      return loop && { extension: loop.extension, run: (host) => loop.definition.run(new Context(host)) };
    }
  }
}
