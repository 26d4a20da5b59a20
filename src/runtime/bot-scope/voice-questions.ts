import { type BridgeFrame, type InVoice, parseJson, type VoiceQuestion } from "../../protocol/index.ts";
import { within } from "../../values/index.ts";
import type { Feature } from "../scope/feature.ts";
import type { Scope } from "../scope/scope.ts";
import { ControlSockets } from "./control-sockets.ts";
import { notesOf, send } from "./socket-notes.ts";

/**
 * How many times, and how far apart, the bridges are asked before the result is "no answer". The tries span ten
 * seconds, because a bridge does not answer while it is reconnecting.
 */
const ASKING = { tries: 20, everyMs: 500 };

/** Asks the bridges who is in a voice channel. Only the bridge that runs the guild's shard answers. */
export class VoiceQuestions implements Feature {
  static readonly calls = ["askVoice"] as const;
  readonly #scope: Scope;
  readonly #open = new Map<number, (states: InVoice[]) => void>();

  constructor(scope: Scope) {
    this.#scope = scope;
  }

  async askVoice(question: VoiceQuestion): Promise<InVoice[] | "old bridge" | "no answer"> {
    const id = Math.random();
    const { promise, resolve } = Promise.withResolvers<InVoice[]>();
    this.#open.set(id, resolve);
    try {
      for (let tries = 0; tries < ASKING.tries; tries++) {
        const sockets = this.#scope.feature(ControlSockets).open();
        if (sockets.length > 0 && !sockets.some((socket) => notesOf(socket).knowsVoice)) return "old bridge";
        for (const socket of sockets) send(socket, { op: "voice", id, question });
        const states = await within(ASKING.everyMs, promise);
        if (states) return states;
      }
      return "no answer";
    } finally {
      this.#open.delete(id);
    }
  }

  socketMessage(message: string | ArrayBuffer): void {
    const frame = this.#open.size > 0 ? (parseJson(String(message)) as BridgeFrame | undefined) : undefined;
    if (frame?.op === "voice") this.#open.get(frame.id)?.(frame.states);
  }
}
