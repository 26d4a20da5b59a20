export { usedUpIn } from "./allowances.ts";
export {
  type Acknowledgement,
  type Batch,
  BODY_TIMEOUT_MS,
  type Envelope,
  GRACE_MS,
  isBatch,
  isEnvelope,
  isRecord,
  MAX_BATCH_BYTES,
  MAX_BATCH_EVENTS,
  MAX_EVENT_BYTES,
  PROTOCOL_VERSION,
  type WorkerRefusal,
} from "./batch.ts";
export { isFromBot, isNotice, withoutContent } from "./events.ts";
export {
  answers,
  type BotInterest,
  type BridgeFrame,
  CHANGES_HEADER,
  CONTROL_HEADERS,
  type ConnectedShards,
  type ControlFrame,
  FLUSH_HEADER,
  type InterestChange,
  type InterestDifference,
  isConversation,
  isListenedTo,
  isSpoken,
  leadingMention,
  PING,
  PONG,
  prefixLength,
  type ScopeInterest,
  type StandingInterest,
  VOICE_HEADER,
  type WaitInterest,
} from "./interest.ts";
export { parseJson } from "./json.ts";
export {
  type Answer,
  addTally,
  type Cell,
  EXPORT_FORMAT,
  type ExportLine,
  type Forecast,
  MAX_OPERATE_BYTES,
  MAX_OPERATE_CALLS,
  OPERATE_PATH,
  type OperateCall,
  type OperateRequest,
  PAGE_LENGTH,
  Pager,
  type PushedVersion,
  pageOf,
  type RunCopy,
  type RunStep,
  type RunSummary,
  type ScopeExport,
  type Sleepers,
  type Subject,
  signedPart,
  type TableLine,
  type Tally,
} from "./operate.ts";
export {
  type CallOutcome,
  type OrderedTrack,
  PLAYING_EVENT,
  type PlayingBulletin,
  type PlayingNews,
  type PlayingOrder,
  type TrackOutcome,
} from "./playing.ts";
export {
  type EndReason,
  type Gap,
  MAX_SPEAKERS,
  RECORDING_EVENT,
  type RecordingBulletin,
  type RecordingOrder,
  type StartFailure,
} from "./recording.ts";
export {
  forGuild,
  type HostedReport,
  REPORT_PATH,
  type Report,
  type ScopeReport,
  SERVED,
  type Start,
  TICK_NOTE_MS,
  UPLOAD_SETTING,
} from "./report.ts";
export { isLater, isScopeName, type Origin, originOf, type ScopeName, scopeOf } from "./scopes.ts";
export { apiRoot, cleanToken, redact } from "./settings.ts";
export { cooldownKey, type GuildChoices, itemsOf, type KeptKind, KIND_OF, type ListenerRule, Sieve } from "./sieve.ts";
export { isFresh, MAX_SKEW_SECONDS, SIGNATURE_HEADER, Signer, TIMESTAMP_HEADER } from "./signature.ts";
export { type InVoice, MAX_IN_VOICE, type VoiceQuestion } from "./voice-states.ts";
export { type Hearing, Matcher, type Sighting, type Where } from "./where.ts";
export { fold } from "./words.ts";
