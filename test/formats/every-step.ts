/** Has the bot of runs-bot.ts take every kind of step, and leaves its runs asleep. */
export async function takeEveryStep(bot) {
  const { sam } = bot.users;
  bot.serve("http://outside.example", ({ url }) => new Response(new URL(url).pathname));
  for (const name of "home stores sql outside chance discord settings extensions tasks refused talk".split(" "))
    await bot.say(`!${name}`);
  await bot.say("something");
  await bot.react("👍");
  await bot.click("Yes");
  await bot.slash("form");
  await bot.submit({ name: "Ada" });
  await bot.click("Bell");
  // The second waits for the first one's place.
  for (const time of ["1h", "2h"]) await bot.say(`!gated ada off-topic ${time}`);
  await bot.during(() => bot.guild.ban(sam, null));
  await bot.joinVoice(bot.guild.addChannel("lounge", { type: 2 }));
  for (const line of ["!record", "!slow"]) await bot.say(line);
  await bot.skip("2s");
}
