import { arg, CommandError, command, extension, guildOnly, inlineCode, MissingPermissionsError } from "edgecog";
import { findLanguage, languageOf, setLanguage } from "edgecog/i18n";
import { words } from "../words.ts";

function shown(code: string): string {
  const language = findLanguage(code);
  return [language?.flag, language?.nativeName, `(${inlineCode(code)})`].filter(Boolean).join(" ");
}

const language = command({
  name: "language",
  aliases: ["lang"],
  description: "Show or set the language of this server or of a channel.",
  help: "Setting it needs Manage Server. `off` removes the setting.",
  examples: ["es", "#general français", "off"],
  slash: true,
  checks: [guildOnly()],
  args: {
    // Only a mention counts. Otherwise the language "español" could be taken for a channel of that name.
    channel: arg
      .channel()
      .refine(({ id }, { message }) => !message || message.content.includes(id))
      .optional()
      .describe("Only this channel, or this category"),
    code: arg
      .string({ max: 60 })
      .rest()
      .default(() => undefined)
      .describe("Such as es or Deutsch, or off"),
  },
  async run(ctx, { channel, code }) {
    if (code !== undefined) {
      if (!(await ctx.member.permissions()).has("ManageGuild"))
        throw new MissingPermissionsError("user", ["ManageGuild"]);
      const chosen = code.toLowerCase() === "off" ? null : findLanguage(code)?.code;
      if (chosen === undefined)
        throw new CommandError((await words.for(ctx))("language.unknown", { got: inlineCode(code) }));
      await setLanguage(ctx, channel ? "channel" : "guild", chosen, channel);
    }
    const t = await words.for(ctx);
    const { id: channelId, mention } = channel ?? ctx.channel;
    const ofGuild = await languageOf(ctx, { guildId: ctx.guild.id });
    const ofChannel = await languageOf(ctx, { guildId: ctx.guild.id, channelId });
    const lines = [t("language.guild", { language: shown(ofGuild) })];
    if (ofChannel !== ofGuild) lines.push(t("language.channel", { channel: mention, language: shown(ofChannel) }));
    await ctx.reply(lines.join("\n"));
  },
});

export default extension({ name: "language", description: "Speak each server's language.", commands: [language] });
