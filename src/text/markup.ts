/**
 * Puts someone's text in a code span that it cannot break out of, so that Discord applies no Markdown to it. The text
 * is put on one line, its backticks are replaced by a similar character, and anything after its first `maxLength`
 * characters is replaced by "…".
 *
 * ```ts
 * await ctx.reply(`I did not understand ${inlineCode(ctx.message.content)}.`);
 * ```
 */
export function inlineCode(text: string, maxLength = 80): string {
  const characters = [...text.replace(/\s+/g, " ").replaceAll("`", "ˋ")];
  const shown = characters.length > maxLength ? `${characters.slice(0, maxLength).join("")}…` : characters.join("");
  return `\`${shown || " "}\``;
}

/**
 * Turns a time in Unix milliseconds into markup that Discord shows as, for example, "in 5 minutes". Each reader sees it
 * in their own language.
 *
 * ```ts
 * await ctx.reply(`The quiz starts ${relativeTime(ctx.now() + 5 * 60_000)}.`);
 * ```
 */
export function relativeTime(time: number): string {
  return `<t:${Math.ceil(time / 1000)}:R>`;
}

/**
 * Escapes the Markdown in someone's text, such as a name, so that Discord shows it as it is written. Links and custom
 * emoji are left as they are.
 *
 * ```ts
 * await ctx.reply(`Welcome, **${escapeMarkdown(ctx.author.displayName)}**!`);
 * ```
 */
export function escapeMarkdown(text: string): string {
  return text.replace(
    /(<a?:\w{2,32}:\d{1,20}>|https?:\/\/(?:[^\s<|`*~]|\*(?!\*)|~(?!~))+)|[\\*_~`|[\]<]|^[^\S\n]*(?:[>#-]|\d{1,9}\.(?= ))/gm,
    (mark, kept?: string) => kept ?? `${mark.slice(0, -1)}\\${mark.slice(-1)}`,
  );
}
