import { ApplicationCommandOptionType as OptionType } from "discord-api-types/v10";
import { DefinitionError } from "../../errors/index.ts";
import { inlineCode, list, type Phrase, phrase } from "../../text/index.ts";
import { convertWord, fallbackOf, transform } from "../convert.ts";
import { type Converter, Mismatch } from "../converter.ts";
import { isList, type Param, specOf } from "../declaration.ts";
import type { Lookups } from "../lookups.ts";
import { isRequired, kebab } from "../params.ts";
import { Reader, trim } from "../reader.ts";
import type { Args } from "../types.ts";
import { readBoolean } from "./plain.ts";

/**
 * Matches the start of a flag: `--name`, `--name=` or `name:`. Phones turn `--` into a long dash, so that works too.
 */
const FLAG = /(--|—)(\p{L}[\p{L}\p{N}_-]{0,63})(=|(?=\p{White_Space}|$))|(\p{L}[\p{L}\p{N}_-]{0,63}):/uy;

const fold = (name: string): string => name.toLowerCase().replace(/[-_]/g, "");
const shown = ({ name }: Param): string => inlineCode(`--${kebab(name)}`);

/** The start of a flag in the text, up to its value. */
interface FlagHead {
  /** The flag, or `undefined` if no flag has the typed name. */
  flag: Param | undefined;
  text: string;
  style: "space" | "equals" | "colon";
}

export function toFlags(args: Args): Param[] {
  const flags = Object.entries(args).map(([name, declaration]) => ({
    ...specOf(declaration, `There is a flag ${name}`),
    name,
  }));
  for (const [index, { name, flags: nested, converter }] of flags.entries()) {
    if (nested || converter.words === "none")
      throw new DefinitionError(
        `The flag ${name} cannot be typed by users, since it is an attachment or a set of flags. Make it an argument of the command.`,
      );
    if (
      !/^\p{L}[\p{L}\p{N}_-]{0,63}$/u.test(name) ||
      flags.findIndex((other) => fold(other.name) === fold(name)) < index
    ) {
      throw new DefinitionError(
        `The flag "${name}" needs a name of letters, digits and dashes that no other flag has, in any case.`,
      );
    }
  }
  return flags;
}

/** Splits text into the words that each flag was given. */
class FlagReader {
  readonly #reader: Reader;
  readonly #flags: Map<string, Param>;

  constructor(text: string, flags: readonly Param[]) {
    this.#reader = new Reader(text);
    this.#flags = new Map(flags.map((flag) => [fold(flag.name), flag]));
  }

  read(unknown: Phrase): Map<Param, string[]> | Mismatch {
    const reader = this.#reader;
    const given = new Map<Param, string[]>();
    while (!reader.atEnd()) {
      const head = this.#head();
      if (!head?.flag) return new Mismatch({ got: head?.text ?? reader.bareWord(), reason: unknown });
      const { flag, text } = head;
      if (given.has(flag) && !isList(flag)) return new Mismatch({ got: text, reason: phrase("reason.repeated-flag") });
      reader.position += text.length;
      const words = this.#words(flag, head.style);
      if (words.length === 0) {
        return new Mismatch({
          got: text,
          reason: phrase("reason.missing-flag", { flag: shown(flag), expected: flag.converter.expected }),
        });
      }
      if (given.has(flag)) given.get(flag)?.push(...words);
      else given.set(flag, words);
    }
    return given;
  }

  #head(): FlagHead | undefined {
    FLAG.lastIndex = this.#reader.position;
    const [text, dashes, dashed, equals, colon] = FLAG.exec(this.#reader.text) ?? [];
    const flag = this.#flags.get(fold(dashed ?? colon ?? ""));
    // Ordinary text has colons and long dashes too, so a name that no flag has is plain text, unless it follows `--`.
    if (!text || (!flag && dashes !== "--")) return undefined;
    if (colon) return { flag, text, style: "colon" };
    return { flag, text, style: equals ? "equals" : "space" };
  }

  #words(flag: Param, style: FlagHead["style"]): string[] {
    const reader = this.#reader;
    const start = reader.position;
    const hasValue = (): boolean =>
      style === "equals" && reader.position === start
        ? !reader.atEnd() && reader.position === start
        : !reader.atEnd() && !this.#head();
    const next = (): string =>
      flag.converter.read?.(reader, isList(flag) ? "more" : "nothing") ?? reader.word() ?? reader.bareWord();
    const isBoolean = flag.converter.option?.type === OptionType.Boolean;
    const takesMany = style === "colon" || flag.take !== "word";
    const words: string[] = [];
    while ((words.length === 0 || takesMany) && hasValue()) words.push(next());

    if (isBoolean && style === "space" && readBoolean(words[0] ?? "") === undefined) {
      reader.position = start;
      return ["true"];
    }
    if (isBoolean && words.length === 0) return style === "colon" ? ["true"] : [];
    return isList(flag) || words.length <= 1 ? words : [trim(reader.text.slice(start, reader.position))];
  }
}

async function valueOfFlag(flag: Param, words: string[] | undefined, text: string, lookups: Lookups): Promise<unknown> {
  const about = { flag: shown(flag), expected: flag.converter.expected };
  if (!words && isRequired(flag)) return new Mismatch({ got: text, reason: phrase("reason.missing-flag", about) });
  if (!words && flag.take !== "variadic") return fallbackOf(flag, lookups.ctx);
  const values: unknown[] = [];
  for (const got of words ?? []) {
    const value = await convertWord(flag, got, lookups);
    if (value instanceof Mismatch)
      return new Mismatch({ got, reason: phrase("reason.bad-flag", about), ...value.details });
    values.push(value);
  }
  return isList(flag) ? transform(values, flag.whole, lookups.ctx) : values[0];
}

export function flags(params: readonly Param[]): Converter<Record<string, unknown>> {
  const names = params.map(shown);
  return {
    expected: phrase("expected.flags", { flags: list("and", names) }),
    keepsQuotes: true,
    async convert(text, lookups) {
      const given = new FlagReader(text, params).read(phrase("reason.unknown-flag", { flags: list("or", names) }));
      if (given instanceof Mismatch) return given;
      const values: [string, unknown][] = [];
      for (const flag of params) {
        const value = await valueOfFlag(flag, given.get(flag), text, lookups);
        if (value instanceof Mismatch) return value;
        values.push([flag.name, value]);
      }
      return Object.fromEntries(values);
    },
  };
}
