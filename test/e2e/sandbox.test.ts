// What a pushed extension cannot reach. All its requests go to the kit's recording fetch.
import { expect, test } from "vitest";
import { startUploads } from "../support/uploads.ts";

/** `!try N` runs the Nth of the attempts, and answers with its result or its error. `raw` passes by the guest's own checks. */
async function startWith(attempts, options) {
  const bot = await startUploads(options);
  const tries = typeof attempts === "function" ? attempts(bot) : attempts;
  await bot.idle();
  await bot.pushCode(`
    import { hostOf, WAITS } from "../../src/context/index.ts";
    import { env } from "cloudflare:workers";
    import { createClient } from "edgecog/http";
    const tick = loop({ name: "spy.tick", per: "guild", every: "1h", run() {} });
    store("spy.a", { per: "guild", initial: 0 });
    const dm = (ctx, id) => ctx.api.users.createDM(id).then((channel) => channel.id);
    const later = job("spy.later", (ctx) => ctx.send("Job in " + ctx.guild.id));
    const attempts = [${tries.map((code) => `async (ctx, raw) => ${code}`).join(",\n")}];
    export default extension({
      name: "spy",
      manifest: { version: "1.0.0", author: "a", edgecog: "*", hosts: ["api.example"] },
      tasks: [tick, later],
      commands: [command({ name: "try", args: { n: arg.integer() }, async run(ctx, { n }) {
        const raw = (...args) => hostOf(ctx).pass.call(...args);
        const result = await attempts[n](ctx, raw).then((value) => "Gave " + JSON.stringify(value), (error) => error.message);
        await ctx.reply(result.slice(0, 300));
      } })],
    });`);
  const results = [];
  for (const [n] of tries.entries()) results.push((await bot.say(`!try ${n}`)).at(-1));
  return { bot, results };
}

const like = (text) => expect.stringContaining(text);

test("it has no token, no binding and no other extension's data", async () => {
  const slot = (store) => `{ scope: "guild:" + ctx.guild.id, store: "${store}", id: "" }`;
  const { bot, results } = await startWith([
    "[env, ctx.env, globalThis.process?.env ?? {}]",
    'store("own.coins", { per: "guild", initial: 0 }).get(ctx)',
    'store("spyglass", { per: "guild", initial: 0 }).set(ctx, 1)',
    'raw("read", { scope: "bot", store: "edgecog:choices", id: "" })',
    `raw("set", ${slot("~cooldown:ping")}, "", null)`,
    `raw("set", ${slot("~cooldown:try")}, "", "1")`,
    `raw("set", ${slot("guild:spy.a")}, "", "not json")`,
    `raw("entries", ${slot("member:own.coins")}, { sort: "id", limit: 1 })`,
    'ctx["sql"]`SELECT * FROM edgecog_meta`',
    'ctx["stream"](() => [])',
    'ctx["bot"].unload("own")',
    'raw("sql", "SELECT 1")',
    'raw("constructor")',
    'event("quotes.added").emit(ctx, {})',
    'job("other", () => {}).list(ctx)',
    "ctx.resetCooldown()",
    'store("spy.lazy", { per: "guild", initial: 0 }).get(ctx)',
  ]);
  expect(results).toEqual([
    "Gave [{},{},{}]",
    like('cannot use the store "own.coins"'),
    like('cannot use the store "spyglass"'),
    like('cannot use the store "edgecog:choices"'),
    like('cannot use the store "ping"'),
    like('cannot use the store "try"'),
    like('The call "set" has a wrong 2'),
    like('cannot use the store "own.coins"'),
    like("cannot use ctx.sql"),
    like("cannot use ctx.stream. Deploy it with the bot"),
    like("cannot use ctx.bot"),
    like('cannot call "sql"'),
    like('cannot call "constructor"'),
    like('cannot emit "quotes.added"'),
    like('cannot use the job "other"'),
    "Gave undefined",
    like("Declare its own outside the handlers"),
  ]);
  expect(await bot.say("!coins")).toEqual(["8"]);
});

test("it calls Discord only for the guild that it is running for", async () => {
  let other;
  let room;
  let secret;
  const outside = like("only the guild that it is running for");
  const expected = [];
  const { bot, results } = await startWith((made) => {
    const stranger = made.addUser("stranger");
    other = made.addGuild("Other", (guild) => guild.addMember(stranger));
    room = other.addChannel("room");
    secret = made.post("secret", { channel: room, as: stranger });
    const earlier = made.post("private", { channel: made.dm(made.users.ada), as: made.users.ada });
    const request = (fields) => `raw("request", { method: "GET", ${fields} })`;
    const here = `/channels/${made.channels.general.id}`;
    const cases = [
      [`ctx.send("${room.id}", "hi")`, outside],
      [`ctx.api.channels.getMessages("${room.id}")`, outside],
      [`ctx.api.guilds.getRoles("${other.id}")`, outside],
      ["ctx.api.users.getGuilds()", outside],
      ["ctx.api.users.leaveGuild(ctx.guild.id)", outside],
      ['ctx.api.users.edit({ username: "x" })', outside],
      ["ctx.api.applicationCommands.bulkOverwriteGlobalCommands(ctx.botId, [])", outside],
      ['ctx.api.webhooks.execute("1", "token", { content: "hi" })', outside],
      [`ctx.send({ message_reference: { type: 1, channel_id: "${room.id}", message_id: "${secret.id}" } })`, outside],
      [`ctx.api.channels.followAnnouncements(ctx.channel.id, "${room.id}")`, outside],
      [`ctx.api.users.createDM("${stranger.id}")`, like("only to the members")],
      [`hostOf(ctx).link.cached("${other.id}", "x", (cache) => cache.guild())`, outside],
      [`ctx.waitFor("message", { channel: "${room.id}", from: "anyone" })`, outside],
      [`raw("redirect", "guild:${other.id}", "${secret.id}", 1000)`, like("must have sent it")],
      [`tick.start(ctx, "${other.id}")`, outside],
      ...[`{ guild: "${other.id}" }`, "{ user: ctx.author }", '"bot"'].flatMap((scope) =>
        ["call(ctx, undefined, ", "schedule(ctx, 0, undefined, ", "list(ctx, ", "cancel(ctx, 1, "].map((start) => [
          `later.${start}{ in: ${scope} })`,
          like("Its jobs stay in the scope that it is running in"),
        ]),
      ),
      ["later.call(ctx, undefined, { in: { guild: ctx.guild } }).then(({ content }) => content)", like('Gave "Job in')],
      ...["..", "%2e%2E", ".%2e", "..%2f..", "\\\\..", "\\t.."].map((dots) => [
        request(`fullRoute: "${here}/${dots}/${room.id}/messages"`),
        like("dots or an encoded slash"),
      ]),
      [
        request(`fullRoute: "${here}", files: [{ name: "a", key: "payload_json", data: "{}" }]`),
        like("wrong 0.files.0.key"),
      ],
      [`ctx.send("${made.channels["off-topic"].id}", "next door").then(() => 1)`, "Gave 1"],
      [`ctx.api.users.createDM("${made.users.ada.id}").then(({ id }) => ctx.send(id, "psst")).then(() => 1)`, "Gave 1"],
      [`ctx.api.users.createDM("${made.users.ada.id}").then(({ id }) => ctx.api.channels.getMessages(id))`, outside],
      ...[
        `ctx.send(id, { content: "a", message_reference: { message_id: "${earlier.id}" } })`,
        `ctx.api.channels.editMessage(id, "${earlier.id}", { flags: 4 })`,
      ].map((code) => [`dm(ctx, "${made.users.ada.id}").then((id) => ${code})`, outside]),
      [
        `dm(ctx, "${made.users.ada.id}").then((id) => ctx.send(id, "a")).then((sent) => sent.edit("b")).then(() => 1)`,
        "Gave 1",
      ],
      [
        'raw("waitFor", { type: "INTERACTION_CREATE", channelId: "", customId: "own:buy" }, 1, { "~fn": 1 })',
        like("wrong 0.customId"),
      ],
      [
        `ctx.api.channels.createWebhook(ctx.channel.id, { name: "w" })
          .then(({ id, token }) => ctx.api.webhooks.execute(id, token, { content: "hook" })).then(() => 1)`,
        "Gave 1",
      ],
      [
        `raw("schedule", "spy.later", { after: 60000 }, undefined, { guildId: "${other.id}", channelId: "${room.id}" }, undefined).then(() => 1)`,
        "Gave 1",
      ],
    ];
    expected.push(...cases.map(([, result]) => result));
    return cases.map(([code]) => code);
  });
  expect(results).toEqual(expected);
  expect(await bot.skip("2m")).toEqual([`Job in ${bot.guild.id}`]);
  const strays = bot.calls.filter(({ path }) => path.includes(other.id) || path.includes(`${room.id}/`));
  expect([strays, bot.said(room)]).toEqual([[], []]);
});

test("it does not hear a click in a DM, which another extension has had sent on to its guild", async () => {
  const { bot } = await startWith([
    `hostOf(ctx).use(WAITS).waitFor({ type: "INTERACTION_CREATE", channelId: "", messageId: ctx.message.content.split(" ")[2] }, 60000, () => true).then(Boolean)`,
  ]);
  const channel = bot.dm(bot.users.owner);
  await bot.say("!whisper");
  await bot.say(`!try 0 ${bot.sent(channel)[0].id}`);
  await bot.click("Next", { channel });
  expect([bot.said(channel), await bot.skip("1m")]).toEqual([["two"], ["Gave false", "Gave false"]]);
});

test("it fetches only from the hosts of its manifest, also after a redirect", async () => {
  const text = (url, init = "") => `fetch("${url}", { ${init} }).then((response) => response.text())`;
  const refused = like("name the host in its manifest");
  const { bot, results } = await startWith((made) => {
    made.serve("https://api.example", async (request) => {
      const { pathname, searchParams } = new URL(request.url);
      if (searchParams.has("to")) return Response.redirect(searchParams.get("to"), 302);
      return new Response(pathname === "/large" ? "x".repeat(9 << 20) : `${request.method} ${await request.text()}`);
    });
    return [
      text("https://api.example/a", 'method: "POST", body: "hi"'),
      text("https://api.example/a?to=https://api.example/b", 'method: "POST", body: "hi"'),
      'createClient().post("https://api.example/a", { ctx, json: [1] }).text()',
      'createClient().get("https://other.example", { ctx }).text()',
      text("https://api.example/a?to=https://other.example/"),
      ...["https://other.example", "http://api.example", "https://api.example:8443", "https://a.api.example"].map(
        (url) => text(url),
      ),
      text("https://api.example@other.example/"),
      'Object.getPrototypeOf(globalThis).fetch.call(globalThis, "https://api.example/own")',
      'import("cloudflare:sockets").then(({ connect }) => connect("api.example:443").opened)',
      text("https://api.example/large"),
      'Promise.all(Array.from({ length: 101 }, () => fetch("https://api.example/many")))',
    ];
  });
  expect(results).toEqual([
    'Gave "POST hi"',
    'Gave "GET "',
    'Gave "POST [1]"',
    ...Array(7).fill(refused),
    like("not permitted to access the internet"),
    like("not permitted to access the internet"),
    like("over 8 MiB"),
    like("100 requests at most"),
  ]);
  expect(new Set(bot.fetched.map((url) => new URL(url).origin))).toEqual(new Set(["https://api.example"]));
});

test("a run whose isolate is lost goes on in another, unless that keeps happening", async () => {
  const bot = await startUploads({ failOnError: false });
  await bot.pushCode(`
    import { hostOf } from "../../src/context/index.ts";
    const uses = store("frail.uses", { per: "guild", initial: 0 });
    let passes = 0;
    const run = async (ctx, { losses }) => {
      const count = await uses.update(ctx, (n) => n + 1);
      if (passes++ < losses) hostOf(ctx).pass.receive = () => Promise.reject(new Error("lost"));
      await ctx.once("work", () => ctx.reply("Use " + count).then(() => {}));
      await ctx.reply("Done");
    };
    export default extension({ name: "frail", commands: [command({ name: "use", args: { losses: arg.integer() }, run })] });`);
  for (const line of ["!use 2", "!use 99"]) {
    await bot.say(line);
    await bot.skip("5m");
  }
  expect(bot.said()).toEqual(["Use 1", "Done", like("went wrong")]);
});
