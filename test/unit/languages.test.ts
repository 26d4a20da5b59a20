import { once } from "node:events";
import { createServer } from "node:http";
import { text } from "node:stream/consumers";
import { arg, command, createBot, extension } from "edgecog";
import { apertium, catalogue, findLanguage, i18n, libreTranslate, workersAi } from "edgecog/i18n";
import { expect, onTestFinished, test } from "vitest";
import { paramsOf } from "../../src/i18n/entries.ts";
import { servingCodes } from "../../src/i18n/languages.ts";
import { GERMAN } from "../../src/i18n/phrases/de.ts";
import { SPANISH } from "../../src/i18n/phrases/es.ts";
import { FRENCH } from "../../src/i18n/phrases/fr.ts";
import { ENGLISH } from "../../src/text/index.ts";

test.each([
  ["es", "es", "🇪🇸"],
  [" ES_419 ", "es-419", undefined],
  ["Spanish", "es", "🇪🇸"],
  ["espanol", "es", "🇪🇸"],
  ["FRANÇAIS", "fr", "🇫🇷"],
  ["deu", "de", "🇩🇪"],
  ["日本語", "ja", "🇯🇵"],
  ["русский", "ru", "🇷🇺"],
  ["Thai", "th", "🇹🇭"],
  ["brazilian portuguese", "pt-BR", "🇧🇷"],
  ["en-gb", "en-GB", "🇬🇧"],
  ["zh-TW", "zh-TW", "🇹🇼"],
  ["Basque", "eu", undefined],
  ["Esperanto", "eo", undefined],
])("%j is the language %s", (given, code, flag) => expect(findLanguage(given)).toMatchObject({ code, flag }));

test.each(["", " ", "!?", "xx", "und", "off", "es-", "es-XY", "klingonese", "a".repeat(5000), "__proto__"])(
  "%j is no language",
  (given) => expect(findLanguage(given)).toBeUndefined(),
);

test("a language has its name in English and in itself", () =>
  expect(findLanguage("de")).toEqual({ code: "de", name: "German", nativeName: "Deutsch", flag: "🇩🇪" }));

test.each([
  ["es-419", ["es-419", "es", "es-ES"]],
  ["pt", ["pt-BR"]],
  ["zh-TW", ["zh-Hant"]],
  ["zh-CN", ["zh"]],
  ["no", ["nb"]],
  ["it", []],
])("a reader of %s is served by %j", (code, expected) =>
  expect(servingCodes(code, ["es-ES", "es", "es-419", "pt-BR", "zh", "zh-Hant", "nb"])).toEqual(expected),
);

test.each(Object.entries({ SPANISH, FRENCH, GERMAN }))(
  "%s has the keys and parameters of the English",
  (_, phrases) => {
    const shape = (all) => Object.fromEntries(Object.entries(all).map(([key, entry]) => [key, paramsOf(entry).sort()]));
    const { verbatim: _verbatim, ...english } = ENGLISH;
    expect(shape(phrases)).toEqual(shape(english));
  },
);

const botWith = (es) => () => {
  const commands = ["ban", "kick"].map((name) =>
    command({ name, slash: true, args: { who: arg.user(), why: arg.string() }, run() {} }),
  );
  createBot({
    i18n: i18n({ catalogues: [catalogue("en", {}, { es })] }),
    extensions: [extension({ name: "mod", commands })],
  });
};

test.each([
  [() => catalogue("english", {}), /"english".*such as "es"/],
  [() => catalogue("en", { a: "A" }, { es: { b: "B" } }), /"b" in es is not a key/],
  [() => catalogue("en", { a: "{name}" }, { es: { a: "{nombre}" } }), /"a" in es needs \{nombre\}/],
  [() => catalogue("en", { a: { one: "A" } }), /neither text nor a plural/],
  [() => i18n({ phrases: { it: { "error.cooldown": "{quando}" } } }), /needs \{quando\}/],
  [() => i18n({ order: ["server"] }), /"server"/],
  [() => i18n({ translate: { embed: false } }), /"embed"/],
  [() => i18n({ cacheSize: 100_001 }), /up to 100000/],
  [() => i18n({ timeout: "21s" }), /20 seconds/],
  [() => workersAi(undefined), /\[ai\]/],
  [() => apertium({ url: "localhost:2737" }), /no URL/],
  [botWith({ "/bam.name": "x" }), /Did you mean "\/ban.name"/],
  [botWith({ "/ban.name": "dos palabras" }), /"ban" in es-.*1 to 32 letters/],
  [botWith({ "/ban.description": "x".repeat(101) }), /1 to 100 characters/],
  [botWith({ "/ban.name": "kick" }), /another is named kick/],
  [botWith({ "/ban.who.name": "why", "/ban.why.name": "motivo" }), /default name of another option/],
])("a mistake is refused at start-up: %#", (define, message) => expect(define).toThrow(message));

async function serve(answer) {
  const requests = [];
  const server = createServer(async (request, response) => {
    requests.push({ url: request.url, type: request.headers["content-type"], body: await text(request) });
    response.writeHead(answer.status ?? 200).end(JSON.stringify(answer.body));
  });
  await once(server.listen(0, "127.0.0.1"), "listening");
  onTestFinished(() => server.close().closeAllConnections());
  return { url: `http://127.0.0.1:${server.address().port}`, requests };
}

const call = (to) => ({ from: "en-US", to, signal: new AbortController().signal });

test("LibreTranslate gets a batch, with its own codes, and its error is told without the key", async () => {
  const answer = { body: { translatedText: ["uno", "dos"] } };
  const { url, requests } = await serve(answer);
  const translate = libreTranslate({ url: `${url}/lt/`, apiKey: "s3cret" });
  for (const to of ["es-419", "zh-TW", "pt-BR", "no"])
    expect(await translate(["one", "two"], call(to))).toEqual(["uno", "dos"]);
  expect(requests[0]).toMatchObject({ url: "/lt/translate", type: "application/json" });
  expect(requests.map(({ body }) => JSON.parse(body))).toEqual(
    ["es", "zt", "pb", "nb"].map((target) => ({
      q: ["one", "two"],
      source: "en",
      target,
      format: "text",
      api_key: "s3cret",
    })),
  );
  Object.assign(answer, { status: 403, body: { error: "Invalid API key" } });
  await expect(translate(["one"], call("es"))).rejects.toThrow(/^LibreTranslate answered 403: Invalid API key\.$/);
});

test("Workers AI gets each text with plain language codes", async () => {
  const calls = [];
  const ai = { run: async (...args) => ({ translated_text: `${calls.push(args)}` }) };
  expect(await workersAi(ai)(["one", "two"], call("pt-BR"))).toEqual(["1", "2"]);
  expect(calls[1]).toEqual(["@cf/meta/m2m100-1.2b", { text: "two", source_lang: "en", target_lang: "pt" }]);
});
