import { expect, test } from "vitest";
import { flatten } from "../../src/dev/discord/index.ts";
import { HOUR, SIMULATED, startBot } from "../support/bot.ts";
import { fileOf } from "../support/uploads.ts";

/** A Spanish guild, whose translator by default shouts. */
async function startTranslated(env = {}) {
  const bot = await startBot("languages", { env: { TRANSLATOR: "on", ...env } });
  const translator = { asked: [], translate: (text) => text.toUpperCase() };
  bot.serve("https://translator.example", async (request) => {
    const { texts, to } = await request.json();
    translator.asked.push(texts);
    return Response.json(await Promise.all(texts.map((text) => translator.translate(text, to))));
  });
  await bot.say("!set guild es");
  return { bot, translator };
}

const slashText = async (...args) => (await args[0].slash(...args.slice(1))).messages.map(({ content }) => content);

test("what a pushed extension says is translated too", async () => {
  const { bot } = await startTranslated();
  await bot.push(
    fileOf(
      'export default extension({ name: "hi", commands: [command({ name: "hi", run: (ctx) => ctx.reply("Good day") })] });',
    ),
  );
  expect(await bot.say("!hi")).toEqual(["GOOD DAY"]);
});

test("the language comes from the first source of the order that has one", async () => {
  const bot = await startBot("languages", { failOnError: false });
  const { ada } = bot.users;
  const thread = bot.guild.addThread(bot.channels.general, "thread", bot.users.owner);
  bot.world.locales.set(ada.id, "ja");
  const seen = [await bot.say("!which"), await slashText(bot, "which", {}, { as: ada })];
  for (const line of ["!set user German", "!set guild fr", "!set channel pt_br", "!favour ru", "!favour nonsense"]) {
    await bot.say(line, { as: ada });
    seen.push(await slashText(bot, "which", {}, { as: ada }));
  }
  expect(seen.flat()).toEqual(["en", "ja", "de", "fr", "pt-BR", "ru", "pt-BR"]);
  expect(bot.errors("language-failed")[0].error.message).toContain('"nonsense"');

  await bot.restart();
  const elsewhere = [thread, bot.channels["off-topic"]].map((channel) => ({ channel }));
  elsewhere.push({ channel: bot.world.dm(ada), as: ada });
  const said = [];
  for (const where of elsewhere) said.push(...(await bot.say("!which", where)));
  await bot.say("!set channel off");
  expect([...said, ...(await bot.say("!which"))]).toEqual(["pt-BR", "fr", "de", "fr"]);
});

test("catalogues have plurals and fall back, and edgecog's own words follow, with no translator", async () => {
  const bot = await startBot("languages");
  const said = [];
  for (const [code, times] of [
    ["en", 0],
    ["en", 1200],
    ["es-419", 1],
    ["es-AR", 2],
    ["ru", 22],
    ["ru", 5],
    ["ja", 1],
  ]) {
    await bot.say(`!set guild ${code}`);
    said.push(...(await bot.say(`!greet ${times}`)));
  }
  expect(said.map((text) => text.replace(" here. Only in English.", ""))).toEqual([
    "Hello, ada! No coins",
    "Hello, ada! 1,200 coins",
    "¡Qué tal, ada! 1 moneda",
    "¡Hola, ada! 2 monedas",
    "Hello, ada! 22 монеты",
    "Hello, ada! 5 монет",
    "Hello, ada! 1 coin",
  ]);

  await bot.say("!set guild es");
  const [{ embeds }] = await bot.ask("!help greet");
  expect(embeds[0].description).toBe("Saluda.\n\n**Argumentos**\n`times` un número entero\n`size` `big` o `small`");
  const [page] = await bot.ask("!pages");
  expect(flatten(page.components).flatMap(({ label }) => label ?? [])).toEqual([
    "Primera",
    "Anterior",
    "1/2",
    "Siguiente",
    "Última",
  ]);
  expect((await bot.click("Siguiente", { as: bot.users.ada })).messages[0].content).toBe("Eso no es para ti.");

  const channel = bot.world.dm(bot.users.owner);
  await bot.say("!set user it", { channel });
  expect(await bot.say("!set guild es", { channel })).toEqual(["Solo in un server."]);

  const registered = Object.fromEntries(bot.discord.interactions.commands.list().map((item) => [item.name, item]));
  expect(registered.help.description_localizations).toMatchObject({ de: "Zeigt, was ich kann." });
  expect(registered.greet).toMatchObject({
    name_localizations: { "es-ES": "saludar", "es-419": "saludar" },
    description_localizations: { "es-ES": "Saluda." },
    options: [
      { name_localizations: { "es-ES": "veces" }, description_localizations: { fr: "un nombre entier" } },
      { choices: [{ value: "big", name_localizations: { "es-ES": "grande" } }, { value: "small" }] },
    ],
  });
});

test("every kind of text is translated, in one batch for a message, and ids and values are not", async () => {
  const { bot, translator } = await startTranslated();
  const [rich] = await bot.ask("!rich");
  expect(rich).toMatchObject({
    content: "LOOK",
    embeds: [
      {
        title: "TITLE",
        url: "https://example.com/a",
        fields: [{ name: "NAME", value: "VALUE" }],
        footer: { text: "FOOT" },
      },
    ],
    components: [
      { components: [{ custom_id: "go", label: "GO ON" }] },
      { components: [{ custom_id: "pick", placeholder: "PICK ONE", options: [{ label: "RED", value: "red" }] }] },
    ],
  });
  expect(translator.asked).toHaveLength(1);
  await bot.click("go");
  expect(bot.said().at(-1)).toBe("GONE");

  const form = await bot.slash("form");
  expect(form.modal).toMatchObject({
    title: "ABOUT",
    components: [{ label: "YOUR AGE", component: { custom_id: "age", value: "ten" } }],
  });
  expect((await bot.interact((app) => app.submit(form, { age: "six" }))).messages[0].content).toBe("GOT SIX");

  await bot.say("!hook");
  expect(
    bot.world.messages
      .in(bot.channels.general.id)
      .slice(-2)
      .map(({ content }) => content),
  ).toEqual(["HOOK EDITED", "BY API"]);
  expect(JSON.stringify(bot.discord.calls.map(({ body }) => body))).toContain("FROM A HOOK");
  expect(JSON.stringify(bot.discord.calls.map(({ body }) => body))).not.toContain('"translate"');

  // The language is that of the place where a message goes.
  translator.translate = (text, to) => `${text} in ${to}`;
  await bot.say("!set user fr");
  await bot.say("!target");
  expect([await bot.say("!dm"), await bot.skip(HOUR)]).toEqual([["in private in fr"], ["the news in es"]]);
  await bot.say("!edit");
  await bot.slash("edit");
  expect(bot.said().slice(-2)).toEqual(Array(2).fill("working in es\nfinished in es"));
});

test("each kind can be switched off", SIMULATED, async () => {
  const off = (...kinds) => ({ KINDS: JSON.stringify(Object.fromEntries(kinds.map((kind) => [kind, false]))) });
  const { bot } = await startTranslated(off("embeds", "menus", "edits", "webhooks", "modals"));
  const texts = ({ content, embeds, components }) => [
    content,
    embeds[0].title,
    ...components.map(({ components: [item] }) => item.label ?? item.placeholder),
  ];
  expect(texts((await bot.ask("!rich"))[0])).toEqual(["LOOK", "title", "GO ON", "pick one"]);
  await bot.say("!edit");
  await bot.say("!hook");
  expect(
    bot.world.messages
      .in(bot.channels.general.id)
      .map(({ content }) => content)
      .slice(-4),
  ).toEqual(["WORKING\nfinished", "!hook", "hook edited", "BY API"]);
  expect((await bot.slash("form")).modal.title).toBe("about");

  await bot.restart(off("messages", "buttons"));
  expect([await bot.say("!say hi"), texts((await bot.slash("rich")).messages[0])]).toEqual([
    ["hi"],
    ["LOOK", "TITLE", "go on", "PICK ONE"],
  ]);
  await bot.restart(off("interactions"));
  expect([await bot.say("!say hi"), await slashText(bot, "say", { text: "hi" })]).toEqual([["HI"], ["hi"]]);
});

test(
  "what a catalogue gave or the handler kept is left alone, also after a sleep and a restart",
  SIMULATED,
  async () => {
    const { bot } = await startTranslated();
    const said = [];
    for (const line of ["!greet 2", "!span", "!which", "!fail 0", "!fail 1", "!later"])
      said.push(...(await bot.say(line)));
    await bot.restart();
    expect([...said, ...(await bot.skip(HOUR))]).toEqual([
      "¡Hola, ada! 2 monedas HERE. ONLY IN ENGLISH.",
      "MEET Red Hat TODAY",
      "es",
      "`0` no sirve para `n`: TOO SMALL\nUso: `!fail <n>`",
      "NOT 1 NOW",
      "WAIT",
      "¡Hola, sam! DONE",
    ]);
    const [question] = await bot.ask("!sure");
    expect([question.content, ...flatten(question.components).flatMap(({ label }) => label ?? [])]).toEqual([
      "NO WAY BACK. SURE?",
      "Sí",
      "No",
    ]);
    const [{ embeds }] = await bot.ask("!help");
    expect(embeds[0]).toMatchObject({
      title: "Comandos",
      description: expect.stringContaining("`!help` Muestra lo que sé hacer."),
    });

    // edgecog has no Japanese, so its English goes to the translator.
    await bot.say("!set guild ja");
    expect(await bot.say("!fail")).toEqual(["`n` IS MISSING: IT SHOULD BE A WHOLE NUMBER.\nUSAGE: `!fail <n>`"]);
  },
);

test.each([
  ["adds a message", "on", { VERSION: "2" }, ["preface", "end y más"]],
  ["removes one", "on", { VERSION: "3" }, ["end y más"]],
  ["rewords one", "on", { VERSION: "4" }, ["end y más"]],
  ["sets up the translator", "", { TRANSLATOR: "on" }, ["end y más"]],
])("a sleeping run goes on after a deploy that %s", SIMULATED, async (_, TRANSLATOR, env, expected) => {
  const { bot, translator } = await startTranslated({ TRANSLATOR });
  translator.translate = (text) => `${text.replaceAll("gamma", "gamma!")} y más`;
  await bot.say("!diary");
  await bot.restart(env);
  expect(await bot.skip(HOUR)).toEqual(expected);
});

test("text that grows is split or fits its page, and messages keep their order", async () => {
  const { bot, translator } = await startTranslated();
  translator.translate = (text) => `${text} y más`;
  const parts = await bot.say("!long");
  expect([parts.length, parts.join("\n").match(/long y más/g).length]).toEqual([2, 60]);
  await bot.say("!pages");
  await bot.click("Siguiente");
  expect(bot.said().at(-1)).toMatch(/^(line \d+ of a text that is long y más\n?){40,}$/);

  const others = Promise.withResolvers();
  translator.translate = async (text) => {
    if (text === "three") others.resolve();
    if (text === "slow one") await others.promise.then(() => bot.worker.status());
    return text.toUpperCase();
  };
  expect(await bot.say("!order")).toEqual(["SLOW ONE", "123", "raw", "THREE"]);
});

test("translations are cached through a restart, within the bound", SIMULATED, async () => {
  const { bot, translator } = await startTranslated({ CACHE: "4" });
  await bot.say("!say good day");
  await bot.restart();
  expect([await bot.say("!say **good day**"), translator.asked]).toEqual([["**GOOD DAY**"], [["good day"]]]);
  await bot.say("!long");
  translator.asked.length = 0;
  await bot.say("!long");
  expect(translator.asked.flat().length).toSatisfy((count) => count >= 56 && count < 60);
});

test(
  "a translator that fails or is slow means the original, in time for a modal, and is given a rest",
  SIMULATED,
  async () => {
    const { bot, translator } = await startTranslated();
    const late = Promise.withResolvers();
    translator.translate = (text) => late.promise.then(() => text.toUpperCase());
    const form = await bot.slash("form");
    expect(form.modal.title).toBe("about");

    await bot.restart({ TIMEOUT: "300" });
    expect(await bot.say("!say slow")).toEqual(["slow"]);
    late.resolve();
    await expect.poll(() => bot.say("!say slow")).toEqual(["SLOW"]);

    await bot.restart({ TIMEOUT: "15000" });
    translator.asked.length = 0;
    translator.translate = () => 7;
    const said = [];
    for (const word of ["a", "b", "c", "d", "slow"]) said.push(...(await bot.say(`!say ${word}`)));
    expect([said, translator.asked.flat()]).toEqual([
      ["a", "b", "c", "d", "SLOW"],
      ["a", "b", "c"],
    ]);
    expect(bot.errors("translation-failed").at(-1).error.message).toContain("as many strings");
    translator.translate = () => "hola @everyone";
    await bot.skip(31_000);
    expect([await bot.say("!say e"), translator.asked.at(-1)]).toEqual([["e"], ["e"]]);
  },
);

test("in the example bot, !language es holds through a restart, and needs no translator", SIMULATED, async () => {
  const bot = await startBot();
  const { id } = bot.channels["off-topic"];
  expect(await bot.say("!language es", { as: bot.users.mod })).toEqual(["You need the permission Manage Server."]);
  expect(await bot.say("!language es")).toEqual(["El idioma de este servidor es 🇪🇸 español (`es`)."]);
  await bot.restart();
  expect(await bot.say("!ban")).toEqual([
    "Falta `members`: debe ser un miembro de este servidor o un usuario.\nUso: `!ban <members…> [days=0] [reason…]`",
  ]);
  expect((await bot.say("!language elvish"))[0]).toMatch(/^No conozco el idioma `elvish`/);
  expect((await bot.say(`!language <#${id}> Deutsch`))[0]).toContain(`En <#${id}> es 🇩🇪 Deutsch`);
  expect((await bot.say("!ban", { channel: bot.channels["off-topic"] }))[0]).toMatch(/^`members` fehlt/);
  expect(await bot.say("!language off")).toEqual(["This server's language is 🇺🇸 English (`en`)."]);
  expect(bot.fetched).toEqual([]);
});
