import { DiscordAPIError, RequestMethod } from "@discordjs/rest";
import { ApplicationCommandType, Routes } from "discord-api-types/v10";
import { forGuild } from "../../protocol/index.ts";
import { fingerprint, Sequence } from "../../values/index.ts";
import { now } from "../platform/clock.ts";
import { messageOf } from "../platform/log.ts";
import type { Feature } from "../scope/feature.ts";
import type { Scope } from "../scope/scope.ts";

const GLOBAL = "global";
/**
 * How long after Discord has refused a list of commands the same list is sent again. Discord allows only 200 new
 * commands a day.
 */
const REFUSED_MS = 3_600_000;
/**
 * Discord's error code when a new list of commands omits the Entry Point command that launches the app's Activity. The
 * bot's code does not define that command, so it is fetched and added to the list.
 */
const DROPS_ENTRY_POINT = 50240;

/**
 * The setting "registered": a fingerprint of each list of commands that Discord was last sent, keyed by `GLOBAL` or a
 * guild's id. This is a stored format.
 */
type RegisteredSetting = Record<string, { digest: string; retryAt?: number }>;

/** Keeps Discord's list of the bot's commands the same as the deployed code's. */
export class Registration implements Feature {
  readonly #scope: Scope;
  readonly #syncs = new Sequence();

  constructor(scope: Scope) {
    this.#scope = scope;
  }

  isBusy(): boolean {
    return !this.#syncs.isIdle;
  }

  async tick(): Promise<void> {
    await this.sync();
  }

  /**
   * Sends Discord the lists of commands that have changed. It does not reject, and returns the reason if a request has
   * failed.
   */
  sync({ retriesRefused = false }: { retriesRefused?: boolean } = {}): Promise<string | undefined> {
    // This sync waits for any sync under way, which may have read the definitions before they changed.
    return this.#syncs.add(() => this.#sync(retriesRefused ? Number.POSITIVE_INFINITY : now()));
  }

  /**
   * Sends the lists of commands that have changed, and any list that Discord has refused whose retry is due by `time`.
   * Returns the reason if a request has failed.
   */
  async #sync(time: number): Promise<string | undefined> {
    let failure: string | undefined;
    const { registry, env, db } = this.#scope;
    const { devGuilds = [] } = registry.options;
    const definitions = registry.slashDefinitions;
    const targets = devGuilds.length > 0 ? devGuilds : [GLOBAL];
    // A bot that never had slash commands leaves alone the commands that something else has registered.
    const wanted = definitions.length === 0 ? [] : targets;
    const registered = (): RegisteredSetting => db.get("registered") ?? {};
    for (const target of new Set([...wanted, ...Object.keys(registered())])) {
      const all = wanted.includes(target) ? definitions : [];
      const body = target === GLOBAL ? all : all.map(forGuild);
      const digest = fingerprint(JSON.stringify([env.DISCORD_API_URL, env.DISCORD_APPLICATION_ID, body]));
      const { [target]: last, ...others } = registered();
      if (last?.digest === digest && !(last.retryAt && last.retryAt <= time)) continue;
      try {
        await this.#put(target, body);
        db.set("registered", body.length > 0 ? { ...others, [target]: { digest } } : others);
      } catch (error) {
        this.#scope.report("registration-failed", error, { target });
        failure = messageOf(env, error);
        if (error instanceof DiscordAPIError)
          db.set("registered", { ...others, [target]: { digest, retryAt: now() + REFUSED_MS } });
      }
    }
    return failure;
  }

  async #put(target: string, body: object[]): Promise<void> {
    const { env, discord } = this.#scope;
    const own = async (): Promise<string> =>
      ((await discord.request({ method: RequestMethod.Get, fullRoute: Routes.currentApplication() })) as { id: string })
        .id;
    const id = env.DISCORD_APPLICATION_ID?.trim() || (await own());
    const fullRoute = target === GLOBAL ? Routes.applicationCommands(id) : Routes.applicationGuildCommands(id, target);
    const put = (more: object[]): Promise<unknown> =>
      discord.request({ method: RequestMethod.Put, fullRoute, body: [...body, ...more] });
    await put([]).catch(async (error: unknown) => {
      if (!(error instanceof DiscordAPIError && error.code === DROPS_ENTRY_POINT)) throw error;
      const query = new URLSearchParams({ with_localizations: "true" });
      const all = (await discord.request({ method: RequestMethod.Get, fullRoute, query })) as { type: number }[];
      return put(all.filter(({ type }) => type === ApplicationCommandType.PrimaryEntryPoint));
    });
  }
}
