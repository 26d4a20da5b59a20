// A player, and a recorder that can share its call.
import { arg, command, createBot, extension } from "edgecog";
import { player, recorder } from "edgecog/voice";

const radio = player("radio", {
  onStart: (ctx, { title }) => ctx.send(`Start ${title}`),
  onEnd: (ctx, { title }, reason) => ctx.send(`End ${title} ${reason}`),
});
const tape = recorder("tape", {
  format: "wav",
  async onEnd(ctx, recording) {
    await ctx.send({ content: `Recorded ${recording.ended}`, files: await recording.files(recording.speakers[0]) });
  },
});

const urls = { urls: arg.string().rest() };
const titleOf = (url) => url.split("/").at(-1);
const commands = [
  command({
    name: "play",
    args: urls,
    async run(ctx, { urls }) {
      for (const url of urls.split(" ")) await radio.play(ctx, { url, title: titleOf(url) });
    },
  }),
  command({
    name: "clip",
    args: urls,
    run: async (ctx, { urls: url }) => radio.play(ctx, { data: await (await fetch(url)).arrayBuffer(), title: "clip" }),
  }),
  command({
    name: "flood",
    args: urls,
    run: (ctx, { urls: url }) =>
      ctx
        .each(Array(101).keys(), () => radio.play(ctx, { url }))
        .then(({ done, errors }) => ctx.send(`${done} ${errors[0].message}`)),
  }),
  ...["pause", "resume", "skip", "stop"].map((name) => command({ name, slash: true, run: (ctx) => radio[name](ctx) })),
  command({ name: "volume", args: { volume: arg.number() }, run: (ctx, { volume }) => radio.setVolume(ctx, volume) }),
  command({
    name: "show",
    run: async (ctx) =>
      ctx.send(`Queue: ${[(await radio.current(ctx)) ?? [], await radio.queue(ctx)].flat().map(({ title }) => title)}`),
  }),
  command({ name: "record", run: (ctx) => tape.start(ctx) }),
  command({ name: "cut", run: (ctx) => tape.stop(ctx) }),
];

const off = command({ name: "off", run: (ctx) => ctx.bot.disable("radio") });
const erase = command({ name: "erase", run: (ctx) => ctx.bot.erase({ user: ctx.author }) });
const bot = createBot({
  prefix: "!",
  extensions: [
    extension({ name: "radio", commands, players: [radio], recorders: [tape] }),
    extension({ name: "admin", commands: [off, erase] }),
  ],
});

export const Scope = bot.Scope;
export default bot.worker;
