import { startBot } from "edgecog/testing";
import { expect, test } from "vitest";

test("ping answers, by prefix and by slash", async () => {
  const bot = await startBot();
  expect(await bot.say("!ping")).toEqual(["Pong"]);
  expect((await bot.slash("ping")).messages).toMatchObject([{ content: "Pong" }]);
});
