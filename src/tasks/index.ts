export { type Loop, type LoopOptions, loop } from "./loop.ts";
