import type { GatewayMessageCreateDispatchData } from "discord-api-types/v10";
import { parseArguments } from "../arguments/index.ts";
import { type Call, CommandContext, nearCommands, runCommand, sourceOfMessage, suggest } from "../commands/index.ts";
import { Context, type Host } from "../context/index.ts";
import type { Registry } from "../extensions/index.ts";
import { type Origin, originOf } from "../protocol/index.ts";

/** All that a run is started with. This is a stored format. */
export type RunInput =
  | { kind: "command"; call: Call; message: GatewayMessageCreateDispatchData }
  | { kind: "listener"; name: string; type: string; data: object }
  | { kind: "loop"; name: string };

/** The code that an input is for. */
export interface Program {
  extension: string;
  run(host: Host): unknown;
}

export function originOfInput(input: RunInput): Origin {
  if (input.kind === "command") return originOf("MESSAGE_CREATE", input.message);
  return input.kind === "listener" ? originOf(input.type, input.data) : {};
}

/** How the log names a run. */
export function labelOf(input: RunInput): object {
  return { [input.kind]: input.kind === "command" ? input.call.command : input.name, ...originOfInput(input) };
}

/** `undefined` if the deployed code no longer has the handler. Handlers get copies, since the input is yet to be stored. */
export function findProgram(registry: Registry, input: RunInput): Program | undefined {
  switch (input.kind) {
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
