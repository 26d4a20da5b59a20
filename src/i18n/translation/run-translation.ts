import type { Audience, Host, Surroundings, Translation } from "../../context/index.ts";
import type { Occasion } from "../../discord/index.ts";
import { timeOf } from "../../values/index.ts";
import { familyOf } from "../languages.ts";
import type { Phrasebook } from "../phrasebook.ts";
import { audienceAt, isCallback, occasionOf } from "./destination.ts";
import { Draft } from "./draft.ts";
import type { Kinds } from "./fields.ts";
import { type Passage, translatePassages } from "./passages.ts";
import type { TranslationService } from "./service.ts";

/** A modal must be the first answer, and so must be sent before the interaction is deferred at two seconds. */
const MODAL_MS = 1500;
/** Text of this length can grow into a second message, so a repeated run must get the same translation. */
const BINDING_LENGTH = 500;

interface Parts {
  service: TranslationService;
  kinds: Kinds;
  book: Phrasebook;
  scope: Surroundings;
  host: Host;
  /** Those whom the run answers. */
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

  /** Line by line, since long text is cut into messages and pages. */
  keep(text: string): void {
    for (const line of text.split("\n")) if (/\p{L}/u.test(line)) this.kept.add(line.trim());
  }

  occasionOf(call: string, body: object): Occasion | undefined {
    return "translate" in body && body.translate === false
      ? undefined
      : occasionOf(call, body, this.#parts.host.link.botId);
  }

  async translate<Body extends object>(body: Body, occasion: Occasion): Promise<Body> {
    if (isCallback(body)) return { ...body, data: await this.translate(body.data, occasion) };
    const { kinds, host } = this.#parts;
    if (kinds[occasion.kind] === false || ("translate" in body && body.translate === false)) return body;
    const kept = [...this.kept];
    const draft = new Draft(body, { kinds, kept, splits: occasion.splits });
    // What an edit takes over from the message has been translated already.
    const shown = new Set(new Draft(occasion.previous ?? {}, { kept }).passages.map(({ original }) => original));
    const passages = draft.passages.filter(({ original }) => !shown.has(original));
    if (passages.length === 0) return body;

    const length = JSON.stringify({ ...body, files: undefined }).length;
    const work = (): Promise<[string, string][]> => {
      const translating = this.#translations(passages, occasion).catch((error: unknown) => {
        this.#parts.scope.report("translation-failed", error);
        return [];
      });
      // They end in the order that they began, so that messages which were not awaited keep theirs.
      const ended = Promise.all([translating, this.#last]).then(([translations]) => translations);
      this.#last = ended;
      return ended;
    };
    return draft.finish(new Map(await host.decide("translation", work, occasion.splits && length > BINDING_LENGTH)));
  }

  async #translations(passages: Passage[], { kind, to }: Occasion): Promise<[string, string][]> {
    const { service, scope, book, own, resolve } = this.#parts;
    // If the place cannot be read, the send itself will have the better error.
    const audience = await audienceAt(to, own, scope).catch(() => undefined);
    const language = audience && (await resolve(audience));
    if (!language || familyOf(language) === familyOf(service.from)) return [];
    const age = to && "interaction" in to ? scope.now() - timeOf(to.interaction.id) : 0;
    const ms = kind === "modals" ? Math.min(service.timeout, MODAL_MS - age) : service.timeout;
    const labels = book.labels(language);
    const wanted = passages.filter(({ original }) => !labels.includes(original));
    return [...(await translatePassages(wanted, service.asker(scope, language, ms)))];
  }
}
