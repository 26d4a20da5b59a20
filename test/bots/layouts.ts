// Components V2, edits, and payloads that lack what Discord calls optional.
import {
  arg,
  button,
  command,
  component,
  createBot,
  extension,
  hasGuildPermissions,
  help,
  listen,
  paginate,
  rows,
} from "edgecog";

const box = (content, ...more) => ({ components: [{ type: 17, components: [{ type: 10, content }, ...more] }] });
const chart = { name: "chart.png", data: "bytes" };
const EDITS = {
  layout: () => box("Boxed", ...rows(button({ id: "edit:text", label: "Back" }))),
  text: () => "Plain",
  file: () => ({ files: [chart] }),
  long: () => "x".repeat(2001),
  emoji: () => "😀".repeat(2000),
  embeds: () => ({ embeds: Array(2).fill({ description: "x".repeat(3001) }) }),
  mixed: () => ({ ...box("Boxed"), embeds: [{ title: "Lost" }] }),
};
const told = (ctx, work) =>
  work.then(
    () => {},
    (error) => ctx.reply(`${error.name}: ${error.message}`),
  );
const anywhere = { installs: ["guild", "user"], contexts: ["guild"] };

const commands = [
  command({
    name: "edit",
    slash: true,
    args: { first: arg.string(), second: arg.string().optional() },
    async run(ctx, { first, second }) {
      const message = await ctx.reply({ content: "Text", embeds: [{ title: "Embed" }], files: [chart] });
      await told(
        ctx,
        message.edit(EDITS[first]()).then((edited) => second && edited.edit(EDITS[second]())),
      );
    },
  }),
  command({
    name: "panel",
    run: (ctx) =>
      ctx.reply({
        content: "Text",
        files: [chart],
        components: rows(...["layout", "file"].map((id) => button({ id: `edit:${id}`, label: id }))),
      }),
  }),
  command({
    name: "sure",
    run: async (ctx) =>
      ctx.reply(
        String(await ctx.confirm({ content: "Hey", ...box("Sure?", ...rows(button({ id: "why", label: "Why" }))) })),
      ),
  }),
  command({ name: "pages", run: (ctx) => paginate(ctx, ["One", box("Two"), "Three"]) }),
  command({ name: "who", args: { member: arg.member() }, run: (ctx, { member }) => ctx.reply(member.displayName) }),
  command({
    name: "roles",
    run: async (ctx) =>
      ctx.reply(
        String(
          [await ctx.member.roles(), await ctx.guild.roles()]
            .flat()
            .map(({ name }) => name)
            .filter((name) => name.endsWith("er")),
        ),
      ),
  }),
  command({
    name: "pick",
    slash: true,
    args: {
      n: arg
        .integer()
        .autocomplete(() => [{ name: " ", value: 1 }, { name: "Half", value: 0.5 }, { name: "None", value: "x" }, 7]),
    },
    run() {},
  }),
  command({ name: "late", slash: true, run: (ctx) => ctx.sleep("20m").then(() => ctx.reply("Late")) }),
  command({
    name: "visit",
    slash: anywhere,
    async run(ctx) {
      const [member, channel] = [await ctx.guild.member(ctx.author), await ctx.channel.fetch()];
      await ctx.reply(
        `${member.displayName} ${channel.name} ${(await ctx.member.permissions(ctx.channel)).has("SendMessages")}`,
      );
      await ctx.member.roles();
    },
  }),
  command({ name: "guarded", slash: anywhere, checks: [hasGuildPermissions("SendMessages")], run() {} }),
];
const components = [
  component("edit:{what}", (ctx, { what }) => told(ctx, ctx.update(EDITS[what]()))),
  component("why", (ctx) => ctx.reply("Because")),
];
const listeners = [listen("THREAD_CREATE", (ctx) => ctx.send("Welcome"))];

const bot = createBot({
  prefix: ["!", "❤", "☀️ "],
  extensions: [
    help({ views: { bot: () => ({ components: [{ toJSON: () => box("Help").components[0] }] }) } }),
    extension({ name: "layouts", commands, components, listeners }),
  ],
});

export const Scope = bot.Scope;
export default bot.worker;
