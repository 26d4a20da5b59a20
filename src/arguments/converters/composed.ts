import type { CommandContext } from "../../commands/context.ts";
import { DefinitionError } from "../../errors/index.ts";
import { list, phrase, verbatim } from "../../text/index.ts";
import { convertWord } from "../convert.ts";
import { type Converter, MISMATCH, Mismatch } from "../converter.ts";
import { refusable, specOf } from "../declaration.ts";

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
