import type { ApplicationCommandOptionType, ChannelType } from "discord-api-types/v10";
import type { Phrase } from "../text/index.ts";
import type { Lookups } from "./lookups.ts";
import type { Reader } from "./reader.ts";

interface MismatchDetails {
  /** Why, if there is more to say than what was expected. */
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

/** The slash option that Discord's app can check by itself. Its value still goes through the converter, as text. */
export interface OptionShape {
  type: ApplicationCommandOptionType;
  min_value?: number;
  max_value?: number;
  min_length?: number;
  max_length?: number;
  choices?: { name: string; value: string | number }[];
  channel_types?: ChannelType[];
}

/** What reads on after a value: `more` of its list, a second `duration`, free `text`, any `other` argument, or `nothing`. */
export type Next = "more" | "duration" | "text" | "other" | "nothing";

/** Turns one word into a value. */
export interface Converter<T> {
  /** Completes "`days` should be …". */
  expected: Phrase;
  convert(word: string, lookups: Lookups): Converted<T>;
  /** Reads a value that can be more than a word, and gives all of its text. `undefined` leaves it to the usual way. */
  read?(reader: Reader, next: Next): string | undefined;
  /** Two such arguments side by side share out the words of `1h 30m`. */
  readsDuration?: boolean;
  /** As the rest of the text, it is not tried again without its quotes. */
  keepsQuotes?: true;
  /** Converts a word that could well be something else. It is asked only if no other argument could take the word. */
  guess?(word: string): T | undefined;
  /**
   * A word that the message holds outside its text, such as the id of an attachment or of the message it replies to.
   * It stands in if the text has none that fits. Each call gives the next.
   */
  implied?(lookups: Lookups): string | undefined;
  /** `none`: it never reads the text. `any`: no word is a mismatch. */
  words?: "none" | "any";
  /** Without it, the option is text. */
  option?: OptionShape;
  /** An `option` that gives way to text where the argument has autocomplete. */
  picker?: OptionShape | undefined;
}
