import { GatewayIntentBits } from "discord-api-types/v10";
import { DefinitionError, LimitError, NetworkError } from "../../errors/index.ts";
import { deployedInterest } from "../../extensions/index.ts";
import { type InVoice, MAX_IN_VOICE, type VoiceQuestion } from "../../protocol/index.ts";
import type { Scope } from "./scope.ts";

const NO_INTENT =
  'To know who is in a voice channel, the bot needs the GuildVoiceStates intent. Add intents: ["GuildVoiceStates"] to createBot.';
const OLD_BRIDGE = "The bridge is of an earlier release, which does not know who is in a voice channel. Update it.";
const NO_ANSWER = "No bridge has said who is in the voice channel. Check with `edgecog doctor` that one is connected.";

/**
 * Asks the guild's bridge who is in voice, through the bot scope. This is not a step, so it must be called inside one.
 */
export async function askVoice(scope: Scope, question: VoiceQuestion): Promise<InVoice[]> {
  if (!(deployedInterest(scope.inventory).intents & GatewayIntentBits.GuildVoiceStates))
    throw new DefinitionError(NO_INTENT);
  const answer = await scope.botScope.askVoice(question).catch((cause: unknown) => {
    throw new NetworkError(NO_ANSWER, { cause });
  });
  if (answer === "old bridge") throw new DefinitionError(OLD_BRIDGE);
  if (answer === "no answer") throw new NetworkError(NO_ANSWER);
  if (answer.length <= MAX_IN_VOICE) return answer;
  throw new LimitError(
    `This channel has over ${MAX_IN_VOICE} members, the most that can be listed. Ask for one member's voiceChannel.`,
    MAX_IN_VOICE,
  );
}
