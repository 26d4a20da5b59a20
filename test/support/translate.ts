import { Draft } from "../../src/i18n/translation/draft.ts";
import { translatePassages } from "../../src/i18n/translation/passages.ts";

/** A message through the Worker's own translation, with a function of one text for the translator. */
export async function translateWith(message, translator, options) {
  const draft = new Draft(message, options);
  const ask = async (texts) => new Map(texts.map((text) => [text, translator(text)]));
  return draft.finish(await translatePassages(draft.passages, ask));
}
