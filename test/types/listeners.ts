import type { APIGuildMember, APIMessage } from "discord-api-types/v10";
import {
  type Context,
  type Emoji,
  type Events,
  listen,
  type Member,
  type Message,
  type PartialMember,
  type PartialMessage,
  store,
  type User,
} from "edgecog";
import { typeOf } from "./expect.ts";

listen(["MESSAGE_CREATE", "MESSAGE_UPDATE"], (ctx) => {
  typeOf(ctx.message).is<Message>();
  typeOf(ctx.member).is<Member | undefined>();
  typeOf(ctx.user).is<User>();
  return ctx.channel.id;
});
listen(["MESSAGE_REACTION_ADD", "MESSAGE_REACTION_REMOVE"], (ctx) => {
  typeOf(ctx.message).is<PartialMessage>();
  typeOf(ctx.emoji).is<Emoji>();
  if (ctx.event === "MESSAGE_REACTION_ADD") typeOf(ctx.member).is<Member | undefined>();
  else typeOf(ctx.member).is<PartialMember | undefined>();
});
listen("GUILD_MEMBER_UPDATE", (ctx, _, before) => {
  typeOf(ctx.member).is<Member>();
  typeOf(before).is<APIGuildMember | undefined>();
  // @ts-expect-error: the event has no message.
  return [ctx.guild.id, ctx.message];
});
listen("MESSAGE_DELETE_BULK", (_, __, before) => typeOf(before).is<APIMessage[] | undefined>());
listen("GUILD_ROLE_UPDATE", () => {}, { where: { changed: ["name"] } });
// @ts-expect-error: a message has no such field.
listen("MESSAGE_UPDATE", () => {}, { where: { changed: ["text"] } });

// What was written against the first release.
listen<"GUILD_BAN_ADD">("GUILD_BAN_ADD", (_: Context, { user }) => user.id);
export const on = <Name extends keyof Events>(name: Name, run: (ctx: Context, payload: Events[Name]) => void) =>
  listen(name, run);

declare const ctx: Context;
const profile = store("profile", { per: "member", initial: { xp: 0, tags: [""] } });
profile.entries(ctx, { sort: "highest", by: "xp" });
// @ts-expect-error: a list has no order.
profile.entries(ctx, { sort: "highest", by: "tags" });
typeOf(profile.rank(ctx, undefined, { by: "xp" })).is<Promise<number | undefined>>();
