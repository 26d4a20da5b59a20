export { currentFrame, type Frame, inFrame, MACHINE_CLOCK, machineTime, unrecorded, type World } from "./ambient.ts";
export type { ExtensionStatus } from "./bot-control.ts";
export { Context, hostOf, type Inner, innerOf, withinLimits } from "./context.ts";
export type { Env, Settings } from "./env.ts";
export type {
  Admission,
  BotHost,
  Change,
  EntriesQuery,
  Fate,
  Host,
  OnceOptions,
  PlaceClaim,
  RecordingsRequest,
  Slot,
  SqlValue,
  StepHost,
} from "./host.ts";
export {
  type Audience,
  audienceOf,
  type I18n,
  type Localiser,
  localiserOf,
  type Say,
  type Speaker,
  type Surroundings,
  type Translation,
} from "./speaker.ts";
export type { Trace } from "./trace.ts";
export type { Reaction } from "./waits.ts";
