import type { APIAttachment } from "discord-api-types/v10";
import {
  arg,
  type ComponentContext,
  command,
  component,
  field,
  guildOnly,
  type Member,
  type Message,
  messageCommand,
  modal,
  type User,
  userCommand,
} from "edgecog";
import { typeOf } from "./expect.ts";

const vote = component("vote:{poll}:{choice:int}", (_, params) =>
  typeOf(params).is<{ poll: string; choice: number }>(),
);
vote.id({ poll: "a", choice: 1 });
component("plain", () => {}).id();
// @ts-expect-error a parameter is missing
vote.id({ poll: "a" });

const fields = {
  name: field.text({ label: "Name" }),
  note: field.text({ label: "Note", optional: true }),
  size: field.choice({ label: "Size", options: ["s", "l"] }),
  extras: field.checkboxes({ label: "Extras", options: ["a", "b"] }),
  file: field.files({ label: "File" }),
};
type Values = { name: string; note: string | undefined; size: "s" | "l"; extras: ("a" | "b")[]; file: APIAttachment[] };
const order = modal("order:{shop}", { title: "Order", fields }, (ctx, { shop }) => [
  typeOf(ctx.fields).is<Values>(),
  typeOf(shop).is<string>(),
]);

command({
  name: "both",
  slash: true,
  args: {
    n: arg
      .integer()
      .autocomplete((_, typed) => [typed.length])
      .optional(),
  },
  async run(ctx, { n }) {
    typeOf(n).is<number | undefined>();
    typeOf(ctx.message).is<Message | undefined>();
    typeOf(await ctx.ask({ title: "Order", fields })).is<Values | undefined>();
    typeOf(await ctx.ask({ title: "T", fields: { a: field.text({ label: "A" }) } })).is<{ a: string } | undefined>();
    typeOf(await ctx.waitFor("component")).is<ComponentContext | undefined>();
    typeOf(await ctx.confirm("Sure?")).is<boolean>();
    await order.show(ctx, { shop: "tea" });
    // @ts-expect-error its parameters are missing
    await order.show(ctx);
  },
});

userCommand({
  name: "Who",
  checks: [guildOnly()],
  run: (ctx, user) => [typeOf(user).is<User>(), typeOf(ctx.member).is<Member>()],
});
messageCommand({ name: "Quote", run: (_, message) => typeOf(message).is<Message>() });

component("clicked", (ctx) => ctx.message.id);
