import type { Audience, Host, ScopeAccess, Translation } from "../../context/index.ts";
import type { Occasion } from "../../discord/index.ts";
import { fingerprint, timeOf } from "../../values/index.ts";
import { familyOf } from "../languages.ts";
import { audienceAt, isCallback, isForumPost, occasionOf } from "./destination.ts";
import { Draft } from "./draft.ts";
import type { Kinds } from "./fields.ts";
import { type Passage, translatePassages } from "./passages.ts";
import type { TranslationService } from "./service.ts";
import { ALONE } from "./tokens.ts";

/**
 * The age of the interaction at which a modal stops waiting for the translator. A modal must be the first answer, and
 * so must be sent before the interaction is deferred at two seconds.
 */
const MODAL_MS = 1500;
/**
 * If a message can be sent as several, and its JSON is longer than this, its translation is saved before the message is
 * sent. Such a message can grow into a second message, so a replay must get the same translation.
 */
const BINDING_LENGTH = 500;

interface Parts {
  service: TranslationService;
  kinds: Kinds;
  scope: ScopeAccess;
  host: Host;
  /** The audience that the run is answering. */
  own: Audience;
  resolve(audience: Audience): Promise<string>;
}

/** Translates what one run sends, each message in one step. */
export class RunTranslation implements Translation {
  readonly kept = new Set<string>();
  readonly #parts: Parts;
  #last: Promise<unknown> = Promise.resolve();

  constructor(parts: Parts) {
    this.#parts = parts;
  }

  /**
   * Keeps a text from being translated wherever the run sends it. Each line is noted by itself, since long text is cut
   * into messages and pages. A single word from a catalogue, such as the Spanish "No", may also be a word of the bot's
   * own language, so it is left untranslated only where it stands alone.
   */
  keep(text: string, isFromCatalogue: boolean): void {
    for (const line of text.split("\n").filter((part) => /\p{L}/u.test(part)))
      this.kept.add(isFromCatalogue && /^\p{L}+$/u.test(line) ? ALONE + line : line.trim());
  }

  occasionOf(call: string, body: object): Occasion | undefined {
    return "translate" in body && body.translate === false
      ? undefined
      : occasionOf(call, body, this.#parts.host.link.botId);
  }

  async translate<Body extends object>(body: Body, occasion: Occasion): Promise<Body> {
    if (isCallback(body)) return { ...body, data: await this.translate(body.data, occasion) };
    if (isForumPost(body)) return { ...body, message: await this.translate(body.message, occasion) };
    const { kinds, host } = this.#parts;
    const isOff = kinds[occasion.kind] === false || ("translate" in body && body.translate === false);
    const kept = [...this.kept];
    const draft = isOff ? undefined : new Draft(body, { kinds, kept, splits: occasion.splits });
    // The lines that an edit takes over from the message have been translated already.
    const shown = new Set(new Draft(occasion.previous ?? {}, { kept }).passages.map(({ original }) => original));
    const passages = draft?.passages.filter(({ original }) => !shown.has(original)) ?? [];

    // Even with nothing to translate, this step ends after the previous one, so that messages that were not awaited
    // keep their order.
    const work = (): Promise<[string, string][]> => {
      const translating = this.#translations(passages, occasion).catch((error: unknown) => {
        this.#parts.scope.report("translation-failed", error);
        return [];
      });
      const ended = Promise.all([translating, this.#last]).then(([translations]) => translations);
      this.#last = ended;
      return ended;
    };
    const text = passages.map(({ original }) => original).join("\n");
    const isBinding =
      occasion.splits === true &&
      passages.length > 0 &&
      JSON.stringify({ ...body, files: undefined }).length > BINDING_LENGTH;
    const translations = await host.steps.prepare(`translation ${fingerprint(text)}`, work, isBinding);
    return draft && translations?.length ? draft.finish(new Map(translations)) : body;
  }

  async #translations(passages: Passage[], { kind, to }: Occasion): Promise<[string, string][]> {
    const { service, scope, own, resolve } = this.#parts;
    if (passages.length === 0) return [];
    // If the destination cannot be read, nothing is translated, and the send itself is left to report any error.
    const audience = await audienceAt(to, own, scope).catch(() => undefined);
    const language = audience && (await resolve(audience));
    if (!language || familyOf(language) === familyOf(service.from)) return [];
    const age = to && "interaction" in to ? scope.now() - timeOf(to.interaction.id) : 0;
    const ms = kind === "modals" ? Math.min(service.timeout, MODAL_MS - age) : service.timeout;
    return [...(await translatePassages(passages, service.asker(scope, language, ms)))];
  }
}
