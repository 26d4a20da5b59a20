import { SourceMap } from "node:module";
import type { Build } from "./build.ts";

const maps = new WeakMap<Build, SourceMap>();

/**
 * Replaces each location in the bundle that `text` names, as a stack trace does, with its location in the source.
 * `write` formats each source path, for example to escape it for JSON.
 */
export function withSources(text: string, build: Build, write: (path: string) => string = String): string {
  return text.replace(/(?<![^\s(])(?:[^\s()"]*\/)?bot\.js:(\d+):(\d+)/g, (location, line, column) => {
    if (!build.map) return location;
    const map = maps.get(build) ?? new SourceMap(build.map);
    maps.set(build, map);
    const origin = map.findOrigin(Number(line), Number(column));
    return "fileName" in origin ? `${write(origin.fileName)}:${origin.lineNumber}:${origin.columnNumber}` : location;
  });
}
