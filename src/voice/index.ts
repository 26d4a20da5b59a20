/**
 * Recording voice channels, and playing audio in them.
 *
 * @module edgecog/voice
 */
export type { AudioFormat, Quality } from "../protocol/audio/index.ts";
export type { EndReason, Gap } from "../protocol/index.ts";
export type { Chunk } from "./chunk.ts";
export { PlayerError, type PlayerErrorReason, RecordingError, type RecordingErrorReason } from "./errors.ts";
export type { PlayerOptions, Track, TrackEndReason } from "./playback.ts";
export { type Player, player, type TrackSource } from "./player.ts";
export { type Recorder, type RecorderOptions, recorder, type StartOptions } from "./recorder.ts";
export type { ReadOptions, Recording, RecordingFile } from "./recording.ts";
export type { Sink } from "./sink.ts";
