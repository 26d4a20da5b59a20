import type { APIInteraction } from "discord-api-types/v10";
import {
  arg,
  type Command,
  type CommandContext,
  command,
  component,
  extension,
  field,
  guildOnly,
  hasRole,
  isOwner,
  type LoopOptions,
  loop,
  type Member,
  type Message,
  modal,
  type PartialGuild,
  type Store,
  type StoreKey,
  store,
  type User,
  userCommand,
} from "edgecog";
import { typeOf } from "./expect.ts";

command({
  name: "config",
  checks: [isOwner(), guildOnly()],
  subcommands: [
    command({
      name: "set",
      args: { days: arg.integer() },
      run(ctx, { days }) {
        typeOf(ctx.guild.id).is<string>();
        typeOf(ctx.member).is<Member>();
        typeOf(ctx.message).is<Message>();
        typeOf(days).is<number>();
      },
    }),
    command({ name: "log", subcommands: [command({ name: "on", run: (ctx) => ctx.guild.id })] }),
  ],
});
command({
  name: "anywhere",
  checks: [isOwner()],
  subcommands: [
    command({ name: "plain", run: (ctx) => typeOf(ctx.guild).is<PartialGuild | undefined>() }),
    command({ name: "checked", checks: [hasRole("Staff")], run: (ctx) => ctx.guild.id }),
  ],
});
const alone = command({ name: "alone", run: (ctx) => typeOf(ctx.guild).is<PartialGuild | undefined>() });
typeOf(alone).is<Command<Record<never, never>>>();
command({ name: "group", checks: [guildOnly()], subcommands: [alone] });
extension({
  name: "all",
  commands: [command({ name: "one", run: (ctx) => typeOf(ctx.guild).is<PartialGuild | undefined>() })],
});

command({ name: "here", slash: { contexts: ["guild"] }, run: (ctx) => [ctx.guild.id, ctx.member.id] });
command({
  name: "there",
  slash: { contexts: ["guild", "dm"] },
  run: (ctx) => [typeOf(ctx.guild).is<PartialGuild | undefined>(), typeOf(ctx.user).is<User>()],
});
command({ name: "only", slash: "only", run: (ctx) => ctx.interaction.token });
command({ name: "private", slash: { only: true, ephemeral: true }, run: (ctx) => ctx.interaction.token });
command({ name: "both", slash: true, run: (ctx) => typeOf(ctx.interaction).is<APIInteraction | undefined>() });
command({
  name: "inherited",
  slash: { only: true, contexts: ["guild"] },
  subcommands: [command({ name: "sub", run: (ctx) => [ctx.interaction.token, ctx.guild.id] })],
});
userCommand({ name: "Warn", contexts: ["guild"], run: (ctx) => [ctx.interaction.token, ctx.guild.id] });
userCommand({ name: "Wave", run: (ctx) => typeOf(ctx.guild).is<PartialGuild | undefined>() });

component("close:{id}", (ctx, { id }) => [ctx.guild.id, ctx.member.id, ctx.message.id, id], { checks: [guildOnly()] });
component("open", (ctx) => [typeOf(ctx.guild).is<PartialGuild | undefined>(), typeOf(ctx.user).is<User>()]);
modal("note", (ctx) => ctx.guild.id, { checks: [hasRole("Staff")] });
modal("form", { title: "T", fields: { a: field.text({ label: "A" }) } }, (ctx) => [ctx.guild.id, ctx.fields.a], {
  checks: [guildOnly()],
});

const motto = store("motto", { per: "guild", initial: "" });
const coins = store("coins", { per: "member", initial: 0 });
command({
  name: "keys",
  checks: [guildOnly()],
  async run(ctx) {
    await Promise.all([motto.get(ctx, ctx.guild), motto.get(ctx, "1"), motto.get(ctx, "1" as StoreKey)]);
    await Promise.all([coins.get(ctx, ctx.author), coins.get(ctx, ctx.member)]);
    // @ts-expect-error a user is not a guild
    await motto.get(ctx, ctx.author);
    // @ts-expect-error a member is not a guild
    await motto.set(ctx, "", ctx.member);
  },
});

export const balanceOf = <Kind extends "member" | "user">(of: Store<number, Kind>, ctx: CommandContext) =>
  of.get(ctx, ctx.author);
export const anyStores: Store<string>[] = [motto];

loop({ name: "each", per: "guild", every: "1h", run: (ctx) => ctx.guild.id, before: (ctx) => ctx.guild.id });
loop({ name: "once", every: "1h", run: (ctx) => typeOf(ctx.guild).is<PartialGuild | undefined>() });
export const loopOf = (options: LoopOptions) => loop(options);
