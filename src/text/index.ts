export { ENGLISH } from "./catalogue.ts";
export { escapeMarkdown, inlineCode, relativeTime } from "./markup.ts";
export {
  fill,
  inEnglish,
  list,
  type Phrase,
  type PhraseKey,
  type PhraseParam,
  type Placeholders,
  phrase,
  render,
  verbatim,
} from "./phrase.ts";
