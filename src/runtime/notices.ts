import { RequestMethod } from "@discordjs/rest";
import { MessageFlags, Routes } from "discord-api-types/v10";
import { inEnglish, phrase } from "../text/index.ts";
import { answersPrivately, labelOf, localeOf, originOfInput, type RunInput } from "./inputs.ts";
import { nonceFor } from "./run-link.ts";
import type { Failure } from "./runner.ts";
import type { ScopeServices } from "./services.ts";
import { speakerIn } from "./speaker.ts";

const FAILURES: Record<Failure, string> = {
  changed: "A deploy removed or changed this run's handler, and its recorded steps no longer fit. It was ended.",
  "set-aside": "This run was cut off on every try, and was set aside. It may use too much memory or CPU.",
};

/** Tells the log and the user of a run that was given up. None of the run's own code is involved. */
export async function giveNotice(scope: ScopeServices, run: string, input: RunInput, failure: Failure): Promise<void> {
  scope.report(`run-${failure}`, FAILURES[failure], { run, ...labelOf(input) });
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
