import { existsSync } from "node:fs";
import { type Command, InvalidArgumentError, Option } from "commander";
import type { Subject } from "../../protocol/index.ts";
import { isSnowflake } from "../../values/snowflake.ts";

function toId(text: string): string {
  if (isSnowflake(text)) return text;
  throw new InvalidArgumentError("Give an id, which Discord copies in Developer Mode.");
}

function toFile(path: string): string {
  if (existsSync(path)) return path;
  throw new InvalidArgumentError("There is no such file.");
}

function subjectOf({ user, guild }: { user?: string; guild?: string }): Subject | undefined {
  if (user) return { userId: user };
  return guild ? { guildId: guild } : undefined;
}

function toVersion(text: string): number {
  if (/^\d{1,9}$/.test(text)) return Number(text);
  throw new InvalidArgumentError("Give the version's number, as `edgecog pushed list` has it.");
}

/** Adds the commands `data`, `runs`, `push` and `pushed`. `target` adds the options that choose the bot to act on. */
export function addOperating(program: Command, target: (command: Command) => Command): void {
  const whose = (command: Command, what: string): Command =>
    command
      .addOption(new Option("--user <id>", `${what} what it has of this user`).argParser(toId).conflicts("guild"))
      .addOption(new Option("--guild <id>", `${what} what it has of this guild`).argParser(toId));

  const data = program.command("data").description("back up, restore, bring in and erase what the bot has stored");
  whose(target(data.command("export")), "only")
    .description("write all that the bot has stored to a file, while it runs; run it again to go on after a cut")
    .argument("<file>", "a new file, for JSON Lines")
    .option("--objects <file>", "also look in the Durable Objects whose ids this file has", toFile)
    .action(async (file, options) =>
      (await import("./export.ts")).exportData(file, { ...options, only: subjectOf(options) }),
    );
  target(data.command("import"))
    .description("restore an export, or with --store bring in another bot's CSV or JSON; it is safe to run again")
    .argument("<file>", "it is checked whole before anything is written", toFile)
    .option("--overwrite", "replace data that is there")
    .option("--dry-run", "only check it, and say how many rows it would write")
    .option("--store <name>", "the store that the file has values for")
    .option("--guild <id>", "with --store: the guild that they are of", toId)
    .option("--column <name>", "with --store: the column that has them")
    .option("--path <path>", "with --store: the part of a JSON file that has them, such as data.users")
    .action(async (file, options, command) => {
      if (options.store) return (await import("./import-store.ts")).importStore(file, options);
      if (options.guild || options.column || options.path)
        command.error("error: --guild, --column and --path need --store");
      await (await import("./import.ts")).importData(file, options);
    });
  whose(target(data.command("erase")), "erase")
    .description("remove a user's or a guild's data from every scope and from the bridge")
    .option("--yes", "do it; without this, it only says what would go")
    .action(async (options, command) =>
      (await import("./erase.ts")).eraseData(
        subjectOf(options) ?? command.error("error: give --user or --guild"),
        options,
      ),
    );

  const runs = program.command("runs").description("see and mend the runs that sleep, have stalled or were given up");
  const one = (name: string, description: string): Command =>
    target(runs.command(name)).description(description).argument("<id>", "as `runs list` has it");
  target(runs.command("list"))
    .description("list them, in every scope")
    .option("--stuck", "only those that have stalled or were given up")
    .action(async (options) => (await import("./runs.ts")).listRuns(options));
  target(runs.command("check"))
    .description("say what the code here would do to the runs that are asleep; it exits with 1 if it would harm any")
    .action(async (options) => (await import("./check-runs.ts")).checkRuns(options));
  one("show", "show one's steps and error").action(async (id, options) =>
    (await import("./runs.ts")).showRun(id, options),
  );
  one("retry", "have one go on now, in today's code; a call that it was cut off in is made again").action(
    async (id, options) => (await import("./runs.ts")).changeRun(id, "retryRun", options),
  );
  one("cancel", "end one where it stands").action(async (id, options) =>
    (await import("./runs.ts")).changeRun(id, "cancelRun", options),
  );

  target(program.command("push"))
    .description("put an extension's new code in force, without a deploy; the bot needs uploads()")
    .argument("<file>", "its default export is the extension", toFile)
    .action(async (file, options) => (await import("./push.ts")).push(file, options));
  const pushed = program.command("pushed").description("list, roll back and remove the versions of pushed extensions");
  target(pushed.command("list"))
    .description("list them")
    .action(async (options) => (await import("./push.ts")).listPushed(options));
  target(pushed.command("rollback"))
    .description("put another version in force")
    .argument("<name>", "the extension's")
    .argument("[version]", "by default, the one before", toVersion)
    .action(async (name, version, options) => (await import("./push.ts")).rollBack(name, version, options));
  target(pushed.command("remove"))
    .description("delete a version's code, or take the whole extension out; its data stays")
    .argument("<name>", "the extension's")
    .argument("[version]", "by default, all of them", toVersion)
    .action(async (name, version, options) => (await import("./push.ts")).removePushed(name, version, options));
}
