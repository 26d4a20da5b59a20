// These jobs are called in a guild's scope, where `ctx` has that guild's prefixes, switches and stores.
import { CommandError, job } from "edgecog";
import { allow, forbid, words } from "../filter.ts";

export const read = job("dashboard.read", async (ctx) => ({
  prefixes: await ctx.prefixes(),
  words: await words.get(ctx),
  extensions: (await ctx.bot.listExtensions())
    .filter(({ name, loaded }) => loaded && name !== "dashboard")
    .map(({ name, description, enabled }) => ({ name, description, enabled })),
}));

export type Settings = Awaited<ReturnType<typeof read.call>>;

export const change = job("dashboard.change", async (ctx, { what, value }: { what: string; value: string }) => {
  const lines = value.split(/\r?\n/).filter((line) => line.trim());
  if (what === "prefixes") await ctx.setPrefixes(lines.length > 0 ? lines : null);
  else if (what === "enable" || what === "disable") await ctx.bot[what](value);
  else if (what === "forbid") await forbid(ctx, value.trim());
  else if (what === "allow") await allow(ctx, value);
  else throw new CommandError("There is no such setting.");
});
