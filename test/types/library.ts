import type { GatewayGuildMemberAddDispatchData, GatewayMessageCreateDispatchData } from "discord-api-types/v10";
import { arg, command, type EachResult, listen, type Member, type Message, type Reaction, store } from "edgecog";
import { typeOf } from "./expect.ts";

declare module "edgecog" {
  interface Env {
    WEATHER_KEY: string;
  }
}

const coins = store("coins", { per: "member", initial: 0 });
const motto = store("motto", { per: "guild", initial: null as string | null });
const profile = store("profile", {
  per: "member",
  initial: { xp: 0, gems: 0 },
  upgrade: (old) => ({ gems: 0, ...old }),
});
const rank = store("rank", {
  per: "member",
  initial: { xp: 0 },
  upgrade: (old: number | { xp: number }) => (typeof old === "number" ? { xp: old } : old),
});
// @ts-expect-error: an upgrade gives the store's own type.
store("wrong", { per: "member", initial: { xp: 0 }, upgrade: () => ({ xp: "many" }) });

command({
  name: "all",
  args: {
    a: arg.string(),
    b: arg.integer().optional(),
    c: arg.number().optional(0),
    d: arg.boolean().default(true).describe("d"),
    e: arg.string().rest().optional(null),
  },
  async run(ctx, args) {
    typeOf(args).is<{ a: string; b: number | undefined; c: number; d: boolean; e: string | null }>();
    typeOf(ctx.member).is<Member | undefined>();
    typeOf(ctx.env.WEATHER_KEY).is<string>();
    typeOf(await coins.update(ctx, (n) => n + 1)).is<number>();
    typeOf(await coins.entries(ctx)).is<[id: string, value: number][]>();
    typeOf(await motto.get(ctx)).is<string | null>();
    typeOf(await profile.get(ctx)).is<{ xp: number; gems: number }>();
    typeOf(await rank.get(ctx)).is<{ xp: number }>();
    typeOf(await ctx.lock("key", async () => "held".length)).is<number>();
    typeOf(await ctx.once("n", async () => 1 + 1)).is<number>();
    typeOf(await ctx.sql<{ n: number }>`SELECT ${1} AS n`).is<{ n: number }[]>();
    typeOf(await ctx.waitFor("message", { filter: (message) => message.content === "" })).is<Message | undefined>();
    const result = await ctx.each(ctx.channel.history({ after: new Date() }), (item) => typeOf(item).is<Message>(), {
      onProgress: ({ done }) => typeOf(done).is<number>(),
    });
    typeOf(result).is<EachResult>();
    await ctx.each(new Set([1]), (item) => typeOf(item).is<number>());
    for await (const member of ctx.guild?.members() ?? []) typeOf(member).is<Member>();
    // @ts-expect-error: it could not find its place in any other stream again.
    await ctx.each((async function* () {})(), () => {});
    typeOf(await ctx.lock("key", () => 1, { bucket: "user" })).is<number>();
    // @ts-expect-error: a lock has no such bucket.
    await ctx.lock("key", () => 1, { bucket: "member" });
    typeOf(await ctx.waitFor("reaction")).is<Reaction | undefined>();

    // @ts-expect-error the assertion itself can fail
    typeOf(args.a).is<number>();
    // @ts-expect-error no such binding
    ctx.env.NOTHING;
    // @ts-expect-error the wrong type of value
    await coins.set(ctx, "ten");
    // @ts-expect-error an update cannot be async
    await coins.update(ctx, async (n) => n);
    // @ts-expect-error a guild store is spread over all scopes
    await motto.entries(ctx);
    // @ts-expect-error SQL takes no objects
    await ctx.sql`SELECT ${{}}`;
    // @ts-expect-error a duration starts with a number
    await ctx.sleep("soon");
  },
});

listen("GUILD_MEMBER_ADD", (_, member) => typeOf(member).is<GatewayGuildMemberAddDispatchData>());
listen("MESSAGE_CREATE", (_, message) => typeOf(message).is<GatewayMessageCreateDispatchData>());
listen("GUILD_BAN_ADD", (_, ban) => typeOf(ban.user.id).is<string>());
// @ts-expect-error no such event
listen("messageCreate", () => {});
// @ts-expect-error a default of the wrong type
arg.integer().default("one");
// @ts-expect-error Worker code has no Node modules
import("node:fs");
