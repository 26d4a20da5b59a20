import type {
  APIAttachment,
  APIGuildScheduledEvent,
  APIInvite,
  APIStickerItem,
  ChannelType as Kind,
} from "discord-api-types/v10";
import {
  type Arg,
  anyOf,
  arg,
  type Channel,
  type CodeBlock,
  command,
  dmOnly,
  type Emoji,
  type Guild,
  guildOnly,
  hasPermissions,
  hasRole,
  isOwner,
  listen,
  type Member,
  type Message,
  type PartialGuild,
  type Role,
  type User,
} from "edgecog";
import * as v from "valibot";
import { z } from "zod";
import { typeOf } from "./expect.ts";

declare function value<T>(declaration: Arg<T>): T;

typeOf(value(arg.string({ max: 5 }))).is<string>();
typeOf(value(arg.integer())).is<number>();
typeOf(value(arg.number())).is<number>();
typeOf(value(arg.boolean())).is<boolean>();
typeOf(value(arg.literal("red", 2))).is<"red" | 2>();
typeOf(value(arg.literal(["red", "blue"]))).is<"red" | "blue">();
typeOf(value(arg.duration())).is<number>();
typeOf(value(arg.timestamp())).is<Date>();
typeOf(value(arg.colour())).is<number>();
typeOf(value(arg.url())).is<URL>();
typeOf(value(arg.snowflake())).is<string>();
typeOf(value(arg.codeBlock())).is<CodeBlock>();
typeOf(value(arg.cleanContent())).is<string>();
typeOf(value(arg.user())).is<User>();
typeOf(value(arg.member())).is<Member>();
typeOf(value(arg.role())).is<Role>();
typeOf(value(arg.channel())).is<Channel>();
typeOf(value(arg.textChannel()).type).is<Kind.GuildText | Kind.GuildAnnouncement>();
typeOf(value(arg.voiceChannel()).raw.bitrate).is<number | undefined>();
typeOf(value(arg.stageChannel()).type).is<Kind.GuildStageVoice>();
typeOf(value(arg.categoryChannel()).type).is<Kind.GuildCategory>();
typeOf(value(arg.forumChannel()).type).is<Kind.GuildForum | Kind.GuildMedia>();
typeOf(value(arg.thread()).type).is<Kind.PublicThread | Kind.PrivateThread | Kind.AnnouncementThread>();
typeOf(value(arg.message())).is<Message>();
typeOf(value(arg.emoji())).is<Emoji>();
typeOf(value(arg.sticker())).is<APIStickerItem>();
typeOf(value(arg.invite())).is<APIInvite>();
typeOf(value(arg.guild())).is<Guild>();
typeOf(value(arg.scheduledEvent())).is<APIGuildScheduledEvent>();
typeOf(value(arg.attachment().describe("file").variadic())).is<APIAttachment[]>();

typeOf(value(arg.union(arg.member(), arg.integer().describe("n")))).is<Member | number>();
typeOf(value(arg.union([arg.role(), arg.literal("all")]).greedy())).is<(Role | "all")[]>();
typeOf(value(arg.flags({ size: arg.integer().default(1), title: arg.string().optional() }))).is<{
  size: number;
  title: string | undefined;
}>();
typeOf(value(arg.custom(async (word) => (word ? { word } : undefined)))).is<{ word: string }>();
typeOf(value(arg.integer().optional())).is<number | undefined>();
typeOf(value(arg.integer().optional("all"))).is<number | "all">();
typeOf(value(arg.integer().greedy().optional([]))).is<number[]>();
typeOf(value(arg.user().default((ctx) => ctx.author))).is<User>();
typeOf(value(arg.member().default(async (ctx) => ctx.member))).is<Member | undefined>();
typeOf(value(arg.user().optional((ctx) => ctx.author))).is<User>();
typeOf(
  value(
    arg
      .string()
      .rest()
      .map((text) => text.length),
  ),
).is<number>();
typeOf(
  value(
    arg
      .integer()
      .map(async (n) => String(n))
      .variadic(),
  ),
).is<string[]>();
typeOf(
  value(
    arg
      .integer()
      .greedy()
      .map((list) => new Set(list)),
  ),
).is<Set<number>>();
typeOf(value(arg.string().refine((text) => text !== ""))).is<string>();
typeOf(value(arg.string().refine((text): text is `#${string}` => text.startsWith("#")))).is<`#${string}`>();
typeOf(value(arg.string().refine(z.enum(["a", "b"])))).is<"a" | "b">();
typeOf(value(arg.integer().refine(v.pipe(v.number(), v.transform(String))))).is<string>();

// @ts-expect-error a list of optional values would never end
arg.integer().optional().greedy();
// @ts-expect-error two ways to take words
arg.string().rest().variadic();
// @ts-expect-error a variadic argument is never missing
arg.string().variadic().optional();
// @ts-expect-error two fallbacks
arg.string().optional().default("");
// @ts-expect-error an attachment is not in the text
arg.attachment().rest();
// @ts-expect-error a union's choices take one word each
arg.union(arg.integer().optional(), arg.string());
// @ts-expect-error a default outside the literal
arg.literal("a", "b").default("c");
// @ts-expect-error a default of another type
arg.role().default((ctx) => ctx.author);
// @ts-expect-error no such permission
hasPermissions("BAN_MEMBERS");
// @ts-expect-error no such bucket
command({ name: "x", cooldown: { per: "1s", bucket: "server" }, run() {} });
// @ts-expect-error no such argument
command({ name: "x", args: { a: arg.string() }, run: (_, { b }) => b });

command({ name: "x", checks: [guildOnly()], run: (ctx) => typeOf(ctx.member).is<Member>() });
command({
  name: "x",
  checks: [guildOnly, (ctx) => ctx.prefix === "!"],
  before: (ctx) => typeOf(ctx.guild).is<PartialGuild>(),
  run: (ctx) => typeOf(ctx.guild).is<PartialGuild>(),
});
command({ name: "x", checks: [anyOf(hasRole("a"), hasRole("b"))], run: (ctx) => typeOf(ctx.guild).is<PartialGuild>() });
command({
  name: "x",
  checks: [anyOf(hasRole("a"), isOwner())],
  run: (ctx) => typeOf(ctx.guild).is<PartialGuild | undefined>(),
});
command({
  name: "x",
  checks: [dmOnly(), hasPermissions("BanMembers")],
  run: (ctx) => typeOf(ctx.member).is<Member | undefined>(),
});

const add = command({ name: "add", args: { a: arg.integer() }, run() {} });
const ping = command({ name: "ping", run() {} });
command({
  name: "x",
  subcommands: [add, ping],
  async run(ctx) {
    typeOf(ctx.message).is<Message>();
    await ctx.invoke(add, { a: 1 });
    await ctx.invoke(ping);
    // @ts-expect-error the wrong type of value
    await ctx.invoke(add, { a: "1" });
    // @ts-expect-error its values are missing
    await ctx.invoke(add);
  },
});

listen("COMMAND_ERROR", (ctx, { error }) => [typeOf(ctx.command.fullName).is<string>(), typeOf(error).is<unknown>()]);
