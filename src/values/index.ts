export { fromBase64, toBase64 } from "./bytes.ts";
export {
  type Duration,
  formatDuration,
  MAX_DURATION,
  parseDuration,
  type TimeUnit,
  toMilliseconds,
  unitNamed,
} from "./duration.ts";
export { fingerprint, shapeOf } from "./hash.ts";
export { checkPayload, checkPlain, checkSize } from "./json.ts";
export { checkFunction, checkItems, checkName, describeWrongItem } from "./names.ts";
export { Sequence, Sequences } from "./sequence.ts";
export { isSnowflake, snowflakeAt, timeOf } from "./snowflake.ts";
export { STAND_IN } from "./stand-in.ts";
export { delay, within } from "./timers.ts";
