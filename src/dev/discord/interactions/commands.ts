import {
  type APIApplicationCommand,
  Locale,
  ApplicationCommandOptionType as Option,
  ApplicationCommandType as Type,
} from "discord-api-types/v10";
import { checkLength, checkRange, invalidField, Refusal } from "../errors.ts";
import type { World } from "../world.ts";

/**
 * A slash command or a context menu that the bot has registered, or any of its options, with the fields that the local
 * Discord validates.
 */
export interface Registered {
  name: string;
  type: number;
  description?: string;
  name_localizations?: Record<string, string> | null;
  description_localizations?: Record<string, string> | null;
  options?: Registered[];
  required?: boolean;
  autocomplete?: boolean;
  choices?: { name: string; value: string | number }[];
  channel_types?: number[];
  min_value?: number;
  max_value?: number;
  min_length?: number;
  max_length?: number;
}

const NAME = /^[-_'\p{L}\p{N}\p{sc=Deva}\p{sc=Thai}]{1,32}$/u;
const MAX_COMMANDS_BY_TYPE: Record<number, number> = {
  [Type.ChatInput]: 100,
  [Type.User]: 15,
  [Type.Message]: 15,
  [Type.PrimaryEntryPoint]: 1,
};
const CREATES_A_DAY = 200;

export const isSubcommand = ({ type }: { type: number }): boolean =>
  type === Option.Subcommand || type === Option.SubcommandGroup;

/** The application's registered commands: the global ones, and each guild's. */
export class RegisteredCommands {
  readonly #world: World;
  readonly #lists = new Map<string, APIApplicationCommand[]>();
  readonly #creates = new Map<string, number[]>();

  constructor(world: World) {
    this.#world = world;
  }

  list(guildId = ""): APIApplicationCommand[] {
    return this.#lists.get(guildId) ?? [];
  }

  overwrite(given: Partial<APIApplicationCommand>[], guildId = ""): APIApplicationCommand[] {
    checkLength("commands", given, 130);
    const old = this.list(guildId);
    const hasEntryPoint = (list: { type?: Type }[]): boolean =>
      list.some(({ type }) => type === Type.PrimaryEntryPoint);
    if (hasEntryPoint(old) && !hasEntryPoint(given))
      throw new Refusal(400, 50240, "A bulk update cannot remove the Entry Point command.");
    const commands = given.map(
      ({ type = Type.ChatInput, description = "", default_member_permissions: needed, ...rest }, index) => {
        const command = { ...rest, type, description } as APIApplicationCommand;
        checkCommand(String(index), command as Registered);
        const id =
          old.find((other) => other.name === command.name && other.type === type)?.id ?? this.#world.messages.nextId();
        const guildFields = guildId ? { guild_id: guildId, contexts: undefined, integration_types: undefined } : {};
        const permissions = needed === undefined || needed === null ? null : String(needed);
        return {
          ...command,
          ...guildFields,
          id,
          application_id: this.#world.application.id,
          version: id,
          default_member_permissions: permissions,
        };
      },
    );
    for (const [type, all] of Map.groupBy(commands, (command) => command.type)) {
      if (all.length > (MAX_COMMANDS_BY_TYPE[type] ?? 0))
        throw new Refusal(
          400,
          30032,
          `Maximum number of application commands reached (${MAX_COMMANDS_BY_TYPE[type]}).`,
        );
      if (new Set(all.map(({ name }) => name)).size < all.length)
        throw invalidField("name", "APPLICATION_COMMANDS_DUPLICATE_NAME", "Application command names must be unique");
    }
    const now = this.#world.now();
    const creates = [
      ...(this.#creates.get(guildId)?.filter((at) => at > now - 86_400_000) ?? []),
      ...commands.filter(({ id }) => !old.some((other) => other.id === id)).map(() => now),
    ];
    if (creates.length > CREATES_A_DAY)
      throw new Refusal(400, 30034, "Max number of daily application command creates has been reached (200)");
    this.#creates.set(guildId, creates);
    this.#lists.set(guildId, commands);
    return commands;
  }
}

function checkCommand(path: string, command: Registered): void {
  if (command.type === Type.ChatInput) {
    if (checkPart(path, command, 0) > 8000)
      throw invalidField(path, "APPLICATION_COMMAND_TOO_LARGE", "Command exceeds maximum size (8000)");
    return;
  }
  checkLength(`${path}.name`, command.name, 32, 1);
  checkLength(`${path}.description`, command.description, command.type === Type.PrimaryEntryPoint ? 100 : 0);
  checkLength(`${path}.options`, command.options, 0);
}

/**
 * Validates a slash command or an option, with its nested options. Returns the number of characters that they count
 * towards Discord's limit of 8,000 for a command.
 */
function checkPart(path: string, part: Registered, depth: number): number {
  const { name, description = "", options = [], choices = [] } = part;
  const refuse = (field: string, code: string, message: string): never => {
    throw invalidField(`${path}.${field}`, `APPLICATION_COMMAND_${code}`, message);
  };
  const [names, descriptions] = [part.name_localizations ?? {}, part.description_localizations ?? {}];
  if (!Object.keys({ ...names, ...descriptions }).every((locale) => Object.values<string>(Locale).includes(locale)))
    throw invalidField(path, "ENUM_TYPE_COERCE", "Value is not a valid enum value.");
  if ([name, ...Object.values(names)].some((text) => !NAME.test(text) || text !== text.toLowerCase()))
    refuse("name", "INVALID_NAME", "Command name is invalid");
  for (const text of [description, ...Object.values(descriptions)]) checkLength(`${path}.description`, text, 100, 1);
  checkLength(`${path}.options`, options, depth === 0 || isSubcommand(part) ? 25 : 0);
  checkLength(`${path}.choices`, choices, part.autocomplete ? 0 : 25);
  checkRange(`${path}.min_length`, part.min_length, 0, 6000);
  checkRange(`${path}.max_length`, part.max_length, 1, 6000);
  if (new Set(options.map((option) => option.name)).size < options.length)
    refuse("options", "OPTIONS_NAME_INVALID", "Option names must be unique");
  if (options.some((option, index) => option.required && index > 0 && !options[index - 1]?.required)) {
    refuse("options", "OPTIONS_REQUIRED_INVALID", "Required options must be placed before non-required options");
  }
  const fits = (option: Registered): boolean => {
    if (depth === 0) return isSubcommand(option) === options.some(isSubcommand);
    return part.type === Option.SubcommandGroup ? option.type === Option.Subcommand : !isSubcommand(option);
  };
  if (!options.every(fits))
    refuse(
      "options",
      "OPTIONS_TYPE_INVALID",
      "Sub-command and sub-command group option types are mutually exclusive to all other types",
    );
  for (const choice of choices) checkLength(`${path}.choices`, choice.name, 100, 1);
  const own = [...[name, description, ...choices.flatMap((choice) => [choice.name, choice.value])].join("")].length;
  return options.reduce((sum, option, index) => sum + checkPart(`${path}.options.${index}`, option, depth + 1), own);
}
