import {
  arg,
  button,
  CommandError,
  type Context,
  command,
  component,
  escapeMarkdown,
  extension,
  field,
  guildOnly,
  hasGuildPermissions,
  modal,
  paginate,
  rows,
} from "edgecog";

interface Poll {
  id: number;
  question: string;
  /** The list of the choices' labels, as JSON. */
  choices: string;
}

async function tally(ctx: Context, { id, question, choices }: Poll): Promise<string> {
  const votes = await ctx.sql<{
    choice: number;
    count: number;
  }>`SELECT choice, count(*) AS count FROM votes WHERE poll_id = ${id} GROUP BY choice`;
  const labels: string[] = JSON.parse(choices);
  const lines = labels.map(
    (label, index) => `${escapeMarkdown(label)}: ${votes.find(({ choice }) => choice === index)?.count ?? 0}`,
  );
  return [`**${escapeMarkdown(question)}**`, ...lines].join("\n");
}

const vote = component("vote:{poll:int}:{choice:int}", async (ctx, { poll: id, choice }) => {
  const [poll] = await ctx.sql<Poll>`SELECT * FROM polls WHERE id = ${id}`;
  if (!poll) throw new CommandError("That poll is gone.");
  await ctx.sql`INSERT OR REPLACE INTO votes VALUES (${id}, ${ctx.author.id}, ${choice})`;
  // An update that a crash cut off is sent again with its old count, so each run counts again after it has updated.
  for (let shown = "", text = await tally(ctx, poll); text !== shown; text = await tally(ctx, poll)) {
    await ctx.update(text);
    shown = text;
  }
});

const poll = command({
  name: "poll",
  description: "Put a question to the vote.",
  help: "Everyone has one vote, and can change it. Put several words in quotes.",
  examples: ["Dinner? rice beans", '"Which day?" Monday "any day"'],
  slash: true,
  // With these bounds, a poll fits in one message even when every character is escaped.
  args: {
    question: arg.string({ min: 1, max: 200 }).describe("What to ask"),
    choices: arg
      .string({ min: 1, max: 40 })
      .refine((label) => label.trim() !== "", "a choice cannot be blank.")
      .greedy()
      .refine(
        (list) => list.length >= 2 && list.length <= 15 && new Set(list).size === list.length,
        "give 2 to 15 different choices.",
      )
      .describe("The answers, with spaces between them"),
  },
  strict: true,
  async run(ctx, { question, choices }) {
    const [made] =
      await ctx.sql<Poll>`INSERT INTO polls (question, choices) VALUES (${question}, ${JSON.stringify(choices)}) RETURNING *`;
    if (!made) return;
    const buttons = choices.map((label, choice) => button({ id: vote.id({ poll: made.id, choice }), label }));
    await ctx.reply({ content: await tally(ctx, made), components: rows(...buttons) });
  },
});

const feedbackForm = modal(
  "feedback",
  {
    title: "Feedback",
    fields: {
      text: field.text({ label: "What is on your mind?", long: true, max: 1000 }),
      kind: field.choice({ label: "What kind is it?", options: ["idea", "problem", "praise"], optional: true }),
    },
  },
  async (ctx) => {
    const { text, kind = "note" } = ctx.fields;
    await ctx.sql`INSERT INTO feedback (user_id, kind, text) VALUES (${ctx.author.id}, ${kind}, ${text})`;
    await ctx.reply({ content: "Thank you. The server's managers can read it.", ephemeral: true });
  },
);

const feedback = command({
  name: "feedback",
  description: "Tell this server's managers what you think.",
  slash: true,
  checks: [guildOnly()],
  run: (ctx) => feedbackForm.show(ctx),
});

const inbox = command({
  name: "inbox",
  description: "Read the latest feedback.",
  slash: { only: true, ephemeral: true },
  checks: [hasGuildPermissions("ManageGuild")],
  async run(ctx) {
    const notes = await ctx.sql<{
      user_id: string;
      kind: string;
      text: string;
    }>`SELECT * FROM feedback ORDER BY id DESC LIMIT 50`;
    await paginate(
      ctx,
      notes.map(({ user_id, kind, text }) => `**${kind}** from <@${user_id}>: ${text}`).join("\n\n") ||
        "There is no feedback yet.",
    );
  },
});

export default extension({
  name: "community",
  description: "Hear what people think.",
  commands: [poll, feedback, inbox],
  components: [vote, feedbackForm],
  migrations: [
    `CREATE TABLE polls (id INTEGER PRIMARY KEY, question TEXT NOT NULL, choices TEXT NOT NULL);
     CREATE TABLE votes (poll_id INTEGER, user_id TEXT, choice INTEGER NOT NULL, PRIMARY KEY (poll_id, user_id)) WITHOUT ROWID;
     CREATE TABLE feedback (id INTEGER PRIMARY KEY, user_id TEXT NOT NULL, kind TEXT NOT NULL, text TEXT NOT NULL)`,
  ],
  async onErase(ctx, { userId }) {
    if (!userId || !ctx.guild) return;
    await ctx.sql`DELETE FROM votes WHERE user_id = ${userId}`;
    await ctx.sql`DELETE FROM feedback WHERE user_id = ${userId}`;
  },
});
