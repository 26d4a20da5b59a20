import { env } from "cloudflare:workers";
import {
  arg,
  button,
  CommandError,
  command,
  component,
  createBot,
  extension,
  field,
  help,
  loop,
  menu,
  paginate,
  rows,
  store,
} from "edgecog";
import { catalogue, i18n, keep, languageOf, setLanguage } from "edgecog/i18n";
import { uploads } from "edgecog/uploads";

const words = catalogue(
  "en",
  {
    hello: "Hello, {name}!",
    only: "Only in English.",
    coins: { 0: "No coins", one: "{count} coin", other: "{count} coins" },
  },
  {
    es: {
      hello: "¡Hola, {name}!",
      coins: { one: "{count} moneda", other: "{count} monedas" },
      "/greet.name": "Saludar",
      "/greet.description": "Saluda.",
      "/greet.times.name": "veces",
      "/greet.size.choices.big": "grande",
    },
    "es-419": { hello: "¡Qué tal, {name}!" },
    ru: { coins: { one: "{count} монета", few: "{count} монеты", many: "{count} монет", other: "{count} монеты" } },
  },
);
const favourite = store("favourite", { per: "member", initial: null });
const target = store("target", { per: "bot", initial: null });
const rest = { text: arg.string().rest() };
const run = (name, run, args = {}) => command({ name, args, slash: true, run });

const commands = [
  run("set", (ctx, { per, code }) => setLanguage(ctx, per, code === "off" ? null : code), {
    per: arg.string(),
    code: arg.string(),
  }),
  run("favour", (ctx, { text }) => favourite.set(ctx, text), rest),
  run("which", async (ctx) => ctx.reply({ content: await languageOf(ctx), translate: false })),
  run(
    "greet",
    async (ctx, { times }) => {
      const t = await words.for(ctx);
      await ctx.reply(`${t("hello", { name: "ada" })} ${t("coins", { count: times })} here. ${t("only")}`);
    },
    { times: arg.integer().optional(1), size: arg.literal("big", "small").optional() },
  ),
  run("say", (ctx, { text }) => ctx.reply(text), rest),
  run("long", (ctx) => ctx.reply(Array.from({ length: 60 }, (_, n) => `line ${n} of a text that is long`).join("\n"))),
  run("pages", (ctx) =>
    paginate(ctx, Array.from({ length: 99 }, (_, n) => `line ${n} of a text that is long`).join("\n")),
  ),
  run(
    "order",
    (ctx) => void ["slow one", "123", { content: "raw", translate: false }, "three"].map((text) => ctx.send(text)),
  ),
  run("diary", async (ctx) => {
    if (env.VERSION === "2") await ctx.send("preface");
    if (env.VERSION !== "3") await ctx.send("alpha");
    await ctx.send(env.VERSION === "4" ? "beta, reworded" : "beta");
    await ctx.send("gamma ".repeat(300));
    await ctx.sleep("1h");
    await ctx.send("end");
  }),
  run("span", (ctx) => ctx.reply(`meet ${keep(ctx, "Red Hat")} today`)),
  run("later", async (ctx) => {
    const text = await ctx.once("text", async () => (await words.for(ctx))("hello", { name: "sam" }));
    await ctx.reply("wait");
    await ctx.sleep("1h");
    await ctx.reply(`${text} done`);
  }),
  run("fail", (_ctx, { n }) => Promise.reject(new CommandError(`not ${n} now`)), {
    n: arg.integer().refine((n) => n > 0, "too small"),
  }),
  run("edit", async (ctx) => {
    const message = await ctx.reply("working");
    await message.edit(`${message.content}\nfinished`);
  }),
  run("rich", (ctx) =>
    ctx.reply({
      content: "look",
      embeds: [
        {
          title: "title",
          url: "https://example.com/a",
          fields: [{ name: "name", value: "value" }],
          footer: { text: "foot" },
        },
      ],
      components: rows(
        button({ id: "go", label: "go on" }),
        menu({ id: "pick", placeholder: "pick one", options: ["red"] }),
      ),
    }),
  ),
  run("form", async (ctx) => {
    const values = await ctx.ask({ title: "about", fields: { age: field.text({ label: "your age", value: "ten" }) } });
    await ctx.reply(`got ${values.age}`);
  }),
  run("sure", (ctx) => ctx.confirm("No way back. Sure?")),
  run("hook", async (ctx) => {
    const { id, token } = await ctx.api.channels.createWebhook(ctx.channel.id, { name: "hook" });
    const sent = await ctx.api.webhooks.execute(id, token, { content: "from a hook", wait: true });
    await ctx.api.webhooks.editMessage(id, token, sent.id, { content: "hook edited" });
    await ctx.api.channels.createMessage(ctx.channel.id, { content: "by api" });
  }),
  run("dm", (ctx) => ctx.author.send("in private")),
  run("target", (ctx) => target.set(ctx, ctx.channel.id)),
];

const news = loop({
  name: "news",
  every: "1h",
  async run(ctx) {
    const channelId = await target.get(ctx);
    if (channelId) await ctx.send(channelId, "the news");
  },
});

const bot = createBot({
  prefix: "!",
  i18n: i18n({
    order: [
      (ctx, { guildId, userId }) => (guildId && userId && ctx.guild ? favourite.get(ctx) : undefined),
      "channel",
      "guild",
      "user",
      "locale",
    ],
    catalogues: [words],
    phrases: { it: { "error.guild-only": "Solo in un server." } },
    translate: JSON.parse(env.KINDS ?? "{}"),
    timeout: Number(env.TIMEOUT ?? 15_000),
    cacheSize: Number(env.CACHE ?? 5000),
    translator: (bindings) =>
      bindings.TRANSLATOR &&
      (async (texts, { to, signal }) => {
        const response = await fetch("https://translator.example/", {
          method: "POST",
          body: JSON.stringify({ texts, to }),
          signal,
        });
        return response.json();
      }),
  }),
  extensions: [
    help(),
    uploads(),
    extension({ name: "words", commands, tasks: [news], components: [component("go", (ctx) => ctx.update("gone"))] }),
  ],
});
export const Scope = bot.Scope;
export default bot.worker;
