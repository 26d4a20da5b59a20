import {
  button,
  CommandError,
  command,
  component,
  createBot,
  extension,
  field,
  help,
  isOwner,
  paginate,
  rows,
  store,
} from "edgecog";

const both = (name, run, more) => command({ name, slash: true, run, ...more });
const buttons = (...ids) => rows(...ids.map((id) => button({ id, label: id })));
const FORM = { title: "Form", fields: { name: field.text({ label: "Name" }) } };
const switches = ["a", "b", "c", "d"].map((name) => store(name, { per: "guild", initial: false }));

const commands = [
  both(
    "reveal",
    async (ctx) => {
      await ctx.reply({ content: "?", components: buttons("show") });
      await (await ctx.waitFor("component")).reply("secret");
    },
    { slash: { ephemeral: true } },
  ),
  both("lazy", (ctx) => paginate(ctx, { count: 2, page: (n) => ({ content: `secret ${n}`, ephemeral: true }) })),
  both("late", async (ctx) => {
    await ctx.reply({ content: "wait", ephemeral: true });
    await ctx.sleep("20m");
    throw new CommandError("secret");
  }),
  both("refused", async (ctx) => {
    await ctx.defer({ ephemeral: false });
    await ctx.reply({ embeds: [{ title: "x".repeat(300) }], ephemeral: true });
  }),
  both("info", (ctx) =>
    paginate(ctx, ["a", "b"], { ephemeral: true, buttons: [{ label: "Info", run: (click) => click.reply("info") }] }),
  ),
  both("layout", (ctx) =>
    paginate(
      ctx,
      ["a", "b"].map((content) => ({ components: [{ type: 10, content }] })),
    ),
  ),
  both("files", (ctx) =>
    paginate(
      ctx,
      ["a", "b"].map((data) => ({ content: data, files: [{ name: `${data}.txt`, data }] })),
    ),
  ),
  both("offer", (ctx) => ctx.reply({ content: "offer", components: buttons("claim", "begin") })),
  both("ask", async (ctx) => ctx.reply((await ctx.ask(FORM)).name)),
  command({ name: "secret", hidden: true, description: "The hidden one.", run: (ctx) => ctx.sendHelp() }),
  both("group", undefined, {
    subcommands: [
      command({ name: "open", run() {} }),
      command({ name: "nuke", checks: [isOwner()], run() {} }),
      command({ name: "token", slash: "only", run() {} }),
    ],
  }),
  both("tag", () => {}, { slash: { fallback: "show" }, subcommands: [command({ name: "set", run() {} })] }),
];

const components = [
  component(
    "claim",
    (ctx) => (ctx.author.username === "ada" ? ctx.reply("claimed") : Promise.reject(new CommandError("No."))),
    { once: true },
  ),
  component("begin", async (ctx) => {
    await ctx.update({ content: "step 2", components: buttons("finish") });
    await (await ctx.waitFor("component")).update("done");
  }),
];

const many = extension({
  name: "many",
  checks: switches.map((off) => async (ctx) => !(await off.get(ctx))),
  commands: Array.from({ length: 300 }, (_, n) => command({ name: `c${n}`, run() {} })),
});

const bot = createBot({
  prefix: "!",
  extensions: [help({ style: "plain" }), extension({ name: "test", commands, components }), many],
});

export const Scope = bot.Scope;
export default bot.worker;
