import { redact } from "../../protocol/index.ts";
import { inEnglish, phrase } from "../../text/index.ts";
import { TURN_MS } from "../engine/event-order.ts";
import { describeMismatch } from "../engine/replay.ts";
import type { RunNews } from "../engine/runner-scope.ts";
import type { RunInput } from "./feature.ts";
import { nonceFor } from "./run-link.ts";
import type { Scope } from "./scope.ts";
import { speakerIn } from "./speaker.ts";

const CHANGED =
  "This run's recorded steps no longer fit its handler, so it was stopped and kept. A deploy has changed the handler, or it depends on something that is not a step, such as a module variable or a variable that an item of ctx.each sets.";
const GONE = "A deploy has removed or renamed this run's handler, and it was not back within a day. The run is kept.";
const SET_ASIDE =
  "This run was cut off on every try, or stalled for a day, and was set aside. It may use too much memory or CPU.";
const PASSED = `This listener kept the next event about the same thing waiting for ${TURN_MS / 1000} s, and was passed.`;

/**
 * Logs what has happened to a run, and tells its user if the run was given up. None of the run's own code is called.
 */
export async function tell(scope: Scope, run: string, input: RunInput, news: RunNews): Promise<void> {
  const kind = scope.kindOf(input);
  const { origin, locale, label } = kind.describe(input);
  const report = (event: string, error: unknown, fields?: object): void => {
    scope.report(event, error, { run, ...label, ...fields });
    if (news.is !== "passed" && news.is !== "left-behind")
      scope.runFailed(run, input, news.is === "changed" ? "stopped" : news.is, error);
  };
  const hide = (step: string | undefined): string | undefined => step && redact(step, []);
  switch (news.is) {
    case "stalled":
      return report("run-stalled", news.error);
    case "passed":
      return report("turn-passed", PASSED, { level: "warn" });
    case "left-behind":
      return report(
        "left-behind",
        `The handler returned while its ${news.open[0]?.split(" ")[0]} was open, so what follows that will never run. Await it, or schedule a job.`,
      );
    case "changed":
      report("run-changed", news.recorded ? `${CHANGED} ${describeMismatch(news)}` : GONE, {
        recorded: hide(news.recorded),
        found: hide(news.found),
      });
      break;
    case "stopped":
      report("run-stopped", news.reason, { step: hide(news.step) });
      break;
    case "set-aside":
      report("run-set-aside", SET_ASIDE);
  }
  try {
    const audience = { ...origin, locale };
    const say = (kind.notify && (await speakerIn(scope, audience)?.say(audience))) ?? inEnglish;
    const message = { content: say(phrase(`error.run-${news.is}`)), allowed_mentions: { parse: [] } };
    await kind.notify?.(input, message, nonceFor(run, news.is));
  } catch (error) {
    scope.report("notice-failed", error, { run });
  }
}
