import { once } from "node:events";
import { request } from "node:http";
import { resolve } from "node:path";
import { createInterface } from "node:readline";
import { afterAll, beforeAll, expect, onTestFinished, test } from "vitest";
import { buildQuickly } from "../../src/dev/build/rebuild.ts";
import { startPlayground } from "../../src/dev/playground/playground.ts";
import { Traces } from "../../src/dev/playground/traces.ts";
import { startBot } from "../support/bot.ts";

let playground;
let stack;
beforeAll(async () => {
  playground = await startPlayground(await buildQuickly(resolve("wrangler.toml"), "test/bots/playground.ts"), {
    port: 0,
  });
  ({ stack } = playground.observer.session);
});
afterAll(() => playground?.stop());

/** Not `fetch`, which does not send a Host header of one's choice. */
async function ask(path, { headers, body } = {}) {
  const method = body === undefined ? "GET" : "POST";
  const [response] = await once(
    request(playground.url + path, { method, headers, agent: false }).end(body),
    "response",
  );
  return response;
}
const textOf = async (response) => Buffer.concat(await response.toArray()).toString();
const post = (path, body) => ask(path, { body, headers: { origin: playground.url } });

/** A page, without the browser. */
async function sit(name, channel = stack.home.channels.general.id) {
  const query = `?user=${stack.home.users[name].id}&channel=${channel}`;
  const events = await ask(`/api/events${query}`);
  onTestFinished(() => void events.destroy());
  const view = {};
  createInterface(events)
    .on("line", (line) => line.startsWith("data:") && Object.assign(view, JSON.parse(line.slice(5))))
    .on("error", () => {});
  await expect.poll(() => view.chat).toBeDefined();
  return {
    view,
    act: async (action) => JSON.parse(await textOf(await post(`/api/actions${query}`, JSON.stringify(action)))),
    said: () => view.chat.messages.map(({ content }) => content),
    run: (name) => view.runs.find((run) => run.name === name),
  };
}

test("only its own page, under a loopback name, can read it or drive it", async () => {
  const { host, port } = new URL(playground.url);
  const body = JSON.stringify({ type: "say", text: "from outside" });
  const rebound = { host: `rebound.test:${port}` };
  const refused = [
    ["/", { headers: rebound }],
    ["/api/events", { headers: { host: `localhost.test:${port}` } }],
    ["/api/events", { headers: { origin: "https://other.test" } }],
    ["/api/files/1", { headers: { "sec-fetch-site": "same-site" } }],
    ["/api/actions", { body, headers: { ...rebound, origin: `http://${rebound.host}` } }],
    ...[{}, { origin: "null" }, { origin: "http://127.0.0.1" }, { origin: `https://${host}` }].map((headers) => [
      "/api/actions",
      { body, headers },
    ]),
  ];
  const statuses = await Promise.all(refused.map(async ([path, init]) => (await ask(path, init)).statusCode));
  expect(statuses).toEqual(refused.map(() => 403));
  expect(stack.discord.world.messages.in(stack.home.channels.general.id)).toEqual([]);

  const page = await ask("/", { headers: { host: `localhost:${port}`, "sec-fetch-site": "cross-site" } });
  expect(await textOf(page)).toContain("<title>edgecog playground");
  expect(page.headers["content-security-policy"]).toMatch(/^default-src 'none';.*frame-ancestors 'none'/);
  expect((await ask("/..%2Fapp.ts")).statusCode).toBe(404);
});

test("what is malformed, too large or not allowed is refused with the reason", async () => {
  const { act } = await sit("ada");
  const tooLarge = (path, length) =>
    ask(path, { body: "", headers: { origin: playground.url, "content-length": length } });
  const answers = [
    await post("/api/actions", "{"),
    await tooLarge("/api/actions", 2e5),
    await tooLarge("/api/files", 11e6),
  ];
  expect(answers.map(({ statusCode }) => statusCode)).toEqual([400, 413, 413]);
  const { id } = stack.discord.world.messages.create(stack.home.channels.general, stack.home.users.sam, {
    content: "mine",
  });
  for (const [action, reason] of [
    [{ type: "constructor" }, "one of these types"],
    [{ type: "say", text: 1 }, '"text" of say'],
    [{ type: "say", text: "x".repeat(4001) }, "4,000"],
    [{ type: "edit", message: id, text: "yours" }, "Only its author"],
    [{ type: "delete", message: id }, "may not delete"],
    [{ type: "react", message: id, emoji: "<b>" }, "one emoji"],
    [{ type: "use", message: id, control: "none" }, "is gone"],
    [{ type: "slash", name: "greet", values: {} }, "needs the option who"],
    [{ type: "skip", duration: "soon" }, "length of time"],
  ])
    expect((await act(action)).error).toContain(reason);
});

test("a file is never served as a page", async () => {
  const { id } = JSON.parse(await textOf(await post("/api/files?name=a.svg", "<svg/>")));
  const file = await ask(`/api/files/${id}`);
  expect(await textOf(file)).toBe("<svg/>");
  expect(file.headers).toMatchObject({
    "content-type": "application/octet-stream",
    "x-content-type-options": "nosniff",
  });
});

test("a run shows its checks, arguments, steps and calls, and showing a member does not ping them", async () => {
  const [mod, ada] = [await sit("mod"), await sit("ada")];
  await mod.act({ type: "say", text: "!greet @sam" });
  await expect.poll(() => mod.run("greet")?.state).toBe("finished");
  const [asked, answer] = mod.view.chat.messages.slice(-2);
  expect(mod.run("greet")).toMatchObject({
    cause: asked.id,
    made: [answer.id],
    checks: [{ name: "user has KickMembers" }],
    args: [
      ["who", "Member sam"],
      ["times", "2"],
    ],
    steps: expect.arrayContaining([expect.objectContaining({ what: expect.stringContaining("visits"), result: "1" })]),
    calls: expect.arrayContaining([
      expect.objectContaining({ path: `/channels/${asked.channel_id}/messages`, status: 200 }),
    ]),
  });
  expect([answer.content, answer.mentions]).toEqual([`Hello <@${stack.home.users.sam.id}>`, []]);
  await expect
    .poll(() => mod.view.stored.values)
    .toMatchObject([{ store: "member:visits", id: asked.author.id, value: "1" }]);

  await ada.act({ type: "line", text: "/greet who:@sam" });
  await expect.poll(() => ada.run("greet").error).toContain("MissingPermissionsError");
  expect(ada.run("greet").checks[0].refusal).toContain("MissingPermissionsError");
});

test("an ephemeral answer goes to its user alone", async () => {
  const [ada, sam] = [await sit("ada"), await sit("sam")];
  await ada.act({ type: "slash", name: "whisper", values: {} });
  await sam.act({ type: "say", text: "after" });
  await expect.poll(() => [ada, sam].map(({ said }) => said().at(-1))).toEqual(["after", "after"]);
  expect(ada.said()).toContain("Psst");
  expect(sam.said()).not.toContain("Psst");
});

test("no secret or interaction token is in what a page gets, even if the bot spreads them", async () => {
  const { act, view, run } = await sit("sam");
  await act({ type: "slash", name: "leak", values: {} });
  await expect.poll(() => [run("leak")?.state, view.stored.values.length]).toEqual(["finished", 2]);
  await expect.poll(() => view.log.at(-1)?.text).toContain("Leaked [hidden] [hidden] [hidden]");
  expect(run("leak").stack).toMatch(/\(test.bots.playground\.ts:\d+:\d+\)/);
  expect(run("leak").calls[0].path).toMatch(/^\/interactions\/\d+\/\[hidden\]\/callback$/);
  for (const secret of [stack.discord.token, stack.secret, ...stack.discord.interactions.exchanges.keys()])
    expect(JSON.stringify(view)).not.toContain(secret);
});

test("a sleeping run is listed with the tasks, and its trace goes on after a restart and a skip", async () => {
  const { act, view, run, said } = await sit("owner", "dm");
  await act({ type: "say", text: "!nap" });
  await expect
    .poll(() => view.stored.tasks)
    .toMatchObject([
      { kind: "waiting", name: "nap" },
      { kind: "loop", name: "sweep" },
    ]);
  expect(view.stored.tasks[0].next).toBe(run("nap").until);
  const both = await Promise.all([act({ type: "restart" }), act({ type: "restart" })]);
  expect(both).toEqual([{}, {}]);
  await act({ type: "skip", duration: "2h" });
  await expect.poll(() => run("nap")).toMatchObject({ state: "finished", passes: 2 });
  await expect.poll(() => [said(), view.status.skipped]).toEqual([["!nap", "Awake"], 7_200_000]);
});

test("only so many messages, runs and steps are kept", async () => {
  const channel = stack.home.channels["off-topic"];
  const { act, said } = await sit("sam", channel.id);
  for (let n = 0; n < 300; n++)
    stack.discord.world.messages.create(channel, stack.home.users.sam, { content: String(n) });
  await act({ type: "say", text: "last" });
  await expect.poll(() => [said().length, said()[0], said().at(-1)]).toEqual([300, "1", "last"]);

  const traces = new Traces((text) => text);
  const add = (line) => traces.add(JSON.stringify({ at: 0, ...line }), 0);
  for (let n = 0; n < 150; n++) add({ is: "pass", run: String(n) });
  for (let step = 0; step < 150; step++) add({ is: "step", run: "149", step, isOver: true });
  expect([traces.runs.length, traces.runs[0].steps.length, traces.runs[0].omitted]).toEqual([100, 100, 50]);
});

test("nothing is traced without the playground", async () => {
  const { act, said } = await sit("ada", "dm");
  await act({ type: "say", text: "!tracer" });
  await expect.poll(said).toEqual(["!tracer", "function"]);
  expect(await (await startBot("playground")).say("!tracer")).toEqual(["undefined"]);
});
