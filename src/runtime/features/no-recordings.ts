// Where `edgecog/voice` plugs in. A bot without a recorder bundles none of it.
import type { Host, RecordingsRequest } from "../../context/index.ts";
import type { RecorderName } from "../../extensions/index.ts";
import type { RecordingNotice, RecordingOrder } from "../../protocol/index.ts";
import type { RunInput } from "../inputs.ts";
import type { RunAddress } from "../scope/calls.ts";
import type { ScopeCore } from "../scope/scope.ts";

/** A guild's recordings, inside its scope. */
export interface Recordings {
  /** What the bridge is to record now. */
  readonly order: RecordingOrder | undefined;
  /** Whether it waits for the bridge to begin or to end one. */
  readonly isSettling: boolean;
  /** When `wake` next has something to do. */
  readonly next: number | undefined;
  wake(time: number): void;
  /** Resolves when the notice is stored, with the id of the run that it has started, if any. */
  take(notice: RecordingNotice, again: boolean): Promise<string | undefined>;
  answer(request: RecordingsRequest, caller: RunAddress & { step: string }): Promise<unknown>;
}

export interface RecorderDefinition extends RecorderName {
  /** The same for every recorder. */
  open(scope: ScopeCore): Recordings;
  run(host: Host, input: RunInput & { kind: "recording" }): unknown;
}
