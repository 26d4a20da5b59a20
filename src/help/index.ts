export type { HelpDocument } from "./document.ts";
export { type HelpOptions, help } from "./help.ts";
