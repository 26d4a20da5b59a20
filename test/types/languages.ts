import { type Context, createBot, type RouteEnv } from "edgecog";
import { catalogue, findLanguage, i18n, type Language, workersAi } from "edgecog/i18n";
import { Hono } from "hono";

declare const ctx: Context;
declare const ai: Ai;

const words = catalogue(
  "en",
  { bye: "Bye.", hello: "Hello, {name}!", coins: { one: "{who} has a coin", other: "{who} has {count} coins" } },
  { es: { bye: "Adiós.", "/ban.name": "vetar" } },
);
// @ts-expect-error A translation has only the default language's keys.
catalogue("en", { bye: "Bye." }, { es: { ciao: "Adiós." } });

const t = await words.for(ctx);
t("bye") satisfies string;
t("hello", { name: "ada" });
t("coins", { who: "ada", count: 2 });
// @ts-expect-error No such key.
t("ciao");
// @ts-expect-error It needs a name.
t("hello");
// @ts-expect-error It has no such parameter.
t("hello", { nom: "ada" });
// @ts-expect-error A plural needs a count.
t("coins", { who: "ada" });
// @ts-expect-error A count is a number.
t("coins", { who: "ada", count: "2" });

findLanguage("es") satisfies Language | undefined;
createBot({ extensions: [], i18n: i18n({ catalogues: [words], translator: () => workersAi(ai) }) });
// @ts-expect-error The options go through i18n().
createBot({ extensions: [], i18n: { language: "es" } });
// @ts-expect-error edgecog has no such words.
i18n({ phrases: { it: { "error.nope": "No." } } });

new Hono<RouteEnv>().get("/", (c) => c.text((c.env.ctx satisfies Context).botId));
