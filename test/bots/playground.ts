import {
  arg,
  button,
  command,
  component,
  createBot,
  extension,
  field,
  hasPermissions,
  listen,
  loop,
  menu,
  messageCommand,
  modal,
  rows,
  store,
} from "edgecog";

const DOT = "iVBORw0KGgoAAAANSUhEUgAAAAEAAAABCAYAAAAfFcSJAAAADUlEQVR42mOIDnnxHwAFVgKXxbZk3gAAAABJRU5ErkJggg==";
const REMOTE = "https://pictures.invalid/a.png";
const KINDS = ["user", "role", "mentionable", "channel"];

const visits = store("visits", { per: "member", initial: 0 });
const json = (ctx, value) => ctx.reply(`\`${JSON.stringify(value)}\``);
const both = (name, run, more) => command({ name, slash: true, run, ...more });

const picked = component("pick:{kind}", (ctx, { kind }) => json(ctx, [kind, ...ctx.values]));
const first = modal(
  "first",
  {
    title: "Order",
    fields: {
      name: field.text({ label: "Name", description: "As on your door." }),
      size: field.choice({ label: "Size", options: ["small", "large"], radio: true }),
      extras: field.checkboxes({ label: "Extras", options: ["bow", "card"] }),
      gift: field.checkbox({ label: "Gift" }),
      photo: field.files({ label: "Photo" }),
    },
  },
  (ctx) => json(ctx, { ...ctx.fields, photo: ctx.fields.photo.map(({ filename }) => filename) }),
);

const layout = [
  {
    type: 17,
    accent_color: 0x2fa86a,
    components: [
      {
        type: 10,
        content: "## Release 2\n-# today\n- one **bold** item\n  - a nested one\n> a quote\n### Next\n||the ending||",
      },
      { type: 14 },
      {
        type: 9,
        components: [{ type: 10, content: "A section" }],
        accessory: button({ id: "pick:button", label: "Go" }),
      },
      {
        type: 9,
        components: [{ type: 10, content: "```js\nlet a\n```" }],
        accessory: { type: 11, media: { url: REMOTE } },
      },
      {
        type: 12,
        items: [{ media: { url: "attachment://dot.png" }, description: "A dot" }, { media: { url: REMOTE } }],
      },
      { type: 13, file: { url: "attachment://page.html" } },
    ],
  },
];

const commands = [
  both(
    "greet",
    async (ctx, { who }) => {
      await visits.update(ctx, (n) => n + 1);
      await ctx.reply(`Hello <@${who.id}>`);
    },
    { args: { who: arg.member(), times: arg.integer().optional(2) }, checks: [hasPermissions("KickMembers")] },
  ),
  both("nap", async (ctx) => {
    await ctx.sleep("1h");
    await ctx.reply("Awake");
  }),
  both("ponder", async (ctx) => {
    await ctx.defer();
    await ctx.waitFor("message", { timeout: "5m" });
    await ctx.reply("Thought");
  }),
  both("whisper", (ctx) => ctx.reply({ content: "Psst", ephemeral: true })),
  both("spin", async (ctx) => {
    for (;;) await visits.set(ctx, "x".repeat(200_000)).catch(() => {});
  }),
  both("leak", async (ctx) => {
    const secrets = [ctx.env.DISCORD_TOKEN, ctx.env.BRIDGE_SECRET, ctx.interaction.token, ctx.env.API_KEY].join(" ");
    await ctx.once("secrets", () => secrets);
    await visits.set(ctx, secrets);
    throw new Error(`Leaked ${secrets}`);
  }),
  both("tracer", (ctx) => ctx.reply(typeof globalThis[Symbol.for("edgecog.tracer")])),
  both("order", (ctx) => first.show(ctx)),
  both("menus", (ctx) =>
    ctx.reply({
      components: rows(
        menu({ id: "pick:fruit", placeholder: "fruit", options: ["fig", "plum", "pear"], max: 2 }),
        ...KINDS.map((kind) => menu({ id: `pick:${kind}`, placeholder: kind, options: kind })),
      ),
    }),
  ),
  both("layout", (ctx) =>
    ctx.reply({
      flags: 1 << 15,
      components: layout,
      files: [
        { name: "dot.png", data: Uint8Array.from(atob(DOT), (letter) => letter.charCodeAt(0)) },
        { name: "page.html", data: "<script>alert(1)</script>", contentType: "text/html" },
      ],
    }),
  ),
  messageCommand({ name: "Shout", run: (ctx, message) => ctx.reply(message.content.toUpperCase()) }),
];

const listeners = [listen("MESSAGE_REACTION_REMOVE", (ctx, { emoji }) => ctx.send(`No more ${emoji.name}`))];
const tasks = [loop({ name: "sweep", every: "1d", run() {} })];

const bot = createBot({
  prefix: "!",
  extensions: [extension({ name: "test", commands, components: [picked, first], listeners, tasks })],
});

export const Scope = bot.Scope;
export default bot.worker;
