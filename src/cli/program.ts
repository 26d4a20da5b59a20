import { resolve } from "node:path";
import { Command, CommanderError, InvalidArgumentError, Option } from "commander";
import { Fatal } from "../../gateway-bridge/fatal.ts";
import { hintOnEnvironment } from "../../gateway-bridge/node/env-files.ts";
import { escapeControls } from "../dev/session/escape-controls.ts";
import { PLANS } from "../dev/stack/plans.ts";
import { chooseEnvironment } from "./environment.ts";
import { needNewNode, needWrangler } from "./needs.ts";
import { addOperating } from "./operate/commands.ts";
import { MANIFEST } from "./own-package.ts";

// Each command imports its code on demand, so that `init` runs on Node 20, and `bridge` runs without wrangler.

const EXIT_CODES = `
Exit codes:
  0   done
  1   it failed, or doctor found a fault
  2   the command line is wrong
  78  a setting or the installation needs a fix`;

const config = (): Option =>
  new Option("-c, --config <path>", "wrangler.toml or wrangler.jsonc (default: the nearest)");

function toPort(text: string): number {
  if (/^\d{1,5}$/.test(text) && Number(text) <= 65_535) return Number(text);
  throw new InvalidArgumentError("Give a whole number up to 65535.");
}

/**
 * Resolves a path against the folder in which the user typed the command. npm runs scripts in the project's root, and
 * puts the user's folder in INIT_CWD.
 */
const fromCaller = (path: string): string => resolve(process.env.INIT_CWD ?? ".", path);

function define(): Command {
  const program = new Command("edgecog")
    .description("Discord bots on Cloudflare Workers.")
    .version(MANIFEST.version)
    .exitOverride()
    .showHelpAfterError("Add --help to see how it is used.")
    .addHelpText("afterAll", EXIT_CODES)
    .option("-e, --env <name>", "one of wrangler's environments, with its own .env.<name> (default: CLOUDFLARE_ENV)")
    .configureHelp({ showGlobalOptions: true })
    .hook("preAction", (root, command) => {
      if (["init", "extensions"].includes(command.name())) return;
      needNewNode();
      chooseEnvironment(root.opts().env, command.opts().config);
    });

  program
    .command("init")
    .description("make a small bot in a folder, and install what it needs")
    .argument("<dir>", "the folder; no file in it is overwritten")
    .option("--no-install", "only write the files")
    .addOption(
      new Option("--bridge <kind>", "where Discord's gateway is held: on Cloudflare, or on a machine of your own")
        .choices(["hosted", "node"])
        .default("hosted"),
    )
    .action(async (dir, options) => (await import("./init/init.ts")).init(dir, options));

  program
    .command("dev")
    .description("chat with the bot in a local Discord; input can be piped")
    .option("--web", "chat in the playground, in a browser")
    .addOption(new Option("--port <number>", "the playground's port").argParser(toPort).implies({ web: true }))
    .addOption(new Option("--live", "run against real Discord, with DISCORD_TOKEN").conflicts(["web", "port"]))
    .addOption(new Option("--plan <name>", "refuse what that plan of Cloudflare's refuses").choices(PLANS))
    .option(
      "--state <dir>",
      "keep the bot's data and clock there (default: thrown away; with --live, .edgecog/live)",
      fromCaller,
    )
    .addOption(config())
    .action(async (options) => {
      needWrangler();
      await (await import("./dev.ts")).dev(options);
    });

  program
    .command("deploy")
    .description("put the bot on Cloudflare, set its secrets, wait until it is connected, and print its invite address")
    .argument("[wrangler-options...]", "after --, further options for `wrangler deploy`")
    .option("--dry-run", "only build it, and say what would be done; needs no account, token or network")
    .addOption(config())
    .addHelpText("after", "\nIt needs DISCORD_TOKEN, from the environment or .env. It is safe to run again.")
    .action(async (more, options) => {
      needWrangler();
      await (await import("./deploy/deploy.ts")).deploy({ ...options, more });
    });

  program
    .command("serve")
    .description("run the bot for good on this machine, on workerd with its data on disk")
    .option("--state <dir>", "keep the bot's data there (default: .edgecog/serve)", fromCaller)
    .addOption(
      new Option("--port <number>", "the port of /health and the bot's routes").argParser(toPort).default(8787),
    )
    .option("--host <address>", "the address to listen on", "127.0.0.1")
    .addOption(config())
    .addHelpText("after", "\nIt needs DISCORD_TOKEN, from the environment or .env.")
    .action(async (options) => {
      needWrangler();
      process.exitCode = await (await import("./serve/serve.ts")).serve(options);
    });

  program
    .command("bridge")
    .description("hold Discord's gateway, and forward its events to the deployed Worker")
    .addHelpText(
      "after",
      "\nIt needs DISCORD_TOKEN, BRIDGE_SECRET and WORKER_URL, from the environment, .env or .dev.vars.",
    )
    .action(async () => void (await import("../../gateway-bridge/main.ts")));

  program
    .command("sync")
    .description("show how Discord's slash commands differ from the bot's, and mend that")
    .option("--dry-run", "only show the difference")
    .option("--local", "take them from the code here (default: from the Worker at WORKER_URL, if that is set)")
    .addOption(config())
    .action(async (options) => (await import("./sync.ts")).sync(options));

  program
    .command("invite")
    .description("print the address that adds the bot to a server, with the permissions that its checks ask for")
    .addOption(config())
    .action(async (options) => (await import("./invite.ts")).invite(options));

  program
    .command("doctor")
    .description("check Discord's settings, the deployed Worker and the bridge, and name the fix for each fault")
    .action(async () => (await import("./doctor/doctor.ts")).doctor());

  addOperating(program, (command) =>
    command
      .option(
        "--state <dir>",
        "act on the data that `edgecog dev` keeps there (default: on the Worker at WORKER_URL)",
        fromCaller,
      )
      .addOption(config()),
  );

  program
    .command("extensions")
    .description("list a folder's extensions in its _index.ts, for wrangler's [build] command")
    .argument("<dir>", "such as src/extensions")
    .action(async (dir) => (await import("./extensions.ts")).listExtensions(dir));
  return program;
}

export async function run(argv: string[]): Promise<void> {
  try {
    await define().parseAsync(argv);
  } catch (error) {
    if (error instanceof CommanderError) process.exitCode = error.exitCode === 0 ? 0 : 2;
    else {
      console.error(error instanceof Error ? escapeControls(error.message + hintOnEnvironment(error)) : error);
      process.exitCode = error instanceof Fatal ? error.exitCode : 1;
      process.stdin.destroy();
    }
  }
}
