/**
 * Arguments that read times and time zones as people type them, in English.
 *
 * @module edgecog/time
 */
export { timezone } from "./timezone.ts";
export { type WhenOptions, when } from "./when.ts";
