// The voice bot of test/bots.
import { expect } from "vitest";
import { readWav } from "../../src/dev/discord/voice/wav.ts";
import { startBot } from "./bot.ts";

/** With owner, ada and sam in the voice channel `lounge`. */
export async function startVoiceBot(options = {}, start = startBot) {
  const bot = await start(options.config ? undefined : "voice", options);
  const lounge = bot.guild.addChannel("lounge", { type: 2 });
  for (const as of [bot.users.owner, bot.users.ada, bot.users.sam]) await bot.joinVoice(lounge, { as });
  const chunks = [];
  bot.serve("http://outside.example/chunks/", async (request) => {
    const [userId, start, duration] = request.url.match(/\d+(?=[/.])/g);
    chunks.push({ userId, start: Number(start), duration: Number(duration), file: await request.bytes() });
    return new Response();
  });
  const post = (path, body) => bot.fetch(`voice/${path}`, { method: "POST", body: JSON.stringify(body) });
  return Object.assign(bot, {
    lounge,
    chunks,
    route: post,
    async record(settings = {}, name = "tape") {
      const [id] = await bot.say(`!start ${name} ${JSON.stringify(settings)}`);
      expect(id).toMatch(/^\d+-\d+-\w+$/);
      return id;
    },
    /** Like `speak`, without waiting for the bot, and through a network of one's own. */
    sayAloud: (user, wav, network) => bot.discord.voice.speak(user.id, readWav(wav), network),
    about: async (id) => (await bot.fetch(`voice/${id}`)).json(),
    read: async (id, user, how = {}) => (await post(`${id}/${user.id}`, how)).bytes(),
    isInVoice: () => bot.guild.voiceStates.has(bot.self.id),
  });
}
