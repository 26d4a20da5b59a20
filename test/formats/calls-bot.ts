// The bot whose data calls-*.json holds: called jobs, a stream, a lock with a bucket, a queue of tracks and voice states. Only ever add to it.
import { arg, command, createBot, extension, job, store } from "edgecog";
import { player } from "edgecog/voice";

const calls = store("calls", { per: "user", initial: 0 });
const double = job("double", async (ctx, { number }) => {
  await calls.update(ctx, (count) => count + 1);
  await ctx.sleep("1h");
  return 2 * number;
});
const radio = player("radio", { onEnd: (ctx, { title }, reason) => ctx.send(`End ${title} ${reason}`) });

const handlers = {
  call: (ctx) =>
    ctx.lock(
      "wallet",
      async () => {
        const result = await double.call(ctx, { number: 21 }, { in: { user: ctx.author.id } });
        await ctx.send(`Result ${result} after ${await calls.get(ctx)} call`);
      },
      { bucket: "user" },
    ),
  async stream(ctx) {
    const text = await ctx.stream(async function* () {
      yield ctx.env.STREAMED ?? "again";
    });
    await ctx.sleep("1h");
    await ctx.send(`Streamed ${text}`);
  },
  async play(ctx) {
    for (const title of ["first", "second"]) await radio.play(ctx, { url: `https://audio.example/${title}`, title });
  },
  pause: (ctx) => radio.pause(ctx),
  resume: (ctx) => radio.resume(ctx),
  skip: (ctx) => radio.skip(ctx),
  async queue(ctx) {
    const tracks = [await radio.current(ctx), ...(await radio.queue(ctx))];
    await ctx.reply(tracks.map((track) => track?.title).join());
  },
};
const who = command({
  name: "who",
  args: { channel: arg.voiceChannel() },
  run: async (ctx, { channel }) => ctx.reply(`In voice: ${(await channel.voiceMembers()).length}`),
});

const commands = [who, ...Object.entries(handlers).map(([name, run]) => command({ name, run }))];
const bot = createBot({
  prefix: "!",
  extensions: [extension({ name: "calls", commands, tasks: [double], players: [radio] })],
});

export const Scope = bot.Scope;
export default bot.worker;
