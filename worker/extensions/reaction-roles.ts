import {
  arg,
  CommandError,
  type Context,
  command,
  type Emoji,
  extension,
  hasGuildPermissions,
  listen,
  store,
} from "edgecog";
import { orRefused } from "./_refusals.ts";
import { givableRole } from "./_roles.ts";

const MAX_OFFERS = 200;
type Offer = { message: string; emoji: string; role: string };
const offers = store("reaction-roles.offers", { per: "guild", initial: [] as Offer[] });

const keyOf = ({ id, name }: Emoji): string => id ?? name.replaceAll("\uFE0F", "");

// The reactions on one message are handled in order, so a reaction that is removed at once leaves the member without
// the role.
const give = listen(
  ["MESSAGE_REACTION_ADD", "MESSAGE_REACTION_REMOVE"],
  async (ctx) => {
    const offer = (await offers.get(ctx)).find(
      ({ message, emoji }) => message === ctx.message.id && emoji === keyOf(ctx.emoji),
    );
    if (!offer || !ctx.member || ctx.user.id === ctx.botId) return;
    await orRefused(
      `give or take the role ${offer.role}`,
      ctx.event === "MESSAGE_REACTION_ADD" ? ctx.member.addRole(offer.role) : ctx.member.removeRole(offer.role),
    );
  },
  { name: "give", where: false, permissions: ["ManageRoles"] },
);

// An offer whose message or role is gone would count towards the limit, and `remove` could not name its message.
const messageGone = listen(
  "MESSAGE_DELETE",
  (ctx, { id }) => change(ctx, (old) => old.filter(({ message }) => message !== id)),
  { name: "message-gone", where: false },
);
const roleGone = listen(
  "GUILD_ROLE_DELETE",
  (ctx, { role_id }) => change(ctx, (old) => old.filter(({ role }) => role !== role_id)),
  { name: "role-gone" },
);

async function change(ctx: Context, edit: (old: Offer[]) => Offer[]): Promise<void> {
  const all = await offers.update(ctx, edit);
  const messages = all.map((offer) => offer.message);
  await Promise.all([
    give.watch(ctx, { messages, emoji: all.map((offer) => offer.emoji) }),
    messageGone.watch(ctx, { messages }),
  ]);
}

function setOffer(ctx: Context, message: string, emoji: string, role?: string): Promise<void> {
  return change(ctx, (old) => {
    const others = old.filter((offer) => offer.message !== message || offer.emoji !== emoji);
    if (others.length >= MAX_OFFERS && role)
      throw new CommandError(`This server has ${MAX_OFFERS} reaction roles, the limit.`);
    return role ? [...others, { message, emoji, role }] : others;
  });
}

const message = arg.message().describe("Its link or id, unless you reply to it");
const emoji = arg.emoji().describe("Which reaction");

const add = command({
  name: "add",
  description: "Give a role to those who react to a message.",
  args: { message, emoji, role: givableRole },
  async run(ctx, { message, emoji, role }) {
    await message.react(emoji);
    await setOffer(ctx, message.id, keyOf(emoji), role.id);
    await ctx.reply(`${emoji} on ${message.url} now gives ${role.mention}.`);
  },
});

const remove = command({
  name: "remove",
  description: "Stop giving a role for a reaction.",
  args: { message, emoji },
  async run(ctx, { message, emoji }) {
    await setOffer(ctx, message.id, keyOf(emoji));
    await ctx.reply(`${emoji} on ${message.url} gives no role.`);
  },
});

const reactionRole = command({
  name: "reactionrole",
  description: "Let members pick roles by reacting.",
  slash: { permissions: ["ManageRoles"] },
  checks: [hasGuildPermissions("ManageRoles")],
  subcommands: [add, remove],
});

export default extension({
  name: "reaction-roles",
  description: "Let members pick roles by reacting.",
  enabled: false,
  commands: [reactionRole],
  listeners: [give, messageGone, roleGone],
});
