import { DefinitionError } from "../../errors/index.ts";
import { familyOf } from "../languages.ts";

/**
 * A machine translator, which returns one translation for each text, in order. Each text is one line, and its
 * placeholders `{0}`, `{1}`, … must be kept. `from` and `to` are BCP 47 tags. `signal` aborts when the answer is not
 * wanted any more.
 */
export type Translator = (
  texts: string[],
  options: { from: string; to: string; signal: AbortSignal },
) => readonly string[] | Promise<readonly string[]>;

const M2M100 = "@cf/meta/m2m100-1.2b";

function primary(code: string): string {
  return new Intl.Locale(code).language;
}

/**
 * Makes a translator that uses the m2m100 model of Workers AI, for the `translator` option of `i18n`. Give it the
 * Worker's AI binding. Each text takes one call to the model.
 *
 * ```ts
 * declare module "edgecog" {
 *   interface Env { AI?: Ai }
 * }
 * const languages = i18n({ translator: (env) => env.AI && workersAi(env.AI) });
 * ```
 */
export function workersAi(ai: {
  run(model: typeof M2M100, input: { text: string; source_lang: string; target_lang: string }): Promise<unknown>;
}): Translator {
  if (typeof ai?.run !== "function")
    throw new DefinitionError(
      'workersAi was given no binding. Add [ai] with binding = "AI" to wrangler.toml, and pass env.AI.',
    );
  const nameOf = (code: string): string => ({ nb: "no", fil: "tl" })[primary(code)] ?? primary(code);
  return (texts, { from, to }) =>
    Promise.all(
      texts.map(async (text) => {
        const answer = await ai.run(M2M100, { text, source_lang: nameOf(from), target_lang: nameOf(to) });
        return (answer as { translated_text: string }).translated_text;
      }),
    );
}

/**
 * Makes a translator that uses the LibreTranslate server at `url`, for the `translator` option of `i18n`. Add `apiKey`
 * if the server asks for one.
 *
 * ```ts
 * const languages = i18n({ translator: () => libreTranslate({ url: "https://translate.example.com" }) });
 * ```
 */
export function libreTranslate(options: { url: string; apiKey?: string }): Translator {
  const post = poster("LibreTranslate", options.url);
  const special: Record<string, string> = { "zh-Hant": "zt", "nb-Latn": "nb", "fil-Latn": "tl" };
  const nameOf = (code: string): string => (code === "pt-BR" ? "pb" : (special[familyOf(code)] ?? primary(code)));
  return async (texts, { from, to, signal }) => {
    const request = { q: texts, source: nameOf(from), target: nameOf(to), format: "text", api_key: options.apiKey };
    const body = new Blob([JSON.stringify(request)], { type: "application/json" });
    return (await post<{ translatedText: string[] }>(body, signal)).translatedText;
  };
}

/**
 * Makes a translator that uses the Apertium server (APy) at `url`, for the `translator` option of `i18n`.
 *
 * ```ts
 * const languages = i18n({ translator: () => apertium({ url: "https://apertium.example.com" }) });
 * ```
 */
export function apertium(options: { url: string }): Translator {
  const post = poster("Apertium", options.url);
  const nameOf = (code: string): string => (primary(code) === "no" ? "nb" : primary(code));
  return async (texts, { from, to, signal }) => {
    // Apertium takes a single text, in which an empty line ends a sentence.
    const form = { q: texts.join("\n\n"), langpair: `${nameOf(from)}|${nameOf(to)}`, format: "txt", markUnknown: "no" };
    const { responseData } = await post<{ responseData: { translatedText: string } }>(
      new URLSearchParams(form),
      signal,
    );
    return responseData.translatedText.split("\n\n");
  };
}

function poster(service: string, base: string): <T>(body: Blob | URLSearchParams, signal: AbortSignal) => Promise<T> {
  const url = URL.parse(String(base).trim());
  if (!url || !/^https?:$/.test(url.protocol))
    throw new DefinitionError(`The address of ${service} is no URL. Give one that starts with https://.`);
  url.pathname = url.pathname.replace(/(?:\/translate)?\/*$/, "/translate");
  return async <T>(body: Blob | URLSearchParams, signal: AbortSignal): Promise<T> => {
    // Following a redirect would send the API key to another address.
    const response = await fetch(url, { method: "POST", body, signal, redirect: "manual" });
    const answer = (await response.json().catch(() => undefined)) as
      | { error?: unknown; explanation?: unknown }
      | undefined;
    if (response.ok && answer) return answer as T;
    const reason = String(answer?.error ?? answer?.explanation ?? "no JSON").slice(0, 200);
    throw new Error(`${service} answered ${response.status}: ${reason}.`);
  };
}
