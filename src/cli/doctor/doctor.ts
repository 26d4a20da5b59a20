import { styleText } from "node:util";
import { reasonOf } from "../../../gateway-bridge/fatal.ts";
import { readEnvironment } from "../../../gateway-bridge/node/env-files.ts";
import { nearestConfig } from "../../dev/build/config.ts";
import { escapeControls } from "../../dev/session/escape-controls.ts";
import { CHECKS, type DoctorFindings, Skipped, Warning } from "./checks.ts";

const COLOURS = { ok: "green", warn: "yellow", FAULT: "red", skip: "dim" } as const;

function verdictOf(error: unknown): keyof typeof COLOURS {
  if (error instanceof Skipped) return "skip";
  return error instanceof Warning ? "warn" : "FAULT";
}

export async function doctor(): Promise<void> {
  const found: DoctorFindings = { env: readEnvironment(), config: nearestConfig() };
  let faults = 0;
  for (const [name, check] of Object.entries(CHECKS)) {
    const print = (verdict: keyof typeof COLOURS, text: string): void =>
      console.log(
        `${styleText(COLOURS[verdict], verdict.padEnd(5), { stream: process.stdout })}  ${name}: ${escapeControls(text)}`,
      );
    try {
      print("ok", await check(found));
    } catch (error) {
      const verdict = verdictOf(error);
      if (verdict === "FAULT") faults++;
      print(verdict, reasonOf(error));
    }
  }
  console.log(faults === 0 ? "\nAll is well." : `\n${faults === 1 ? "1 fault" : `${faults} faults`}.`);
  process.exitCode = faults === 0 ? 0 : 1;
}
