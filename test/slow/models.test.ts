// Streams from real client libraries, which talk to a stand-in for a model's API on loopback.
import { execFile } from "node:child_process";
import { once } from "node:events";
import { createServer } from "node:http";
import { resolve } from "node:path";
import { json } from "node:stream/consumers";
import { setTimeout as sleep } from "node:timers/promises";
import { promisify } from "node:util";
import { startBot } from "edgecog/testing";
import { expect, onTestFinished, test } from "vitest";
import { startBot as startExample } from "../support/bot.ts";
import { edgecog } from "../support/cli.ts";
import { filesInDocs, newProject } from "../support/new-project.ts";

const event = (data) => `data: ${JSON.stringify(data)}\n\n`;
const chunk = (delta, finish_reason = null) => event({ id: "1", choices: [{ index: 0, delta, finish_reason }] });

/** It sends "Grüße", waits for `goOn`, and sends the rest, with each byte apart. It refuses the prompt "fail". */
async function startModel() {
  const model = { requests: [], goOn() {} };
  const server = createServer(async (request, response) => {
    const body = await json(request);
    model.requests.push({ ...body, url: request.url, authorization: request.headers.authorization });
    if (body.messages.at(-1).content.endsWith("fail"))
      return response.writeHead(400).end('{"error":{"message":"No."}}');
    response.writeHead(200, { "content-type": "text/event-stream" });
    response.write(`: waiting\n\n${chunk({ role: "assistant", content: "" })}${chunk({ content: "Grüße" })}`);
    await model.goOn();
    for (const byte of Buffer.from(`${chunk({ content: " 🌍" })}${chunk({}, "stop")}data: [DONE]\n\n`))
      response.write(Buffer.of(byte));
    response.end();
  });
  await once(server.listen(0, "127.0.0.1"), "listening");
  onTestFinished(() => server.close().closeAllConnections());
  return Object.assign(model, { url: `http://127.0.0.1:${server.address().port}/v1` });
}

const WITH_OPENAI = (chat) =>
  chat
    .replace(/^import .* from "(?:ai|@ai-sdk.*)";\n/gm, "")
    .replace("import", 'import OpenAI from "openai";\nimport')
    .replace(/const model = .*/, "const openai = new OpenAI({ baseURL, apiKey });")
    .replace(
      /\(abortSignal\) => .*\.stream/,
      "(signal) => openai.chat.completions.create({ model: MODEL_NAME, messages, stream: true }, { signal })",
    );

test.for([
  ["ai", (chat) => chat],
  ["openai", WITH_OPENAI],
])("the manual's chat bot shows an answer as the package %s receives it", async ([, change]) => {
  const [model, project] = [await startModel(), await newProject({ files: filesInDocs("docs/conversation.md") })];
  project.edit("src/extensions/chat.ts", change);
  const env = { MODEL_URL: model.url, MODEL_NAME: "small", MODEL_KEY: "sk-test" };
  const bot = await startBot({ config: project.config, env, plan: "free", replay: "always" });
  const rest = Promise.withResolvers();
  model.goOn = () => rest.promise;
  bot.post(`<@${bot.self.id}> Hello`);
  await expect.poll(() => bot.said()).toEqual(["Grüße"]);
  await bot.during(rest.resolve);
  expect(bot.said()).toEqual(["Grüße 🌍"]);
  await expect(bot.say(`<@${bot.self.id}> fail`)).rejects.toThrow();
  expect(bot.said().slice(1)).toEqual(["I could not get an answer. Please try again."]);
  expect(model.requests.map(({ messages }) => messages.length)).toEqual([1, 3]);
});

test("the manual's test of its chat bot passes in a new project", async () => {
  const { cwd, edit } = await newProject({ files: filesInDocs("docs/conversation.md") });
  const own = 'experimental: { viteModuleRunner: false }, execArgv: ["--conditions=edgecog-source"],';
  edit("vitest.config.ts", (text) => text.replace("test: {", `$&${own}`));
  const vitest = [resolve("node_modules/vitest/vitest.mjs"), "run"];
  const { stdout } = await promisify(execFile)(process.execPath, vitest, {
    cwd,
    env: { PATH: process.env.PATH, NO_COLOR: "1" },
  });
  expect(stdout).toContain("1 passed");
});

test("the console prints a streamed answer once, and whole", async () => {
  const [model, { cwd, write }] = [
    await startModel(),
    await newProject({ files: filesInDocs("docs/conversation.md") }),
  ];
  write(".dev.vars", `MODEL_URL=${model.url}\nMODEL_NAME=small`);
  model.goOn = () => sleep(300);
  expect(await edgecog(["dev"], { cwd, input: "@edgecog hello\n" })).toMatchObject({ code: 0, stdout: "Grüße 🌍\n" });
});

test("the example bot's chat is off until it is configured, and then remembers a conversation", async () => {
  const [model, bot] = [await startModel(), await startExample()];
  const [{ ada }, me] = [bot.users, `<@${bot.self.id}>`];
  const inPrivate = { as: ada, channel: bot.dm(ada) };
  expect([await bot.say("Hello", inPrivate), await bot.say(`${me} ping`)]).toEqual([[], ["Pong"]]);
  await bot.deploy({ env: { CHAT_MODEL: "small", CHAT_URL: `${model.url}/`, CHAT_KEY: "sk-test" } });
  expect([await bot.say(`${me} help me write a poem`), await bot.say(`${me} more`)]).toEqual([
    ["Grüße 🌍"],
    ["Grüße 🌍"],
  ]);
  expect([await bot.say("!ping", inPrivate), await bot.say("Hello", inPrivate)]).toEqual([["Pong"], ["Grüße 🌍"]]);
  expect(model.requests[1]).toMatchObject({
    url: "/v1/chat/completions",
    authorization: "Bearer sk-test",
    model: "small",
  });
  expect(model.requests.map(({ messages }) => messages.slice(1).map(({ content }) => content))).toEqual([
    ["owner: help me write a poem"],
    ["owner: help me write a poem", "Grüße 🌍", "owner: more"],
    ["ada: Hello"],
  ]);
});

test("the example bot chats through Workers AI, within a daily quota", async () => {
  const events = `${["It is ", 42].map((response) => event({ response, p: "abc" })).join("")}data: [DONE]\n\n`;
  const AI = { run: (_model, { stream }) => stream && new Response(events).body };
  const bot = await startExample(undefined, { env: { CHAT_MODEL: "@cf/some/model" }, bindings: { AI } });
  const ask = () => bot.post(`<@${bot.self.id}> What is it?`);
  await bot.skip(86_400_000 - (Date.now() % 86_400_000));
  await bot.during(() => Array.from({ length: 31 }, ask));
  expect(Object.groupBy(bot.said(), String)).toEqual({
    "It is 42": Array(30).fill("It is 42"),
    "You have had your 30 answers today. Ask me tomorrow.": [expect.any(String)],
  });
  await bot.skip("1d");
  expect(await bot.during(ask)).toMatchObject([{ content: "It is 42" }]);
});

test("the example bot's reminders come at a time of the user's own zone", async () => {
  const bot = await startExample();
  expect(await bot.say("!timezone tokyo")).toEqual(["Your time zone is `Asia/Tokyo`."]);
  const [said] = await bot.say("!remind tomorrow 8pm feed the cat");
  const at = new Date(1000 * Number(/<t:(\d+)/.exec(said)[1]));
  expect([at.toISOString().slice(11, 19), await bot.skip("2d")]).toEqual([
    "11:00:00",
    [expect.stringMatching(/: feed the cat$/)],
  ]);
});
