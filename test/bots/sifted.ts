// Listeners that the bridge sifts for, stores that expire, and guarded components.
import { arg, button, command, component, createBot, extension, hasPermissions, listen, rows, store } from "edgecog";

const heard = store("heard", { per: "guild", initial: [] });
const note = (ctx, ...what) => heard.update(ctx, (all) => [...all, what.join(" ")]);
const boost = store("boost", { per: "member", initial: 0, ttl: "1h" });
const pass = store("pass", { per: "bot", initial: 0, ttl: "1h" });
const profile = store("profile", { per: "member", initial: { xp: 5 } });

const watcher = listen("MESSAGE_CREATE", (ctx) => note(ctx, ctx.member.displayName, ctx.message.content), {
  name: "watcher",
  where: false,
});
const guard = listen(
  ["MESSAGE_CREATE", "MESSAGE_UPDATE"],
  async (ctx) => {
    await ctx.channel.typing();
    if (ctx.user.username !== "mod") await ctx.stopCommand();
    await ctx.sleep("1h");
  },
  { first: true, where: { words: ["stop"] }, permissions: ["ManageEvents"] },
);
const unreacted = listen("MESSAGE_REACTION_REMOVE", async (ctx) => {
  await ctx.member.setNickname(`no ${ctx.emoji}`);
  await note(ctx, (await ctx.message.fetch()).content, (await ctx.user.fetch()).username);
});

const secret = component("secret", (ctx) => ctx.reply("In"), {
  checks: [hasPermissions("KickMembers")],
  cooldown: { per: "1m" },
});

const text = { text: arg.string().rest() };
const commands = [
  command({ name: "heard", run: async (ctx) => ctx.reply((await heard.get(ctx)).join(", ") || "Nothing") }),
  command({ name: "echo", args: text, run: (ctx, { text }) => ctx.reply(text) }),
  command({ name: "on", args: text, run: (ctx, { text }) => ctx.bot.enable(text).then(() => ctx.reply("On")) }),
  command({ name: "off", args: text, run: (ctx, { text }) => ctx.bot.disable(text) }),
  command({
    name: "watch",
    args: text,
    run: (ctx, { text }) => watcher.watch(ctx, JSON.parse(text)).then(() => ctx.reply("Watching")),
  }),
  command({
    name: "many",
    run: (ctx) => watcher.watch(ctx, { words: Array.from({ length: 1000 }, (_, n) => `${n}`.repeat(30)) }),
  }),
  command({ name: "button", run: (ctx) => ctx.reply({ components: rows(button({ id: "secret", label: "Secret" })) }) }),
  command({ name: "boost", run: (ctx) => Promise.all([boost.set(ctx, 2), pass.update(ctx, (n) => n + 1)]) }),
  command({
    name: "boosts",
    run: async (ctx) =>
      ctx.reply(
        `${await boost.get(ctx)} ${(await boost.entries(ctx)).length} ${await boost.rank(ctx)} ${await pass.get(ctx)}`,
      ),
  }),
  command({
    name: "fill",
    async run(ctx) {
      await profile.setMany(ctx, [
        ["1", { xp: 9 }],
        ["2", { xp: 10 }],
        ["3", {}],
        [ctx.author, { xp: 9 }],
        ["4", { xp: 1 }],
      ]);
      await pass.setMany(
        ctx,
        new Map([
          ["a", 1],
          ["b", 2],
        ]),
      );
      const ids = async (store, options) =>
        (await store.entries(ctx, options)).map(([id]) => (id === ctx.author.id ? "me" : id)).join("");
      const pages = [{ limit: 2 }, { limit: 2, after: "1" }, { after: "3" }, { sort: "lowest", after: "4" }];
      const found = await Promise.all(pages.map((page) => ids(profile, { sort: "highest", by: "xp", ...page })));
      const ranks = [
        await profile.rank(ctx, undefined, { by: "xp" }),
        await profile.rank(ctx, "4", { by: "xp", sort: "lowest" }),
        await pass.rank(ctx, "b"),
      ];
      await ctx.reply([...found, await ids(pass), ...ranks].join(" "));
    },
  }),
];

const counting = (name, cooldown) =>
  extension({
    name,
    enabled: false,
    listeners: [
      listen("MESSAGE_CREATE", (ctx) => note(ctx, ctx.message.content), {
        cooldown,
        filter: ({ content }) => !/^!|skip/.test(content),
      }),
    ],
  });

const was = (event, read, options) =>
  listen(event, (ctx, _now, before) => note(ctx, event, JSON.stringify(before && read(before))), {
    before: true,
    ...options,
  });
const memory = extension({
  name: "memory",
  enabled: false,
  listeners: [
    was("MESSAGE_UPDATE", ({ content }) => content, { where: { changed: ["content"] } }),
    was("MESSAGE_DELETE", ({ content }) => content),
    was("MESSAGE_DELETE_BULK", (all) => all.map(({ content }) => content)),
    was("GUILD_MEMBER_UPDATE", ({ nick }) => nick, { where: { changed: ["nick"] } }),
    was("GUILD_MEMBER_REMOVE", ({ nick }) => nick),
    was("GUILD_ROLE_UPDATE", ({ name }) => name),
    was("GUILD_ROLE_DELETE", ({ name }) => name),
    was("CHANNEL_UPDATE", ({ name }) => name),
    was("VOICE_STATE_UPDATE", ({ channel_id }) => Boolean(channel_id)),
  ],
});

const bot = createBot({
  prefix: "!",
  extensions: [
    extension({ name: "sifted", commands, listeners: [watcher, guard, unreacted], components: [secret] }),
    counting("member", { per: "1m", bucket: "member" }),
    counting("user", { per: "1m", rate: 2 }),
    memory,
  ],
});

export const Scope = bot.Scope;
export default bot.worker;
