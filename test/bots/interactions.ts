import { env } from "cloudflare:workers";
import {
  arg,
  button,
  command,
  component,
  createBot,
  extension,
  field,
  guildOnly,
  hasPermissions,
  help,
  menu,
  messageCommand,
  modal,
  paginate,
  rows,
  store,
  userCommand,
} from "edgecog";

const count = store("count", { per: "user", initial: 0 });
const outside = (path) => fetch(env.OUTSIDE + path).then((response) => response.text());
const json = (ctx, values) =>
  ctx.reply(JSON.stringify(values, (_, value) => (value?.raw ? (value.name ?? value.displayName) : value)));
const both = (name, more) => command({ name, slash: true, run: json, ...more });
const fruit = arg
  .string()
  .autocomplete((_, typed) =>
    typed === "boom" ? Promise.reject(new Error("boom")) : Array.from({ length: 40 }, (_item, n) => typed + n),
  );

const shared = [
  both("plain", {
    args: {
      n: arg.integer({ min: 1, max: 9 }).optional(1),
      on: arg.boolean(),
      size: arg.literal("s", "l").describe("How big"),
      text: arg.string({ max: 50 }).rest().optional(),
    },
  }),
  both("things", { args: { who: arg.member(), role: arg.role(), place: arg.textChannel() } }),
  both("many", {
    args: {
      who: arg.member().greedy(),
      when: arg.union(arg.duration(), arg.literal("never")),
      tags: arg.string().variadic(),
    },
  }),
  both("flags", { args: { options: arg.flags({ dryRun: arg.boolean().default(false), title: arg.string() }) } }),
  both("even", {
    args: { n: arg.custom((word) => (word % 2 ? undefined : Number(word)), { expected: "an even number" }) },
  }),
  both("tag", {
    slash: { fallback: "show" },
    args: { name: arg.string() },
    subcommands: [
      command({
        name: "admin",
        subcommands: [command({ name: "wipe", run: (ctx) => ctx.reply(ctx.command.fullName) })],
      }),
      command({ name: "typed", slash: false, run: json }),
    ],
  }),
  both("guarded", { checks: [guildOnly(), hasPermissions("BanMembers")] }),
  both("cooled", { cooldown: { per: "1h" }, run: (ctx) => ctx.reply("ok") }),
  both("hooked", {
    before: (ctx) => ctx.reply("before"),
    run: () => Promise.reject(new Error("inner")),
    onError: (ctx, error) => ctx.send(`caught ${error.message}`),
  }),
  both("broken", { run: () => Promise.reject(new Error("internals")) }),
  both("long", { run: (ctx) => ctx.reply(`${"a".repeat(1500)}\n${"b".repeat(1500)}`) }),
  both("ping", { run: (ctx) => ctx.reply(`@everyone <@${ctx.author.id}>`) }),
];

const slow = async (ctx, { secret }) => {
  await ctx.once("slow", () => outside("/slow"));
  await (await ctx.reply({ content: "late", ephemeral: secret })).edit("late, edited");
};
const secret = { secret: arg.boolean().optional() };
const FORM = {
  title: "Order",
  fields: {
    name: field.text({ label: "Name", max: 10 }),
    note: field.text({ label: "Note", optional: true }),
    size: field.choice({ label: "Size", options: ["s", "l"], radio: true }),
    gift: field.checkbox({ label: "Gift" }),
    to: field.users({ label: "To", optional: true }),
  },
};
const order = modal("order:{shop}", FORM, (ctx, params) => json(ctx, { ...params, ...ctx.fields }));
const tick = component("tick:{name}:{step:int}", (ctx, { name, step }) =>
  count.update(ctx, (n) => n + step).then((n) => ctx.update(`${name} ${n}`)),
);
const picked = (ctx) => json(ctx, [ctx.values.length, ...Object.values(ctx.picked).flat()]);
const KINDS = ["user", "role", "mentionable", "channel"];

const commands = [
  both("count", { slash: "only", run: async (ctx) => ctx.reply(String(await count.update(ctx, (n) => n + 1))) }),
  both("twice", { run: async (ctx) => [await ctx.reply("one"), await ctx.reply("two")] }),
  both("slow", { args: secret, run: slow }),
  both("private", { slash: { ephemeral: true }, args: secret, run: slow }),
  both("later", {
    args: secret,
    run: (ctx, { secret: ephemeral }) => ctx.sleep("1h").then(() => ctx.reply({ content: "much later", ephemeral })),
  }),
  both("silent", { run() {} }),
  both("dozing", { run: (ctx) => ctx.sleep("1m") }),
  both("fruit", { args: { fruit }, checks: [(ctx) => ctx.author.username !== "sam"] }),
  both("file", { args: { file: arg.attachment().map(({ filename }) => filename) } }),
  both("anywhere", {
    slash: { installs: ["guild", "user"], contexts: ["guild", "dm", "private"], permissions: ["ManageMessages"] },
    args: { who: arg.member() },
    checks: [hasPermissions("ManageMessages")],
  }),
  userCommand({ name: "Greet Them", run: (ctx, user) => ctx.reply(`Hi ${user.username}`) }),
  messageCommand({ name: "Shout", ephemeral: true, run: (ctx, message) => ctx.reply(message.content.toUpperCase()) }),
  both("controls", {
    run: (ctx) =>
      ctx.reply({
        content: "controls",
        components: rows(
          ...["prize", "x-any", "orphan", "quiet", "fail", "dawdle"].map((id) => button({ id, label: id })),
          button({ id: tick.id({ name: "a:%b", step: 2 }), label: "tick" }),
        ),
      }),
  }),
  both("menus", {
    run: (ctx) =>
      ctx.reply({
        components: rows(
          menu({ id: "pick:own", options: ["a", "b"], max: 2 }),
          ...KINDS.map((options) => menu({ id: `pick:${options}`, options })),
        ),
      }),
  }),
  both("layout", {
    run: (ctx) =>
      ctx.reply({
        components: [
          {
            type: 17,
            components: [
              {
                type: 9,
                components: [{ type: 10, content: "Section" }],
                accessory: button({ id: "prize", label: "Win" }),
              },
            ],
          },
        ],
      }),
  }),
  both("order", { run: (ctx) => order.show(ctx, { shop: "tea" }) }),
  both("ask", { run: async (ctx) => json(ctx, (await ctx.ask(FORM, { timeout: "10m" })) ?? "nothing") }),
  both("sure", { run: async (ctx) => ctx.reply(String(await ctx.confirm("Sure?"))) }),
  both("queue", {
    async run(ctx) {
      await ctx.reply({ content: "Join", components: rows(button({ id: "join", label: "Join" })) });
      const message = await ctx.reply({ content: "Go", components: rows(button({ id: "go", label: "Go" })) });
      for (const _ of [1, 2, 3]) {
        const click = await ctx.waitFor("component", {
          message,
          from: "anyone",
          filter: ({ author }) => author.username !== "sam",
        });
        await click.reply(`${click.author.username} ${await count.update(click, (n) => n + 1)}`);
      }
    },
  }),
  both("pages", {
    args: { secret: arg.boolean().optional() },
    run: (ctx, { secret: ephemeral }) => paginate(ctx, ["one", { embeds: [{ title: "two" }] }, "three"], { ephemeral }),
  }),
  both("whisper", { run: (ctx) => paginate(ctx, ["one", "two"], { to: ctx.author }) }),
  both("book", {
    run: (ctx) =>
      paginate(
        ctx,
        {
          groups: [
            { label: "Squares", pages: { count: 1_000_000, page: async (index) => `${index ** 2}` } },
            { label: "Text", pages: "word ".repeat(900) },
          ],
        },
        {
          loop: true,
          from: "anyone",
          buttons: [
            { label: "Jump", run: (_, page) => page + 10 },
            { label: "Close", run: () => "stop" },
          ],
        },
      ),
  }),
  ...(env.VERSION === "more" ? [both("extra")] : []),
];

const components = [
  tick,
  order,
  component(
    (id) => id.startsWith("x-") || id === "prize",
    (ctx) => ctx.reply(`predicate ${ctx.customId}`),
  ),
  component("prize", (ctx) => ctx.reply(`${ctx.author.username} wins`), { once: true }),
  component("quiet", () => {}),
  component("may", async (ctx) => ctx.reply(`May attach: ${(await ctx.permissions()).has("AttachFiles")}`)),
  component("fail", () => Promise.reject(new Error("internals"))),
  component("dawdle", (ctx) => ctx.once("slow", () => outside("/slow")).then(() => ctx.update("dawdled"))),
  component("pick:{kind}", picked),
];

const bot = createBot({
  prefix: "!",
  devGuilds: env.DEV_GUILD ? [env.DEV_GUILD] : [],
  extensions:
    env.VERSION === "none"
      ? []
      : [help({ destination: "dm" }), extension({ name: "test", commands: [...shared, ...commands], components })],
});

export const Scope = bot.Scope;
export default bot.worker;
