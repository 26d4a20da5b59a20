import { createBot, type Env, help, inlineCode } from "edgecog";
import { apertium, i18n, libreTranslate, type Translator, workersAi } from "edgecog/i18n";
import found from "./extensions/_index.ts";
import { words } from "./words.ts";

declare module "edgecog" {
  interface Env {
    AI?: Ai;
    LIBRETRANSLATE_URL?: string;
    LIBRETRANSLATE_API_KEY?: string;
    APERTIUM_URL?: string;
  }
}

/**
 * Returns whichever translator is set up. Without one, edgecog's own texts and those of words.ts still follow the
 * language.
 */
function translator({ AI, LIBRETRANSLATE_URL, LIBRETRANSLATE_API_KEY, APERTIUM_URL }: Env): Translator | undefined {
  if (LIBRETRANSLATE_URL) return libreTranslate({ url: LIBRETRANSLATE_URL, apiKey: LIBRETRANSLATE_API_KEY });
  return APERTIUM_URL ? apertium({ url: APERTIUM_URL }) : AI && workersAi(AI);
}

const { economy, ...others } = found;

const bot = createBot({
  prefix: "!",
  i18n: i18n({ order: ["channel", "guild", "locale"], catalogues: [words], translator }),
  extensions: [help(), economy({ reward: 100 }), ...Object.values(others)],
  async onFailure(ctx, { handler, outcome, message, count, runId, guildId }) {
    const { owner, team } = await ctx.api.applications.getCurrent();
    const { id } = await ctx.api.users.createDM(team?.owner_user_id ?? owner?.id ?? "");
    const times = count > 1 ? `, ${count} times` : "";
    const where = guildId ? `, ${count > 1 ? "last " : ""}in the server ${guildId}` : "";
    const news = `${inlineCode(handler)}: ${outcome}${times}${where}. ${inlineCode(message)}`;
    await ctx.send(id, {
      content: runId ? `${news}\nSee ${inlineCode(`edgecog runs show ${runId}`)}.` : news,
      translate: false,
    });
  },
});

export const Scope = bot.Scope;
export default bot.worker;
