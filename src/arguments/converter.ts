import type { ApplicationCommandOptionType, ChannelType } from "discord-api-types/v10";
import type { Phrase } from "../text/index.ts";
import type { Lookups } from "./lookups.ts";
import type { Reader } from "./reader.ts";

interface MismatchDetails {
  /** Why the word does not fit, if there is more to say than what was expected. */
  reason?: Phrase;
  /** The part of the text that is at fault, if it is not the whole word. */
  got?: string;
  /**
   * Set if the word was clearly meant for this argument, as with an ambiguous name. The mismatch is then an error, even
   * if the argument is optional: the word is not passed to the next argument, and no fallback is used.
   */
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
export type NextArgument = "more" | "duration" | "text" | "other" | "nothing";

/** Turns one word into a value. */
export interface Converter<T> {
  /** Describes a valid word. It completes the error "`days` should be …". */
  expected: Phrase;
  convert(word: string, lookups: Lookups): Converted<T>;
  /**
   * Takes from `reader` the whole text of a value that can span several words, and returns that text for `convert`. If
   * this returns `undefined`, the parser takes one word.
   */
  read?(reader: Reader, next: NextArgument): string | undefined;
  /**
   * Whether the converter reads a duration. A duration argument just before this one then leaves it a value, so that
   * the two read `1h 30m` as `1h` and `30m`.
   */
  readsDuration?: boolean;
  /**
   * Normally, if the text of a `.rest()` argument is in quotes and does not fit, the parser tries it again without the
   * quotes. This turns that second try off.
   */
  keepsQuotes?: true;
  /**
   * Converts a word that could easily mean something else, such as "facade" as a hex colour. It is tried before
   * `convert`, and returning `undefined` leaves the word to `convert`. It is not tried for a choice of a union, nor in
   * a typed command for a greedy argument or for an optional argument that another argument follows.
   */
  guess?(word: string): T | undefined;
  /**
   * Returns a word that the message holds outside its text, such as the id of an attachment or of the replied-to
   * message. That word is used if the text has none that fits, unless the mismatch was `final`. Each call returns the
   * next such word.
   */
  implied?(lookups: Lookups): string | undefined;
  /** `none` means that the converter never reads the text, and `any` that every word fits. */
  words?: "none" | "any";
  /** The argument's slash option. The default is a text option. */
  option?: OptionShape;
  /**
   * The argument's slash option, if that is one of Discord's pickers of users, roles or channels. It is used if there
   * is no `option`, unless the argument has autocomplete and so gets a text option.
   */
  picker?: OptionShape | undefined;
}
