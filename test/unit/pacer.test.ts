import { afterEach, expect, test, vi } from "vitest";
import { GlobalRateLimit, Pacer } from "../../src/discord/rest/pacer.ts";

afterEach(() => vi.useRealTimers());

test("a new crowd's turns are sparse for three seconds, and then come at nine tenths of the limit", () => {
  vi.useFakeTimers();
  const turns = new GlobalRateLimit(50);
  const waits = Array.from({ length: 200 }, () => turns.take(1000) + 1);
  const inSecond = (second) => waits.filter((wait) => Math.floor(wait / 1000) === second).length;
  expect([0, 1, 2, 3, 5, 6].map(inSecond)).toEqual([0, 15, 15, 15, 45, 45]);
});

test("a scope that was held by a route's limit asks for one turn, and for no more if there is no crowd", async () => {
  const takeTurn = vi.fn(async () => 0);
  const pacer = new Pacer(takeTurn);
  const send = () => pacer.pace(async () => takeTurn.mock.calls.length);
  const before = await send();
  pacer.held();
  expect([before, await send(), await send()]).toEqual([0, 1, 1]);
});

test("requests that the global limit has refused do not widen the next burst", async () => {
  vi.useFakeTimers();
  const pacer = new Pacer(async () => 0);
  pacer.refused(1000);
  for (let refusals = 0; refusals < 8; refusals++) await pacer.pace(async () => {});
  const send = vi.fn(() => new Promise(() => {}));
  for (let count = 0; count < 3; count++) void pacer.pace(send);
  await vi.advanceTimersByTimeAsync(0);
  expect(send).toHaveBeenCalledTimes(1);
});
