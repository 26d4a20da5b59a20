import { RequestMethod } from "@discordjs/rest";
import { MessageFlags, Routes } from "discord-api-types/v10";
import { redact } from "../../protocol/index.ts";
import { inEnglish, phrase } from "../../text/index.ts";
import { TURN_MS } from "../engine/event-order.ts";
import type { RunNews } from "../engine/runner.ts";
import type { Failure } from "../engine/terms.ts";
import { answersPrivately, labelOf, localeOf, originOfInput, type RunInput } from "../inputs.ts";
import type { ScopeServices } from "./feature.ts";
import { nonceFor } from "./run-link.ts";
import { speakerIn } from "./speaker.ts";

const CHANGED =
  "This run's recorded steps no longer fit its handler, so it was stopped and kept. A deploy has changed the handler, or it depends on something that is no step, such as a module variable.";
const GONE = "A deploy has removed or renamed this run's handler, and it was not back within a day. The run is kept.";
const SET_ASIDE =
  "This run was cut off on every try, or stalled for a day, and was set aside. It may use too much memory or CPU.";
const PASSED = `This listener kept the next event about the same thing waiting for ${TURN_MS / 1000} s, and was passed.`;

/** Tells the log what has happened to a run, and the user if it was given up. None of the run's own code is involved. */
export async function tell(scope: ScopeServices, run: string, input: RunInput, news: RunNews): Promise<void> {
  const report = (event: string, error: unknown, fields?: object): void =>
    scope.report(event, error, { run, ...labelOf(input), ...fields });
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
      report("run-changed", news.recorded ? `${CHANGED} Recorded: ${news.recorded}. Found: ${news.found}.` : GONE, {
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
  await tellUser(scope, run, input, news.is);
}

async function tellUser(scope: ScopeServices, run: string, input: RunInput, failure: Failure["is"]): Promise<void> {
  const audience = { ...originOfInput(input), locale: localeOf(input) };
  const nonce = nonceFor(run, failure);
  try {
    const say = (await speakerIn(scope, audience)?.say(audience)) ?? inEnglish;
    const message = { content: say(phrase(`error.run-${failure}`)), allowed_mentions: { parse: [] } };
    if (input.kind === "command") {
      const message_reference = { message_id: input.message.id, fail_if_not_exists: false };
      const body = { ...message, message_reference, nonce, enforce_nonce: true };
      await scope.discord.request({
        method: RequestMethod.Post,
        fullRoute: Routes.channelMessages(input.message.channel_id),
        body,
      });
    } else if (input.kind === "interaction") {
      const exchange = scope.exchanges.get(input.interaction);
      const flags =
        !exchange.isExpired || answersPrivately(scope.registry, input.interaction) ? MessageFlags.Ephemeral : undefined;
      await exchange.defer(true);
      await exchange.reply({ ...message, flags }, { hasAnswered: true, hasReplied: true }, { nonce, repeat: false });
    }
  } catch (error) {
    scope.report("notice-failed", error, { run });
  }
}
