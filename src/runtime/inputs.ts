import { type GatewayMessageCreateDispatchData, InteractionType } from "discord-api-types/v10";
import type { Call } from "../commands/index.ts";
import type { LifecycleRequest, Registry } from "../extensions/index.ts";
import { type CommandInteraction, type ControlInteraction, findInvocation } from "../interactions/index.ts";
import type { Sound } from "../protocol/audio/index.ts";
import { type Origin, originOf } from "../protocol/index.ts";
import type { RecordedError } from "./engine/errors.ts";
import type { RunAddress } from "./scope/calls.ts";

export type Interaction = CommandInteraction | ControlInteraction;

/** All that a run is started with. This is a stored format. */
export type RunInput =
  | { kind: "command"; call: Call; message: GatewayMessageCreateDispatchData }
  | { kind: "interaction"; interaction: Interaction }
  | { kind: "listener"; name: string; shape?: string; type: string; data: object }
  | { kind: "event"; name: string; shape?: string; payload: unknown; origin: Origin; depth: number }
  | { kind: "job"; name: string; data: unknown; origin: Origin }
  | {
      kind: "loop";
      name: string;
      guildId?: string;
      work: { iteration: number; prepared: boolean } | { cancelled: boolean };
    }
  | {
      kind: "recording";
      name: string;
      origin: Origin;
      id: string;
      /** Without one, the recording has ended. */
      chunk?: Sound & { userId: string; start: number; duration: number };
    }
  | { kind: "lifecycle"; request: LifecycleRequest; caller?: RunAddress };

/** How a lifecycle request ended, kept for its caller. This is a stored format. */
export interface Outcome {
  until: number;
  error?: RecordedError;
}

export const OUTCOMES = "~outcome";

export function originOfInput(input: RunInput): Origin {
  if (input.kind === "command") return originOf("MESSAGE_CREATE", input.message);
  if (input.kind === "interaction") return originOf("INTERACTION_CREATE", input.interaction);
  if (input.kind === "listener") return originOf(input.type, input.data);
  return input.kind === "lifecycle" ? {} : input.kind === "loop" ? { guildId: input.guildId } : input.origin;
}

export function localeOf(input: RunInput): string | undefined {
  return input.kind === "interaction" ? input.interaction.locale : undefined;
}

/** How the log names a run. */
export function labelOf(input: RunInput): object {
  const origin = originOfInput(input);
  if (input.kind === "lifecycle") return { lifecycle: input.request.op };
  if (input.kind !== "interaction")
    return {
      [input.kind === "event" ? "listener" : input.kind]: input.kind === "command" ? input.call.command : input.name,
      ...origin,
    };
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

export function answersPrivately({ commands }: Registry, interaction: Interaction): boolean {
  return !isControl(interaction) && (findInvocation(commands, interaction)?.ephemeral ?? true);
}
