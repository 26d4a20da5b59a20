import { ApplicationCommandType, Routes } from "discord-api-types/v10";
import { Fatal, reasonOf } from "../../gateway-bridge/fatal.ts";
import { readEnvironment } from "../../gateway-bridge/node/env-files.ts";
import { readWorkerUrl } from "../../gateway-bridge/settings.ts";
import { escapeControls } from "../dev/session/escape-controls.ts";
import { forGuild } from "../protocol/index.ts";
import { logIn } from "./application.ts";
import { differences } from "./command-diff.ts";
import { NO_SCOPE, OTHER_TOKEN, reportOfCode, reportOfWorker } from "./report.ts";

export async function sync({
  dryRun,
  local,
  config,
}: {
  dryRun?: boolean;
  local?: boolean;
  config?: string;
}): Promise<void> {
  const env = readEnvironment();
  const { rest, token, application } = await logIn(env);
  const url = !local && !config && env.WORKER_URL?.trim() ? readWorkerUrl(env) : undefined;
  const report = await (url ? reportOfWorker(url, token) : reportOfCode(config));
  if (!report) throw new Fatal(OTHER_TOKEN);
  if (!report.scope) throw new Fatal(NO_SCOPE);
  const { commands } = report.scope;
  console.error(`Comparing Discord's commands with those of ${url ?? "the code here"}.`);

  for (const guildId of report.devGuilds.length > 0 ? report.devGuilds : [undefined]) {
    const label = guildId ? `Guild ${guildId}` : "Global";
    const route = guildId
      ? Routes.applicationGuildCommands(application.id, guildId)
      : Routes.applicationCommands(application.id);
    const refused = (error: unknown): never => {
      throw new Fatal(
        `${label}: Discord refused (${reasonOf(error)}).${guildId ? " Check `devGuilds`, and that the bot is in that guild." : ""}`,
        1,
      );
    };
    const query = new URLSearchParams({ with_localizations: "true" });
    const registered = (await rest.get(route, { query }).catch(refused)) as { type: number }[];
    // An activity's entry point command is kept in the new list. The bot does not define it, but Discord refuses a list
    // that drops it.
    const entryPoints = registered.filter(({ type }) => type === ApplicationCommandType.PrimaryEntryPoint);
    const body = [...(guildId ? commands.map(forGuild) : commands), ...entryPoints];
    const lines = differences(registered, body);
    if (lines.length > 0) console.log(escapeControls([`${label}:`, ...lines].join("\n")));
    if (lines.length > 0 && !dryRun) await rest.put(route, { body }).catch(refused);
    if (lines.length === 0) console.log(`${label}: up to date.`);
    else console.log(dryRun ? "Nothing was changed." : "Discord has them now.");
  }
}
