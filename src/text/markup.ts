/** Shows someone's text as it is: on one line, cut to `maxLength`, and in a code span that it cannot break out of. */
export function inlineCode(text: string, maxLength = 80): string {
  const characters = [...text.replace(/\s+/g, " ").replaceAll("`", "ˋ")];
  const shown = characters.length > maxLength ? `${characters.slice(0, maxLength).join("")}…` : characters.join("");
  return `\`${shown || " "}\``;
}

/** A moment, in Unix milliseconds, as markup that each reader sees as "in 5 minutes" in their own language. */
export function relativeTime(time: number): string {
  return `<t:${Math.ceil(time / 1000)}:R>`;
}

/** Makes someone's text, such as a name, show as it is written and not as markup. Links and custom emoji are kept. */
export function escapeMarkdown(text: string): string {
  return text.replace(
    /(<a?:\w{2,32}:\d{1,20}>|https?:\/\/(?:[^\s<|`*~]|\*(?!\*)|~(?!~))+)|[\\*_~`|[\]<]|^[^\S\n]*(?:[>#-]|\d{1,9}\.(?= ))/gm,
    (mark, kept?: string) => kept ?? `${mark.slice(0, -1)}\\${mark.slice(-1)}`,
  );
}
