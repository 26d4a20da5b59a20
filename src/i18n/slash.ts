import { Locale } from "discord-api-types/v10";
import { kebab, type Param } from "../arguments/index.ts";
import type { CommandNode, CommandTree } from "../commands/index.ts";
import { DefinitionError } from "../errors/index.ts";
import {
  checkCommand,
  MAX_COMMAND_SIZE,
  optionParams,
  type Part,
  type SlashDefinition,
  sizeOf,
} from "../interactions/index.ts";
import { type Phrase, verbatim } from "../text/index.ts";
import type { Phrasebook } from "./phrasebook.ts";

type ByLocale = Record<string, string>;

interface LocalisedName {
  name: string;
  name_localizations?: ByLocale;
}

interface Localised extends Part, LocalisedName {
  description_localizations?: ByLocale;
  options?: Localised[];
  choices?: (LocalisedName & { value: string | number })[];
}

/** Returns the keys that a catalogue can have for these commands and their extensions. */
export function keysOf(commands: readonly CommandNode[]): string[] {
  const ofParam = ({ name, converter }: Param): string[] => [
    `${name}.name`,
    `${name}.description`,
    ...(converter.option?.choices ?? []).map(({ value }) => `${name}.choices.${value}`),
  ];
  return commands.flatMap(({ fullName, extension, definition }) => [
    `extension ${extension}.description`,
    ...["name", "description", "help", "fallback", ...optionParams(definition.params).flatMap(ofParam)].map(
      (field) => `/${fullName}.${field}`,
    ),
  ]);
}

/**
 * Adds to slash commands their names and descriptions in Discord's locales. The texts come from the bot's catalogues,
 * and from edgecog's own phrases.
 */
export class SlashLocaliser {
  readonly #book: Phrasebook;
  readonly #locales: string[];

  constructor(book: Phrasebook) {
    this.#book = book;
    this.#locales = Object.values(Locale).filter((locale) => book.has(locale));
  }

  localise(definitions: SlashDefinition[], tree: CommandTree): SlashDefinition[] {
    const nodes = [...tree.nodes, ...tree.menus.values()].filter(({ slash }) => slash);
    const commands = nodes.map((node, index) => this.#command(definitions[index] as Part, node, "name"));
    for (const locale of this.#locales) {
      const named = new Set<string>();
      for (const command of commands) {
        const refuse = (problem: string): never => {
          throw new DefinitionError(`Discord would refuse the command "${command.name}" in ${locale}: ${problem}.`);
        };
        const shown = seenAs(command, (texts) => texts[locale]);
        checkCommand(shown, refuse);
        checkNames(command, locale, refuse);
        if (named.has(`${shown.type} ${shown.name}`)) refuse(`another is named ${shown.name} too`);
        named.add(`${shown.type} ${shown.name}`);
      }
    }
    // The longest of each text's localisations counts towards the size.
    for (const command of commands) {
      const longest = (texts: ByLocale, original = ""): string =>
        [original, ...Object.values(texts)].sort((a, b) => b.length - a.length)[0] ?? "";
      if (command.options && sizeOf(seenAs(command, longest)) > MAX_COMMAND_SIZE)
        throw new DefinitionError(
          `Discord would refuse the command "${command.name}": with its longest translations it has more than 8,000 characters.`,
        );
    }
    return commands as SlashDefinition[];
  }

  #command(part: Part, node: CommandNode, nameKey: "name" | "fallback"): Localised {
    const key = `/${node.fullName}`;
    const { slash, params, menu } = node.definition;
    const option = (inner: Part): Localised => {
      const param = optionParams(params).find(({ name }) => kebab(name) === inner.name);
      if (param && !inner.options) return this.#option(inner, param, `${key}.${param.name}`);
      if (slash && slash.fallback?.toLowerCase() === inner.name) return this.#command(inner, node, "fallback");
      const child = node.subcommands.find(({ name }) => name.toLowerCase() === inner.name);
      return child ? this.#command(inner, child, "name") : inner;
    };
    return {
      ...part,
      name_localizations: this.#names(part.name, `${key}.${nameKey}`, !menu),
      description_localizations: this.#descriptions(part, verbatim(node.description), `${key}.description`),
      options: part.options?.map(option),
    };
  }

  #option(part: Part, { description, converter }: Param, key: string): Localised {
    return {
      ...part,
      name_localizations: this.#names(part.name, `${key}.name`, true),
      description_localizations: this.#descriptions(
        part,
        verbatim(description ?? converter.expected),
        `${key}.description`,
      ),
      choices: part.choices?.map((choice) => ({
        ...choice,
        name_localizations: this.#names(choice.name, `${key}.choices.${choice.value}`, false),
      })),
    };
  }

  #names(name: string, key: string, isLowerCase: boolean): ByLocale | undefined {
    return this.#byLocale(name, (locale) => {
      const found = this.#book.find(locale, key);
      return isLowerCase ? found?.toLocaleLowerCase(locale) : found;
    });
  }

  #descriptions({ description }: Part, words: Phrase, key: string): ByLocale | undefined {
    if (description === undefined) return undefined;
    return this.#byLocale(description, (locale) => {
      const found = this.#book.find(locale, key);
      if (found) return found;
      const { text, done } = this.#book.say(locale, words);
      // edgecog's own translation of a description is dropped if it is over Discord's 100 characters, since the bot's
      // author could not fix it.
      return done.some(Boolean) && [...text].length <= 100 ? text.replaceAll("`", "") : undefined;
    });
  }

  #byLocale(original: string, textIn: (locale: string) => string | undefined): ByLocale | undefined {
    const texts = this.#locales.map((locale) => [locale, textIn(locale) ?? original] as const);
    // If one locale of a language has a translation, all its locales are listed. Otherwise Discord would show one
    // English in place of the other, and es-ES in place of es-419.
    const differing = texts.filter(([, text]) => text !== original).map(([locale]) => locale.slice(0, 2));
    const needed = texts.filter(([locale]) => differing.includes(locale.slice(0, 2)));
    return needed.length > 0 ? Object.fromEntries(needed) : undefined;
  }
}

/** Returns the command with each text replaced by the localisation that `pick` chooses. */
function seenAs(part: Localised, pick: (texts: ByLocale, original?: string) => string | undefined): Part {
  return {
    ...part,
    name: pick(part.name_localizations ?? {}, part.name) ?? part.name,
    description: pick(part.description_localizations ?? {}, part.description) ?? part.description,
    options: part.options?.map((option) => seenAs(option, pick)),
    choices: part.choices?.map(({ name, value, name_localizations: names = {} }) => ({
      name: pick(names, name) ?? name,
      value,
    })),
  };
}

function checkNames({ options = [] }: Localised, locale: string, refuse: (problem: string) => never): void {
  for (const option of options) {
    const name = option.name_localizations?.[locale];
    if (options.some((other) => other !== option && other.name === name))
      refuse(`${option.name} is named ${name}, which is the default name of another option`);
    checkNames(option, locale, refuse);
  }
}
