import { arg, type Command, command, hasGuildPermissions, inlineCode, isOwner, paginate } from "edgecog";

const name = arg
  .string({ max: 100 })
  .describe("The extension")
  .autocomplete(async (ctx, typed) =>
    (await ctx.bot.listExtensions()).map((item) => item.name).filter((item) => item.includes(typed.toLowerCase())),
  );

const list = command({
  name: "list",
  description: "List the extensions.",
  async run(ctx) {
    const lines = (await ctx.bot.listExtensions()).map(({ name, manifest, loaded, enabled }) => {
      const stateIfOff = loaded ? "disabled here" : "unloaded";
      const state = enabled ? "loaded" : stateIfOff;
      return `${inlineCode(name)}${manifest ? ` ${manifest.version}` : ""}: ${state}`;
    });
    await paginate(ctx, lines.join("\n"));
  },
});

const forBot = (verb: "load" | "unload" | "reload", done: string, description: string): Command<{ name: string }> =>
  command({
    name: verb,
    description,
    args: { name },
    async run(ctx, { name }) {
      await ctx.bot[verb](name);
      await ctx.reply(`${done} ${inlineCode(name)}.`);
    },
  });

export const ext = command({
  name: "ext",
  description: "Load and unload extensions, for the whole bot.",
  checks: [isOwner()],
  subcommands: [
    list,
    forBot("load", "Loaded", "Load an extension."),
    forBot("unload", "Unloaded", "Unload an extension. Its data is kept."),
    forBot("reload", "Reloaded", "Restart an extension, with the deployed code."),
  ],
});

const forGuild = (verb: "enable" | "disable", done: string, description: string): Command<{ name: string }> =>
  command({
    name: verb,
    description,
    slash: { permissions: ["ManageGuild"] },
    checks: [hasGuildPermissions("ManageGuild")],
    args: { name },
    async run(ctx, { name }) {
      await ctx.bot[verb](name);
      await ctx.reply(`${done} ${inlineCode(name)} in this server.`);
    },
  });

export const enable = forGuild("enable", "Enabled", "Turn an extension on in this server.");
export const disable = forGuild("disable", "Disabled", "Turn an extension off in this server. Its data is kept.");
