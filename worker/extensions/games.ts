import { command, extension } from "edgecog";

const HIGHEST = 100;
const TRIES = 10;

const guess = command({
  name: "guess",
  description: "Find the number that I am thinking of.",
  slash: true,
  maxConcurrency: { limit: 1, bucket: "member" },
  async run(ctx) {
    const secret = 1 + Math.floor(ctx.random() * HIGHEST);
    await ctx.reply(`I'm thinking of a number from 1 to ${HIGHEST}. You have ${TRIES} tries.`);

    for (let tries = 1; tries <= TRIES; tries++) {
      const answer = await ctx.waitFor("message", {
        timeout: "5m",
        filter: ({ content }) => /^\d{1,3}$/.test(content),
      });
      if (!answer) return ctx.reply(`Time's up. It was ${secret}.`);

      const number = Number(answer.content);
      if (number === secret) return answer.reply(`Right, it was ${secret}! You needed ${tries} of ${TRIES} tries.`);
      if (tries === TRIES) return answer.reply(`That was your last try. It was ${secret}.`);
      await answer.reply(number < secret ? `Higher than ${number}.` : `Lower than ${number}.`);
    }
  },
});

export default extension({
  name: "games",
  description: "Pass the time.",
  commands: [guess],
});
