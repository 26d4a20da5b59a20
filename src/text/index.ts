export { escapeMarkdown, inlineCode, relativeTime } from "./markup.ts";
export { list, type Phrase, phrase, render, verbatim } from "./phrase.ts";
