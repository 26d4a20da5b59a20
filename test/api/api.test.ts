import { expect, test } from "vitest";
import { readSnapshot, readSurface } from "./surface.ts";

const { names, undocumented, unexampled, untyped } = readSurface();
const released = readSnapshot();

test("nothing has left the public API, or changed its type", () =>
  expect(released.filter((name) => !names.includes(name))).toEqual([]));

test("what has joined it is meant to stay, as `node test/api/add.ts` records", () =>
  expect(names.filter((name) => !released.includes(name))).toEqual([]));

test("each export has a doc comment, and nothing is `any`", () => expect([undocumented, untyped]).toEqual([[], []]));

test("each export that is no class or type has an example", () => expect(unexampled).toEqual([]));
