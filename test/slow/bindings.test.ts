import { readFileSync } from "node:fs";
import { startBot } from "edgecog/testing";
import { expect, test } from "vitest";
import { boundProject } from "../support/bound.ts";
import { filesInDocs, newProject } from "../support/new-project.ts";

const use = async (bot, what) => (await bot.say(`!use ${what}`)).join();

test("each kind of binding works, a test seeds and reads them, and the next test finds them empty", async () => {
  const { config } = await boundProject();
  const bot = await startBot({ config, plan: "free", replay: "always" });
  await bot.env.KV.put("motto", "Less is more.");
  await bot.env.FILES.put("a.txt", "A file");
  const expected = {
    ...{ kv: "Less is more.", r2: "A file", d1: "1;*", queue: "sent", assets: "Be kind.", self: "42" },
    ...{ object: "1", workflow: "begun", limit: "true", json: "3" },
  };
  const said = {};
  for (const what of Object.keys(expected)) said[what] = await use(bot, what);
  expect(said).toEqual(expected);
  const notes = () => Promise.all(["seen", "queue", "flow"].map((key) => bot.env.KV.get(key)));
  await expect.poll(notes).toEqual(["yes", "queued", "ran"]);
  expect([await (await bot.fetch("/rules.txt")).text(), (await bot.fetch("/health")).status]).toEqual([
    "Be kind.",
    200,
  ]);

  await bot.restart();
  expect([await use(bot, "d1"), await use(bot, "object"), await bot.skip("1h")]).toEqual(["2;*", "2", []]);
  const applied = await bot.env.DB.prepare("SELECT name FROM d1_migrations ORDER BY id").raw();
  expect(applied.flat()).toEqual(["2_notes.sql", "10_stars.sql"]);
  await bot.stop();

  const next = await startBot({ config });
  expect([await use(next, "kv"), await use(next, "d1"), await use(next, "object")]).toEqual(["null", "1;*", "1"]);
});

test("a test's objects stand in for bindings, and a call of one that is absent says how to give it", async () => {
  const { config } = await boundProject();
  const alone = await startBot({ config });
  await expect(use(alone, "ai")).rejects.toThrow("startBot({ bindings: { AI: { run(model, input) {} } } })");
  await expect(use(alone, "other")).rejects.toThrow('The Worker "other" is not running here.');
  await expect(use(alone, "remote")).rejects.toThrow("bindings: { THEIRS:");
  await alone.stop();

  class FakeAi {
    calls = [];
    run(model, input) {
      this.calls.push([model, input]);
      return input.stream ? new Response("word by word").body : { response: "Hello" };
    }
  }
  const bindings = {
    AI: new FakeAi(),
    OTHER: { fetch: async (request) => new Response(`${request.method} ${request.url} ${await request.text()}`) },
    THEIRS: { getByName: (name) => ({ next: () => name }) },
    KV: { put: () => Promise.reject(new RangeError("KV is full.")) },
  };
  const bot = await startBot({ config, bindings, replay: "always" });
  const said = [await use(bot, "ai"), await use(bot, "stream"), await use(bot, "other"), await use(bot, "remote")];
  expect(said).toEqual(["Hello", "word by word", "PUT http://other/hi b", "a"]);
  expect(bot.env.AI.calls).toEqual([
    ["model", { prompt: "Hi", image: new Uint8Array([7]) }],
    ["model", { stream: true }],
  ]);
  await expect(use(bot, "kv")).rejects.toThrow("KV is full.");
});

test("a migration of D1 that fails is named", async () => {
  const { config, write } = await boundProject();
  write("migrations/11_wrong.sql", "ALTER TABLE nothing ADD x");
  await expect(startBot({ config })).rejects.toThrow(/migration migrations.11_wrong.sql of DB has failed.*nothing/);
});

test("the manual's rank card is drawn by resvg's wasm, and text and data modules load", async () => {
  const [, toml] = /^```toml\n(.*?)^```/ms.exec(readFileSync("docs/toolchain.md", "utf8"));
  const { config, edit } = await newProject({
    toml,
    files: { ...filesInDocs("docs/toolchain.md"), "src/motto.txt": "Carpe diem", "src/three.bin": "abc" },
  });
  const imports = `import card from "./extensions/card.ts"; import motto from "./motto.txt"; import three from "./three.bin";`;
  edit("src/index.ts", (text) =>
    `${imports}\n${text}`.replace("general]", "card]").replace('"!"', "[motto.slice(0, three.byteLength)]"),
  );
  const bot = await startBot({ config, plan: "free", replay: "always" });
  const draw = async (name) => {
    bot.guild.editMember(bot.users.ada.id, { nick: name });
    const [{ attachments }] = await bot.ask("Carcard", { as: bot.users.ada });
    return Buffer.from(bot.download(attachments[0]));
  };
  const [plain, marked] = [await draw("Ada"), await draw("Ada </text> & co")];
  expect([plain.toString("latin1", 1, 4), plain.readUInt32BE(16), plain.readUInt32BE(20)]).toEqual(["PNG", 480, 140]);
  // A longer name takes more bytes only if the font has been loaded, and the name has been drawn as text.
  expect(marked.length).toBeGreaterThan(plain.length + 1000);
});
