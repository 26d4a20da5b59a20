import { env } from "cloudflare:workers";
import { EmbedBuilder } from "@discordjs/builders";
import * as edgecog from "edgecog";

const { arg, anyOf, CommandError, check, command, createBot, extension, listen } = edgecog;

const show = (value) =>
  Array.isArray(value)
    ? value.map(show).join(",")
    : (value?.content ??
      value?.username ??
      value?.user?.username ??
      value?.filename ??
      value?.name ??
      value?.code ??
      String(value));
const ok = (ctx) => ctx.reply("ok");
const trace = (label) => (ctx, detail) =>
  ctx.message.content.includes("trace") && ctx.send(detail?.failed ? `${label} failed` : label);
const passes = (label) => async (ctx) => !(await trace(label)(ctx)) || !ctx.message.content.includes(`deny ${label}`);
const handles = (label) => async (ctx, error) => {
  if (!ctx.message.content.includes(`caught by ${label}`)) throw error;
  await ctx.send(`${label} caught ${error.message}`);
};
const level = (name) => ({
  checks: [passes(`${name} check`)],
  before: trace(`${name} before`),
  after: trace(`${name} after`),
  onError: handles(name),
});

const KINDS =
  `user member role channel textChannel voiceChannel stageChannel categoryChannel forumChannel thread message emoji
  sticker invite guild scheduledEvent attachment`.split(/\s+/);
const converters = [
  ...KINDS.map((name) => command({ name, args: { a: arg[name]() }, run: (ctx, { a }) => ctx.reply(show(a)) })),
  ...Object.entries({
    clean: { a: arg.cleanContent().rest() },
    members: { a: arg.member().greedy(), b: arg.string().rest().optional() },
    quote: { a: arg.message(), b: arg.string().rest() },
    files: { a: arg.string().rest(), b: arg.attachment().variadic() },
  }).map(([name, args]) =>
    command({ name, args, run: (ctx, values) => ctx.reply(Object.values(values).map(show).join("|")) }),
  ),
];

const checks = Object.entries({
  guildOnly: edgecog.guildOnly(),
  bare: edgecog.guildOnly,
  dmOnly: edgecog.dmOnly(),
  isOwner: edgecog.isOwner(),
  isNsfw: edgecog.isNsfw(),
  hasRole: edgecog.hasRole("Moderators"),
  hasAnyRole: edgecog.hasAnyRole("Nobody", "Moderators"),
  botHasRole: edgecog.botHasRole("Moderators"),
  botHasAnyRole: edgecog.botHasAnyRole("Nobody", "edgecog"),
  manage: edgecog.hasPermissions("ManageMessages"),
  speak: edgecog.hasPermissions("SendMessages"),
  guildManage: edgecog.hasGuildPermissions("ManageMessages"),
  botManage: edgecog.botHasPermissions("ManageMessages"),
  botAdmin: edgecog.botHasGuildPermissions("ManageGuild", "ViewAuditLog"),
  either: anyOf(edgecog.isOwner(), edgecog.hasRole("Moderators")),
  worded: check(() => false, "Not on Mondays."),
  truthy: () => "yes",
  broken: () => Promise.reject(new Error("database password")),
}).map(([name, made]) => command({ name: `is-${name}`, checks: [made], run: ok }));

const BUCKETS = ["global", "user", "guild", "channel", "member", "category", "role"];
const gift = command({ name: "gift", args: { to: arg.member() }, cooldown: { rate: 2, per: "1h" }, run: ok });
const hold = async (ctx, { label }) => {
  await ctx.reply(`start ${label}`);
  await ctx.sleep("1h");
  if (label === "fail") throw new CommandError("failed");
};
const label = { label: arg.string() };
const limits = [
  ...BUCKETS.map((bucket) => command({ name: `cool-${bucket}`, cooldown: { rate: 1, per: "1h", bucket }, run: ok })),
  gift,
  command({ name: "left", run: async (ctx) => ctx.reply(String(Math.round((await ctx.cooldownLeft(gift)) / 60_000))) }),
  command({ name: "reset", run: (ctx) => ctx.resetCooldown("gift") }),
  command({ name: "dynamic", cooldown: (ctx) => (ctx.author.username === "owner" ? null : { per: "1h" }), run: ok }),
  command({ name: "solo", args: label, maxConcurrency: { limit: 1, bucket: "guild" }, run: hold }),
  ...(env.VERSION === "removed" ? [] : [command({ name: "gone", args: label, maxConcurrency: 1, run: hold })]),
  command({ name: "queue", args: label, maxConcurrency: { limit: 2, bucket: "global", wait: true }, run: hold }),
  command({
    name: "later",
    checks: [edgecog.hasRole("Moderators")],
    args: { who: arg.member() },
    run: (ctx, { who }) => ctx.sleep("1h").then(() => ctx.reply(show(who))),
  }),
];

const add = command({
  name: "add",
  aliases: ["+"],
  strict: true,
  args: { a: arg.integer(), b: arg.integer() },
  run: (ctx, { a, b }) => ctx.reply(`${a + b}`),
});
const describe = (ctx) =>
  ctx.reply([ctx.prefix, ctx.invokedWith, ctx.command.fullName, ctx.command.extension].join("|"));
const shapes = [
  add,
  command({
    name: "group",
    subcommands: [
      command({
        name: "inner",
        aliases: ["i"],
        run: describe,
        subcommands: [command({ name: "deep", aliases: ["d"], run: describe })],
      }),
      command({ name: "unlisted", hidden: true, run: ok }),
    ],
  }),
  command({
    name: "first",
    runBeforeSubcommands: true,
    args: { n: arg.integer().default(7) },
    run: (ctx, { n }) => ctx.reply(`first ${n} for ${ctx.command.name}`),
    subcommands: [add],
  }),
  command({ name: "off", enabled: false, subcommands: [add] }),
  command({ name: "secret", hidden: true, run: ok }),
  command({ name: "invoke", run: (ctx) => ctx.typing().then(() => ctx.invoke(add, { a: 1, b: 2 })) }),
  command({
    name: "rich",
    async run(ctx) {
      const sent = await ctx.reply({
        embeds: [new EmbedBuilder().setTitle("Report")],
        files: [{ name: "a.txt", data: new TextEncoder().encode("abc") }],
      });
      await sent.edit("edited");
      await (await ctx.send("temporary")).delete();
    },
  }),
  command({
    name: "outer",
    ...level("parent"),
    subcommands: [
      command({
        name: "leaf",
        ...level("command"),
        async run(ctx) {
          if (ctx.message.content.includes("throw")) throw new Error("boom");
          await ctx.send("run");
        },
      }),
    ],
  }),
];

const listeners = ["COMMAND_START", "COMMAND_COMPLETE", "COMMAND_ERROR"].map((event) =>
  listen(
    event,
    (ctx, { error }) =>
      ctx.message.content.endsWith(" events") && ctx.send([event, ctx.command.name, error?.code].join(" ").trim()),
  ),
);

const bot = createBot({
  prefix: "!",
  suggestCommands: env.FORGIVING === "yes",
  rerunEdits: env.FORGIVING === "yes",
  ...level("bot"),
  extensions: [
    extension({
      name: "language",
      ...level("extension"),
      commands: [...converters, ...checks, ...limits, ...shapes],
      listeners,
    }),
  ],
});

export const Scope = bot.Scope;
export default bot.worker;
