import { DefinitionError } from "../errors/index.ts";

/** A language, or a regional variety of one. */
export interface Language {
  /** The language's BCP 47 tag, such as `es` or `pt-BR`. */
  readonly code: string;
  /** The language's name in English, such as `Spanish`. */
  readonly name: string;
  /** The language's name in that language, such as `español`. */
  readonly nativeName: string;
  /**
   * The flag emoji of the tag's region, or else of the country whose main language this is. It is `undefined` if there
   * is no such country.
   */
  readonly flag: string | undefined;
}

const MAX_LENGTH = 60;
const LETTERS = [..."abcdefghijklmnopqrstuvwxyz"];
/** The codes that can be found by name, besides all the two-letter codes. */
const OTHERS = "ast ceb fil haw yue en-GB en-US es-419 es-ES es-MX fr-CA pt-BR pt-PT zh-Hans zh-Hant".split(" ");

let english: Intl.DisplayNames | undefined;
let byName: Map<string, string> | undefined;
const families = new Map<string, string>();

function englishName(code: string): string | undefined {
  english ??= new Intl.DisplayNames("en", { type: "language", fallback: "none" });
  return english.of(code);
}

function nativeName(code: string): string | undefined {
  // Without "en" as the fallback, a language that has no data would be named in the machine's own language.
  return new Intl.DisplayNames([code, "en"], { type: "language", fallback: "none" }).of(code);
}

const fold = (name: string): string =>
  name
    .normalize("NFKD")
    .replace(/[\u0300-\u036f]|[^\p{L}\p{M}]/gu, "")
    .toLowerCase();

/** Returns the standard spelling of a tag, if the tag names a known language. */
function toCode(text: string): string | undefined {
  try {
    const { baseName, language } = new Intl.Locale(text.replaceAll("_", "-"));
    return !["und", "mul", "zxx"].includes(language ?? "und") && englishName(baseName) ? baseName : undefined;
  } catch {
    return undefined;
  }
}

/**
 * Returns the standard spelling of a code that the bot's author gave. `what` names the option in the error for an
 * unknown code.
 */
export function checkCode(text: string, what: string): string {
  const code = typeof text === "string" ? toCode(text) : undefined;
  if (code) return code;
  throw new DefinitionError(`${what} is ${JSON.stringify(text)}. Give a language's code, such as "es" or "pt-BR".`);
}

function codeOfName(name: string): string | undefined {
  if (!byName) {
    const short = LETTERS.flatMap((first) => LETTERS.map((second) => first + second));
    const codes = [...OTHERS, ...short.filter((code) => toCode(code) === code)];
    byName = new Map(
      [nativeName, englishName].flatMap((nameOf) => codes.map((code) => [fold(nameOf(code) ?? ""), code])),
    );
  }
  return byName.get(fold(name));
}

function flagOf(code: string): string | undefined {
  const locale = new Intl.Locale(code);
  const { region = "" } = locale.maximize();
  if (!/^[A-Z]{2}$/.test(region)) return undefined;
  if (!locale.region && familyOf(`und-${region}`) !== familyOf(code)) return undefined;
  return String.fromCodePoint(...[...region].map((letter) => 0x1f1e6 + letter.charCodeAt(0) - 65));
}

/**
 * Finds a language by its code, its English name or its native name. Case and accents do not matter. It returns
 * `undefined` if there is no such language.
 *
 * ```ts
 * const language = findLanguage("espanol"); // "es" and "Spanish" find it too
 * await ctx.reply(language ? `That is ${language.name}.` : "I do not know that language.");
 * ```
 */
export function findLanguage(codeOrName: string): Language | undefined {
  const text = codeOrName.trim().normalize("NFKC");
  const code = text.length > MAX_LENGTH ? undefined : (toCode(text) ?? codeOfName(text));
  const name = code && englishName(code);
  return code && name ? { code, name, nativeName: nativeName(code) ?? name, flag: flagOf(code) } : undefined;
}

/**
 * Returns a code's language and script, such as `zh-Hant` for `zh-TW`. Two codes with the same result count as one
 * language, and are not translated into each other.
 */
export function familyOf(code: string): string {
  let family = families.get(code);
  if (family === undefined) {
    const { language, script } = new Intl.Locale(code).maximize();
    // Discord calls Bokmål "no".
    family = [language === "no" ? "nb" : language, script].filter(Boolean).join("-");
    families.set(code, family);
  }
  return family;
}

/**
 * Returns the `available` codes that suit a reader of `code`, the best first. For `es-419`, those are `es-419`, then
 * `es`, then any other Spanish.
 */
export function servingCodes(code: string, available: Iterable<string>): string[] {
  const rank = (other: string): number => {
    if (other === code) return 0;
    return new Intl.Locale(other).region ? 2 : 1;
  };
  return [...available].filter((other) => familyOf(other) === familyOf(code)).sort((a, b) => rank(a) - rank(b));
}
