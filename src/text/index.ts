export { inlineCode, relativeTime } from "./markup.ts";
export { type Phrase, phrase, render } from "./phrase.ts";
