import {
  type Envelope,
  GRACE_MS,
  RECORDING_EVENT,
  type RecordingBulletin,
  type ScopeInterest,
  type Tally,
} from "../../../protocol/index.ts";
import { fingerprint } from "../../../values/index.ts";
import {
  RECORDINGS,
  type RecorderDefinition,
  type RecordingInput,
  type RecordingsRequest,
} from "../../../voice/service.ts";
import type { Interests } from "../../bot-scope/interests.ts";
import { now } from "../../platform/clock.ts";
import type { DeliveryReceipt } from "../../scope/calls.ts";
import { type CallsOf, type Erasure, type Feature, provide, type RunKind } from "../../scope/feature.ts";
import type { Run } from "../../scope/run.ts";
import type { Scope } from "../../scope/scope.ts";
import { untilSignalled } from "../waits/signals.ts";
import { type CallingStep, RecordingRequests } from "./requests.ts";
import { RecordingStates } from "./states.ts";

/**
 * Records voice. This feature is not in `FEATURES`: a recorder brings it, so that a bot without a recorder does not
 * bundle it.
 */
export class Recordings implements Feature {
  static readonly calls = ["askRecordings"] as const;
  readonly services = [
    provide(RECORDINGS, (run) => ({
      hasRecorder: (name) => run.scope.inventory.recorders.has(name),
      ask: (guildId, request, as) => ask(run, guildId, request, as),
    })),
  ];
  readonly runs: { recording: RunKind<RecordingInput> } = {
    recording: {
      describe: ({ name, origin }) => ({ origin, label: { recording: name, ...origin } }),
      hasLocalId: true,
      handler: (input) => {
        const extension = this.#scope.extensions.find(({ recorders }) => recorders.get(input.name));
        const definition = this.#scope.inventory.recorders.get(input.name) as RecorderDefinition;
        return extension === undefined ? undefined : { extension, run: (host) => definition.run(host, input) };
      },
    },
  };
  readonly #scope: Scope;
  /** Only a guild's scope has recordings. */
  readonly #states: RecordingStates | undefined;

  constructor(scope: Scope) {
    this.#scope = scope;
    this.#states = scope.guildId ? new RecordingStates(scope) : undefined;
  }

  interest(): Pick<ScopeInterest, "recording"> {
    return { recording: this.#states?.order };
  }

  yieldVoice(channelId: string): boolean {
    return (this.#states?.order?.channelId ?? channelId) === channelId;
  }

  nextWake(): number | undefined {
    return this.#states?.next;
  }

  wake(time: number): void {
    this.#states?.wake(time);
  }

  isBusy(): boolean {
    return this.#states?.isSettling ?? false;
  }

  async erase({ id, isWhole, isDry }: Erasure): Promise<Tally> {
    const states = this.#states;
    if (!states) return { recordings: 0 };
    const entries = states.table.mentioning(id).filter(({ speakers }) => isWhole || speakers.includes(id));
    for (const entry of isDry ? [] : entries) {
      if (isWhole) states.move(entry, { state: "deleted", due: now() });
      while (!(await states.archive.shrink(entry, isWhole ? undefined : id)));
      const left = states.table.get(entry.id);
      if (left) states.table.save({ ...left, speakers: left.speakers.map((other) => (other === id ? "" : other)) });
    }
    return { recordings: entries.length };
  }

  /**
   * Takes the bridge's bulletins outside the queue of other events, because commands must not wait for audio to be
   * stored.
   */
  takeAll(events: Envelope[]): Promise<DeliveryReceipt> | undefined {
    return events[0]?.type === RECORDING_EVENT && this.#states ? this.#takeBulletins(this.#states, events) : undefined;
  }

  async askRecordings({ method, args }: RecordingsRequest, caller: CallingStep): Promise<unknown> {
    await this.#scope.extensions.renew();
    const requests = this.#states && new RecordingRequests(this.#states, this.#scope);
    const answer = requests?.[method as keyof RecordingRequests] as ((...args: unknown[]) => unknown) | undefined;
    return answer?.call(requests, caller, ...args);
  }

  async #takeBulletins(states: RecordingStates, events: Envelope[]): Promise<DeliveryReceipt> {
    const { extensions, runner } = this.#scope;
    await extensions.renew();
    const runs = [];
    for (const { data, again } of events) runs.push(await states.take(data as RecordingBulletin, again ?? false));
    this.#scope.changed();
    await runner.catchUp();
    await runner.handOver(
      runs.filter((run) => run !== undefined),
      GRACE_MS,
    );
    const ids = new Set(events.map(({ data }) => (data as RecordingBulletin).id));
    return { late: 0, withdrawn: [...ids].filter((id) => id !== states.order?.id) };
  }
}

function ask(
  run: Run,
  guildId: string,
  request: RecordingsRequest,
  as: "read" | "write" | "wait" | "peek",
): Promise<unknown> {
  const scope = `guild:${guildId}` as const;
  const send = async (step = ""): Promise<unknown> => {
    // A recording's id can come from anyone, and calling the scope of a made-up guild would create that scope.
    const isForeign = request.method === "get" && as === "read" && scope !== run.scope.name;
    if (isForeign && !(await run.call("bot", (there: CallsOf<typeof Interests>) => there.hasPublished(scope))))
      return undefined;
    return run.call(scope, (there: CallsOf<typeof Recordings>) =>
      there.askRecordings(request, { ...run.address, step }),
    );
  };
  if (as === "peek") return run.details.canPark ? send().catch((error) => run.execution.interrupt(error)) : send();
  const what = `recordings ${guildId} ${request.method}`;
  if (as === "wait") return untilSignalled(run, what, send);
  const spec = { what, digest: fingerprint(JSON.stringify(request.args)), kind: as };
  return run.execution.remote(spec, ({ key }) => send(fingerprint(key)));
}
