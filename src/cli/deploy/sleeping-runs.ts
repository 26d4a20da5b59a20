import { stderr, stdin } from "node:process";
import { createInterface } from "node:readline/promises";
import { Fatal } from "../../../gateway-bridge/fatal.ts";
import { escapeControls } from "../../dev/session/escape-controls.ts";
import { findHarm, HARM } from "../operate/check-runs.ts";
import { BotLink } from "../operate/link.ts";

async function agrees(question: string): Promise<boolean> {
  const terminal = createInterface({ input: stdin, output: stderr });
  const answer = await terminal.question(`${question} [y/N] `).catch(() => "");
  terminal.close();
  return /^y(?:es)?$/i.test(answer.trim());
}

/**
 * Runs `edgecog runs check` before a deploy, and warns if the new code would harm sleeping runs. At a terminal it then
 * asks whether to go on, and throws unless the user agrees. If the check itself fails, it only warns.
 */
export async function checkSleepingRuns(url: string, token: string, config: string): Promise<void> {
  let isHarmful: boolean;
  try {
    isHarmful = await findHarm(new BotLink(url, token), config, (line) => console.error(line));
  } catch (error) {
    const [reason] = (error as Error).message.split("\n");
    return console.error(escapeControls(`Warning: the runs that are asleep were not checked. ${reason}`));
  }
  if (!isHarmful) return;
  console.error(`Warning: ${HARM}`);
  if (stdin.isTTY && stderr.isTTY && !(await agrees("Deploy all the same?")))
    throw new Fatal(
      "The deploy was called off for the runs that are asleep. `edgecog runs check` lists the harm to them.",
      1,
    );
}
