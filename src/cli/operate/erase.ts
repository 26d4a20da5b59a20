import { addTally, type Subject, scopeOf, type Tally } from "../../protocol/index.ts";
import { counted } from "../progress.ts";
import { discover } from "./discover.ts";
import { type Target, withBot } from "./link.ts";

export function eraseData(subject: Subject, options: Target & { yes?: boolean | undefined }): Promise<void> {
  return withBot(options, async (bot) => {
    const tally: Tally = {};
    const show = counted();
    if (subject.userId) await discover(bot);
    for (let after: string | undefined = ""; after !== undefined; ) {
      const answer: { tally: Tally; after?: string } = await bot.call("bot", "eraseNext", subject, after, !options.yes);
      addTally(tally, answer.tally);
      ({ after } = answer);
      show(after && `Through ${after}`);
    }
    await bot.settle();
    const lines = Object.entries(tally).map(([kind, count]) => `  ${kind}: ${count}`);
    const whose = scopeOf(subject).replace(":", " ");
    console.log(
      [`${options.yes ? "Erased" : "This would erase"}, of ${whose}:`, ...lines, "  what the bridge has kept"].join(
        "\n",
      ),
    );
    if (!options.yes) console.log("Nothing was changed. Add --yes to do it. It cannot be undone.");
  });
}
