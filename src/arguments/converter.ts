import type { ApplicationCommandOptionType, ChannelType } from "discord-api-types/v10";
import type { Phrase } from "../text/index.ts";
import type { Lookups } from "./lookups.ts";
import type { Reader } from "./reader.ts";

interface MismatchDetails {
  /** Why the word does not fit, if there is more to say than what was expected. */
  reason?: Phrase;
  /** The part of the text that is at fault, if it is not the whole word. */
  got?: string;
  /** The word was meant for this argument, so it must not be passed to the next one or replaced by a fallback. */
  final?: boolean;
}

/** A converter's answer to a word that does not fit. */
export class Mismatch {
  readonly details: MismatchDetails;

  constructor(details: MismatchDetails = {}) {
    this.details = details;
  }
}

export const MISMATCH: Mismatch = new Mismatch();

export type Converted<T> = T | Mismatch | Promise<T | Mismatch>;

/**
 * The type and bounds of a slash option, which Discord's app checks. The value still goes through the converter, as
 * text.
 */
export interface OptionShape {
  type: ApplicationCommandOptionType;
  min_value?: number;
  max_value?: number;
  min_length?: number;
  max_length?: number;
  choices?: { name: string; value: string | number }[];
  channel_types?: ChannelType[];
}

/**
 * What reads the text after a value: `more` items of the same list, a second `duration`, free `text`, any `other`
 * argument, or `nothing`.
 */
export type Next = "more" | "duration" | "text" | "other" | "nothing";

/** Turns one word into a value. */
export interface Converter<T> {
  /** Describes a valid word. It completes the error "`days` should be …". */
  expected: Phrase;
  convert(word: string, lookups: Lookups): Converted<T>;
  /**
   * Takes the whole text of a value that can span several words. If this returns `undefined`, the parser takes one
   * word.
   */
  read?(reader: Reader, next: Next): string | undefined;
  /** Whether the converter reads a duration. Two such arguments in a row read `1h 30m` as one value each. */
  readsDuration?: boolean;
  /** If the text of a `.rest()` argument does not fit, it is not tried again without its quotes. */
  keepsQuotes?: true;
  /**
   * Converts a word that could easily mean something else. It is called only if no other argument could take the word.
   */
  guess?(word: string): T | undefined;
  /**
   * Returns a word that the message holds outside its text, such as the id of an attachment or of the replied-to
   * message. That word is used if the text has none that fits. Each call returns the next such word.
   */
  implied?(lookups: Lookups): string | undefined;
  /** `none` means that the converter never reads the text, and `any` that every word fits. */
  words?: "none" | "any";
  /** The argument's slash option. The default is a text option. */
  option?: OptionShape;
  /** Like `option`, but an argument that has autocomplete gets a text option instead. */
  picker?: OptionShape | undefined;
}
