import { SourceMap } from "node:module";
import type { Build } from "./build.ts";

const maps = new WeakMap<Build, SourceMap>();

/**
 * Replaces each location in the bundle that `text` names, as a stack trace does, with its location in the source.
 * If `text` is JSON (`isJson`), each source path is escaped for it.
 */
export function withSources(text: string, build: Build, isJson = false): string {
  return text.replace(/(?<![^\s(])(?:[^\s()"]*\/)?bot\.js:(\d+):(\d+)/g, (location, line, column) => {
    if (!build.map) return location;
    const map = maps.get(build) ?? new SourceMap(build.map);
    maps.set(build, map);
    const origin = map.findOrigin(Number(line), Number(column));
    if (!("fileName" in origin)) return location;
    const path = isJson ? JSON.stringify(origin.fileName).slice(1, -1) : origin.fileName;
    return `${path}:${origin.lineNumber}:${origin.columnNumber}`;
  });
}
