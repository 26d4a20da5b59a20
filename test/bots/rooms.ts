// Voice states, entitlements, and the newcomer's "join to create".
import { env } from "cloudflare:workers";
import { arg, command, createBot, extension, listen, orMissing, store } from "edgecog";

const made = store("rooms.made", { per: "channel", initial: false });

const rooms = listen(
  "VOICE_STATE_UPDATE",
  async (ctx, _, before) => {
    if (ctx.guild && ctx.member && (await ctx.member.voiceChannel())?.name === "New room") {
      const room = await ctx.api.guilds.createChannel(ctx.guild.id, { name: ctx.member.displayName, type: 2 });
      await made.set(ctx, true, room);
      // The member may have left meanwhile.
      await ctx.member.moveTo(room).catch(() => ctx.api.channels.delete(room.id));
    }
    const left = (await ctx.guild?.channels())?.find(({ id }) => id === before?.channel_id);
    if (left && (await made.get(ctx, left)) && (await left.voiceMembers()).length === 0)
      await orMissing(ctx.api.channels.delete(left.id));
  },
  { before: true },
);

const telling = (name, args, tell) =>
  command({
    name,
    args,
    slash: true,
    run: async (ctx, given) =>
      ctx.reply(String(await Promise.resolve(tell(ctx, given)).catch(({ message }) => message)) || "Nobody"),
  });
const channel = arg.voiceChannel();
const commands = [
  telling("who", { channel }, async (_, { channel }) =>
    (await channel.voiceMembers()).map((one) => one.displayName).sort(),
  ),
  telling("where", {}, async (ctx) => (await ctx.member.voiceChannel())?.name),
  telling("move", { channel: channel.optional() }, (ctx, { channel }) => ctx.member.moveTo(channel ?? null)),
  telling("erase", {}, (ctx) => ctx.bot.erase({ user: ctx.author })),
  telling("bought", {}, (ctx) => ctx.interaction.entitlements.map(({ sku_id }) => sku_id)),
  telling("eat", {}, async (ctx) => {
    const all = await ctx.api.monetization.getEntitlements(ctx.botId, { user_id: ctx.author.id, exclude_ended: true });
    for (const { id } of all) await ctx.api.monetization.consumeEntitlement(ctx.botId, id);
    return all.length;
  }),
];
const thanks = listen(["ENTITLEMENT_CREATE", "ENTITLEMENT_DELETE"], (ctx, { sku_id }) =>
  console.log(`${ctx.event} ${sku_id}`),
);

const bot = createBot({
  prefix: "!",
  intents: env.VOICE === "asks" ? ["GuildVoiceStates"] : [],
  extensions: [extension({ name: "rooms", commands, listeners: env.VOICE === "listens" ? [rooms] : [thanks] })],
});

export const Scope = bot.Scope;
export default bot.worker;
