import { type APIChannel, ChannelType } from "discord-api-types/v10";
import {
  botHasPermissions,
  button,
  type Context,
  command,
  component,
  extension,
  hasGuildPermissions,
  orMissing,
  rows,
  store,
} from "edgecog";

/** Each member's latest ticket. Discord archives a quiet thread, and then no longer lists it as active. */
const latest = store("tickets.thread", { per: "member", initial: "" });

const isOpen = (thread: APIChannel): boolean => "thread_metadata" in thread && !thread.thread_metadata?.locked;

async function findTicket(ctx: Context, userId: string): Promise<APIChannel | undefined> {
  const id = await latest.get(ctx, userId);
  const known = id && (await orMissing(ctx.api.channels.get(id)));
  if (known && isOpen(known)) return known;
  // A crash can come between making a thread and storing its id.
  const { threads } = await ctx.api.guilds.getActiveThreads(ctx.guild?.id ?? "");
  return threads
    .filter(isOpen)
    .find((one) => "owner_id" in one && one.owner_id === ctx.botId && one.name?.endsWith(`-${userId}`));
}

const close = component(
  "tickets:close",
  async (ctx) => {
    await ctx.reply(`${ctx.author.mention} has closed this ticket.`);
    await ctx.channel.edit({ archived: true, locked: true });
  },
  { checks: [botHasPermissions("ManageThreads")] },
);

const open = component(
  "tickets:open",
  async (ctx) => {
    const { author, channel, api } = ctx;
    await ctx.defer({ ephemeral: true });
    // Clicks do not take turns, so without the lock two of them would both find no thread.
    const id = await ctx.lock(`ticket:${author.id}`, async () => {
      const found = await findTicket(ctx, author.id);
      const thread =
        found ??
        (await api.channels.createThread(channel.id, {
          name: `${author.username}-${author.id}`,
          type: ChannelType.PrivateThread,
        }));
      await latest.set(ctx, thread.id);
      // The message reopens an archived thread, and the mention adds the user to it. Moderators see it through Manage
      // Threads.
      await ctx.send(thread.id, {
        content: `${author.mention}, ${found ? "this ticket is still open." : "how can we help?"}`,
        components: rows(button({ id: close.id(), label: "Close" })),
      });
      return thread.id;
    });
    await ctx.reply(`Your ticket is <#${id}>.`);
  },
  {
    checks: [botHasPermissions("CreatePrivateThreads", "SendMessagesInThreads")],
    cooldown: { rate: 5, per: "10m", bucket: "member" },
  },
);

const tickets = command({
  name: "tickets",
  description: "Post a button here that opens a private thread with the moderators.",
  slash: { permissions: ["ManageGuild"] },
  checks: [hasGuildPermissions("ManageGuild")],
  run: (ctx) =>
    ctx.send({
      content: "Do you need a moderator?",
      components: rows(button({ id: open.id(), label: "Open a ticket" })),
    }),
});

export default extension({
  name: "tickets",
  description: "Let members talk to the moderators in private.",
  enabled: false,
  commands: [tickets],
  components: [open, close],
});
