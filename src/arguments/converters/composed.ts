import { ApplicationCommandOptionType as OptionType } from "discord-api-types/v10";
import type { CommandContext } from "../../commands/context.ts";
import { DefinitionError } from "../../errors/index.ts";
import { list, phrase, verbatim } from "../../text/index.ts";
import { convertWord } from "../convert.ts";
import { type Converter, MISMATCH, Mismatch, type OptionShape } from "../converter.ts";
import { refusable, specOf } from "../declaration.ts";

/** Returns the Discord picker that offers exactly what the union's choices accept, if there is such a picker. */
function pickerFor(options: (OptionShape | undefined)[]): OptionShape | undefined {
  const are = (...types: OptionType[]): boolean => options.every((option) => option && types.includes(option.type));
  if (are(OptionType.Channel)) {
    const kinds = options.map((option) => option?.channel_types);
    return {
      type: OptionType.Channel,
      channel_types: kinds.every((some) => some !== undefined) ? [...new Set(kinds.flat())] : undefined,
    };
  }
  if (are(OptionType.User) || are(OptionType.Role)) return options[0];
  return are(OptionType.User, OptionType.Role, OptionType.Mentionable) ? { type: OptionType.Mentionable } : undefined;
}

export function union(choices: readonly unknown[]): Converter<unknown> {
  const specs = choices.map((choice) => specOf(choice, "arg.union has a choice"));
  if (
    specs.length === 0 ||
    specs.some(
      ({ take, presence, converter }) => take !== "word" || presence !== "required" || converter.words === "none",
    )
  ) {
    throw new DefinitionError(
      "arg.union takes arguments of one word each. Put .optional(), .rest() and the like on the union itself.",
    );
  }
  if (specs.slice(0, -1).some(({ converter, each }) => converter.words === "any" && each.length === 0)) {
    throw new DefinitionError(
      "arg.union has a choice after one that takes any text, so it would never be tried. Put the text last.",
    );
  }
  return {
    expected: phrase("verbatim", {
      text: list(
        "or",
        specs.map(({ converter }) => converter.expected),
      ),
    }),
    picker: pickerFor(specs.map(({ converter }) => converter.option ?? converter.picker)),
    readsDuration: specs.some(({ converter }) => converter.readsDuration),
    read: (reader, next) =>
      specs.reduce<string | undefined>((text, { converter }) => text ?? converter.read?.(reader, next), undefined),
    async convert(word, lookups) {
      for (const spec of specs) {
        const value = await convertWord(spec, word, lookups, true);
        if (!(value instanceof Mismatch) || value.details.final) return value;
      }
      return MISMATCH;
    },
  };
}

export function custom<T>(convert: (word: string, ctx: CommandContext) => T, expected?: string): Converter<unknown> {
  return {
    expected: expected === undefined ? phrase("expected.valid") : verbatim(expected),
    async convert(word, { ctx }) {
      const value = await refusable(() => convert(word, ctx));
      return value === undefined ? MISMATCH : value;
    },
  };
}
