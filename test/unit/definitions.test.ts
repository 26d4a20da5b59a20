import { arg, command, createBot, DefinitionError, extension, listen, loop, store } from "edgecog";
import { expect, test } from "vitest";

const run = () => {};
const bot = (...parts) =>
  createBot({ prefix: "!", extensions: parts.map((part, n) => extension({ name: `e${n}`, ...part })) });
const named = (name, more) => command({ name, run, ...more });

test.each([
  [
    /"ping": ping in e0, and PING in e1\. Rename/i,
    () => bot({ commands: [named("ping")] }, { commands: [named("PING")] }),
  ],
  [
    /answer to "b": ban in e0, and balance/,
    () => bot({ commands: [named("ban", { aliases: ["b"] }), named("balance", { aliases: ["b"] })] }),
  ],
  [
    /"ban" has an argument after reason, which takes the rest\. Move reason to the end/,
    () => named("ban", { args: { reason: arg.string().rest(), days: arg.integer() } }),
  ],
  [/argument days that arg did not make/, () => named("ban", { args: { days: arg.integer } })],
  [/named 1, which JavaScript would move/, () => named("ban", { args: { a: arg.string(), 1: arg.string() } })],
  [/both \.optional\(\) and \.default\(\)/, () => arg.integer().optional().default(1)],
  [/min 5 and max 1/, () => arg.integer({ min: 5, max: 1 })],
  [/named "two words".*no spaces/, () => named("two words")],
  [/"idle" does nothing/, () => command({ name: "idle" })],
  [/no event "messageCreate".*GUILD_MEMBER_ADD/, () => listen("messageCreate", run)],
  [/is "10"\. Give milliseconds/, () => loop({ name: "l", every: "10", run })],
  [/every 10 ms/, () => loop({ name: "l", every: 10, run })],
  [
    /Two tasks are named "l"/,
    () => bot({ tasks: [loop({ name: "l", every: "1m", run })] }, { tasks: [loop({ name: "l", every: "1h", run })] }),
  ],
  [/Two extensions are named "same"/, () => bot({ name: "same" }, { name: "same" })],
  [/Entry 1 of `extensions`.*call it/, () => createBot({ extensions: [() => extension({ name: "e" })] })],
  [/prefix is ""/, () => createBot({ prefix: "", extensions: [] })],
  [/no intent "Members"/, () => createBot({ extensions: [], intents: ["Members"] })],
  [/per: "server"\. Use guild/, () => store("s", { per: "server", initial: 0 })],
  [/no initial value/, () => store("s", { per: "guild" })],
])("a mistake is reported with its fix: %s", (message, define) => {
  expect(define).toThrow(DefinitionError);
  expect(define).toThrow(message);
});
