import { ApplicationCommandOptionType as OptionType } from "discord-api-types/v10";

/** A command, a subcommand or an option. */
export interface Part {
  name: string;
  description?: string;
  options?: Part[];
  choices?: { name: string; value: string | number }[];
  type?: number;
  required?: boolean;
  autocomplete?: boolean;
  min_length?: number;
  max_length?: number;
}

/** The maximum number of characters that Discord allows in a command's names, descriptions and choices together. */
export const MAX_COMMAND_SIZE = 8000;
const NAME = /^[-_'\p{L}\p{N}\p{sc=Deva}\p{sc=Thai}]{1,32}$/u;

const length = (text: string | number = ""): number => [...String(text)].length;

/** Checks a command against Discord's rules. A command without `options` is a context menu. */
export function checkCommand(command: Part, refuse: (problem: string) => never): void {
  if (!command.options) {
    if (!(length(command.name) >= 1 && length(command.name) <= 32))
      refuse("a context menu's name has 1 to 32 characters");
    return;
  }
  check(command, 0, refuse);
  if (sizeOf(command) > MAX_COMMAND_SIZE)
    refuse("its names, descriptions and choices come to more than 8,000 characters");
}

function check(part: Part, depth: number, refuse: (problem: string) => never): void {
  const { name, description, options = [], choices = [], type = 0 } = part;
  if (!NAME.test(name)) refuse(`the name "${name}" must be 1 to 32 letters, digits, - or _`);
  if (!(length(description) >= 1 && length(description) <= 100))
    refuse(`the description of ${name} must be 1 to 100 characters; put the rest in \`help\``);
  if (options.length > 25) refuse(`${name} has more than 25 options or subcommands`);
  if (new Set(options.map((option) => option.name)).size < options.length)
    refuse(`two options of ${name} have one name`);
  if (type === OptionType.SubcommandGroup && depth > 1)
    refuse(`${name} is nested too deep: a slash command has three words at most`);
  if (choices.some((choice) => !(length(choice.name) >= 1 && length(choice.name) <= 100)))
    refuse(`a choice of ${name} must be 1 to 100 characters`);
  if (Math.max(part.min_length ?? 0, part.max_length ?? 0) > 6000) refuse(`${name} has a length bound over 6,000`);
  if (part.autocomplete && ![OptionType.String, OptionType.Integer, OptionType.Number].includes(type))
    refuse(`${name} is neither text nor a number, so it cannot autocomplete`);
  for (const option of options) check(option, depth + 1, refuse);
}

/** Returns the number of characters that a part counts towards `MAX_COMMAND_SIZE`. */
export function sizeOf({ name, description, options = [], choices = [] }: Part): number {
  const texts = [name, description, ...choices.flatMap((choice) => [choice.name, choice.value])];
  return length(texts.join("")) + options.reduce((sum, option) => sum + sizeOf(option), 0);
}
