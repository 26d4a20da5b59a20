import { CommandError, type Env, extension, listen, store } from "edgecog";

declare module "edgecog" {
  interface Env {
    /** The model to chat with. Setting it turns chat on. It names a model of Workers AI, unless CHAT_URL is set. */
    CHAT_MODEL?: string;
    /** The base of an OpenAI-compatible API, such as https://api.openai.com/v1, and its key. */
    CHAT_URL?: string;
    CHAT_KEY?: string;
  }
}

type Turn = { role: "system" | "user" | "assistant"; content: string };

const DAILY_QUOTA = 30;
const REMEMBERED_TURNS = 12;
const SYSTEM: Turn = { role: "system", content: "You are a friendly Discord bot. Answer briefly." };

const conversation = store<Turn[]>("chat.conversation", { per: "channel", initial: [], ttl: "1h" });
const usage = store("chat.usage", { per: "user", initial: { day: "", count: 0 }, ttl: "2d" });

function ask({ AI, CHAT_MODEL: model, CHAT_URL, CHAT_KEY }: Env, messages: Turn[], signal: AbortSignal) {
  if (!CHAT_URL && AI) return AI.run(model as "@cf/meta/llama-3.3-70b-instruct-fp8-fast", { messages, stream: true });
  const headers = { "content-type": "application/json", ...(CHAT_KEY && { authorization: `Bearer ${CHAT_KEY}` }) };
  const body = JSON.stringify({ model, messages, stream: true });
  return fetch(`${CHAT_URL?.replace(/\/$/, "")}/chat/completions`, { method: "POST", headers, body, signal });
}

const answer = listen(
  "MESSAGE_CREATE",
  async (ctx) => {
    // The bot's mention is a prefix too, and "@bot help me" is meant for the model.
    if (ctx.message.content.startsWith("<@")) await ctx.stopCommand();
    const day = new Date().toISOString().slice(0, 10);
    const { count } = await usage.update(ctx, (used) => ({ day, count: used.day === day ? used.count + 1 : 1 }));
    if (count > DAILY_QUOTA) throw new CommandError(`You have had your ${DAILY_QUOTA} answers today. Ask me tomorrow.`);

    const text = ctx.message.content.replace(/^<@[!&]?\d+>\s*/, "");
    const question: Turn = { role: "user", content: `${ctx.user.displayName}: ${text}` };
    const messages = [SYSTEM, ...(await conversation.get(ctx)), question];
    const content = await ctx.stream((signal) => ask(ctx.env, messages, signal));
    const reply: Turn = { role: "assistant", content: content.slice(0, 4000) };
    await conversation.update(ctx, (turns) => [...turns, question, reply].slice(-REMEMBERED_TURNS));
  },
  {
    name: "answer",
    where: [{ mentions: ["me"] }, { dm: true, notice: false }],
    filter: ({ content }) => !content.startsWith("!"),
    first: true,
    active: false,
  },
);

export default extension({
  name: "chat",
  description: "Mention me, or send me a DM, to chat.",
  listeners: [answer],
  onStart: (ctx) => (ctx.env.CHAT_MODEL && (ctx.env.CHAT_URL || ctx.env.AI) ? answer.add(ctx) : answer.remove(ctx)),
});
