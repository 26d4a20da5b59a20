import {
  arg,
  botHasGuildPermissions,
  command,
  createBot,
  extension,
  hasGuildPermissions,
  hasRole,
  help,
  listen,
  loop,
  store,
} from "edgecog";

const heard = store("heard", { per: "bot", initial: [] });
const note = (ctx, what) => heard.update(ctx, (all) => [...all, what]);
const ticking = loop({ name: "ticking", per: "guild", every: "1h", run: (ctx) => note(ctx, "tick") });
const ok = (ctx) => ctx.reply("Done");
const name = (ctx, { target }) => ctx.reply(target.name ?? target.displayName);

const commands = [
  command({ name: "ping", run: (ctx) => ctx.reply("Pong") }),
  command({ name: "card", run: (ctx) => ctx.reply({ embeds: [{ title: "Card" }] }) }),
  command({ name: "file", run: (ctx) => ctx.reply({ files: [{ name: "a.txt", data: "a" }] }) }),
  command({ name: "tick", run: (ctx) => ticking.start(ctx) }),
  command({ name: "heard", run: async (ctx) => ctx.reply((await heard.get(ctx)).join(", ") || "Nothing") }),
  command({ name: "ban", slash: true, checks: [hasGuildPermissions("BanMembers")], run: ok }),
  command({ name: "kick", slash: true, checks: [botHasGuildPermissions("KickMembers")], run: ok }),
  command({ name: "vip", slash: true, checks: [hasRole("VIP")], run: ok }),
  command({ name: "slow", slash: true, cooldown: { per: "1m", bucket: "category" }, run: ok }),
  command({ name: "ranked", slash: true, cooldown: { per: "1m", bucket: "role" }, run: ok }),
  command({ name: "who", slash: true, args: { target: arg.union(arg.member(), arg.role()) }, run: name }),
  command({
    name: "where",
    slash: true,
    args: { target: arg.union(arg.textChannel(), arg.voiceChannel()) },
    run: name,
  }),
  command({
    name: "find",
    slash: true,
    args: { target: arg.union(arg.member(), arg.role()).autocomplete(() => ["ada"]) },
    run: name,
  }),
];

const listeners = [
  listen("GUILD_CREATE", (ctx, { name }) => note(ctx, `joined ${name}`)),
  listen("GUILD_DELETE", (ctx) => note(ctx, "left")),
  listen("THREAD_CREATE", (ctx, { name }) => note(ctx, `thread ${name}`)),
  listen("GUILD_BAN_ADD", (ctx, { user }) => note(ctx, `banned ${user.username}`)),
];

const bot = createBot({
  prefix: "!",
  extensions: [
    help({
      views: {
        extension: ({ extension }) => ({
          title: extension.name,
          embed: { color: 0xff8800, fields: [{ name: "Support", value: "Ask a moderator" }] },
        }),
      },
      cooldown: { rate: 3, per: "1m" },
      onError: (ctx) => ctx.reply("Help is resting"),
    }),
    extension({ name: "access", commands, listeners, tasks: [ticking] }),
  ],
});

export const Scope = bot.Scope;
export default bot.worker;
