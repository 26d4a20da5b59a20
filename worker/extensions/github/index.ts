import {
  arg,
  CommandError,
  command,
  extension,
  hasGuildPermissions,
  inlineCode,
  job,
  type RouteEnv,
  store,
} from "edgecog";
import { Hono } from "hono";
import { bodyLimit } from "hono/body-limit";
import { postIn } from "../_refusals.ts";
import { describePush, type Push } from "./push.ts";

const MAX_BODY_BYTES = 5 * 1024 * 1024;

/**
 * The webhook secrets, by channel id. Each channel has its own, so that no server can post in another server's channel.
 */
const secrets = store("github.secrets", { per: "bot", initial: null as string | null });

const post = job("github.post", (ctx, { channelId, text }: { channelId: string; text: string }) =>
  postIn(ctx, channelId, { content: text, translate: false }, () => secrets.delete(ctx, channelId)),
);

async function isSigned(secret: string, header: string | undefined, body: ArrayBuffer): Promise<boolean> {
  const hex = /^sha256=([\da-f]{64})$/.exec(header ?? "")?.[1];
  if (!hex) return false;
  const signature = Uint8Array.from(hex.match(/../g) ?? [], (pair) => Number.parseInt(pair, 16));
  const key = await crypto.subtle.importKey(
    "raw",
    new TextEncoder().encode(secret),
    { name: "HMAC", hash: "SHA-256" },
    false,
    ["verify"],
  );
  return crypto.subtle.verify("HMAC", key, signature, body);
}

/** GitHub sends JSON, or by default a form that holds it. */
function readPush(body: ArrayBuffer): Push | undefined {
  const text = new TextDecoder().decode(body);
  try {
    const push = JSON.parse(text.startsWith("payload=") ? (new URLSearchParams(text).get("payload") ?? "") : text);
    return typeof push?.ref === "string" ? push : undefined;
  } catch {
    return undefined;
  }
}

const routes = new Hono<RouteEnv>().post("/:channel{\\d{15,20}}", bodyLimit({ maxSize: MAX_BODY_BYTES }), async (c) => {
  const { ctx } = c.env;
  const channelId = c.req.param("channel");
  const [secret, body] = await Promise.all([secrets.get(ctx, channelId), c.req.arrayBuffer()]);
  if (!secret || !(await isSigned(secret, c.req.header("x-hub-signature-256"), body)))
    return c.text("The signature is not one of this channel's secret. The github command makes a new secret.", 401);
  if (c.req.header("x-github-event") !== "push") return c.text("Only pushes are posted.");
  const [push, delivery = ""] = [readPush(body), c.req.header("x-github-delivery")];
  if (!push || !/^[\w-]{1,100}$/.test(delivery)) return c.text("This is no push with a delivery id.", 400);
  await post.schedule(ctx, 0, { channelId, text: describePush(push) }, { key: `${channelId} ${delivery}` });
  return c.text("Accepted.", 202);
});

const channel = arg.textChannel().describe("Where pushes are posted");

const off = command({
  name: "off",
  description: "Stop posting pushes in a channel.",
  args: { channel },
  async run(ctx, { channel }) {
    await secrets.delete(ctx, channel);
    await ctx.reply(`Pushes are no longer posted in ${channel.mention}.`);
  },
});

const github = command({
  name: "github",
  description: "Post a repository's pushes in a channel.",
  help: "It gives you a new secret for GitHub's webhook. The channel's last one stops working.",
  slash: { fallback: "on", permissions: ["ManageGuild"], ephemeral: true },
  checks: [hasGuildPermissions("ManageGuild")],
  subcommands: [off],
  args: { channel },
  async run(ctx, { channel }) {
    const secret = await ctx.once("secret", () => crypto.randomUUID().replaceAll("-", ""));
    const steps = `In the repository's settings, add a webhook. Its URL is the bot's address followed by ${inlineCode(`/github/${channel.id}`)}, and its secret is ${inlineCode(secret)}.`;
    if (ctx.interaction) await ctx.reply(steps);
    else
      await ctx.author.send(steps).catch((cause: unknown) => {
        throw new CommandError("I can't send you the secret in a DM. Use `/github on` instead.", { cause });
      });
    await secrets.set(ctx, secret, channel);
    if (!ctx.interaction) await ctx.reply("I have sent you the webhook's settings in a DM.");
  },
});

export default extension({
  name: "github",
  description: "Hear of pushes.",
  commands: [github],
  tasks: [post],
  routes,
});
