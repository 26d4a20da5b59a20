import type { V4WorkerOptions } from "miniflare";
import { otherWorkersOf } from "../build/other-workers.ts";
import { decode, encode } from "./entry/wire.js";

/** The options of Miniflare that hold bindings, keyed by the bindings' names. */
const HOLDERS = [
  "bindings",
  "serviceBindings",
  "kvNamespaces",
  "d1Databases",
  "r2Buckets",
  "queueProducers",
  "durableObjects",
  "workflows",
] as const;

/**
 * Returns Miniflare's options with a test's objects (`standIns`) instead of the bindings of the same names. Their
 * methods run here in Node.
 */
export async function withStandIns<Options extends V4WorkerOptions>(
  options: Options,
  standIns: object,
): Promise<Options> {
  if (Object.keys(standIns).length === 0) return options;
  const functions: ((...args: unknown[]) => unknown)[] = [];
  const lend: Parameters<typeof encode>[1] = (fn, holder) => functions.push(fn.bind(holder)) - 1;
  const answer = async (request: Request): Promise<Response> => {
    const { id, args } = (await request.json()) as { id: number; args: unknown };
    try {
      const value = await functions[id]?.(...(decode(args, () => () => {}) as unknown[]));
      return Response.json({ value: await encode(value, lend) });
    } catch (error) {
      return Response.json({ error: await encode(error, lend) });
    }
  };
  const rest = without(options, Object.keys(standIns));
  return {
    ...rest,
    bindings: { ...rest.bindings, EDGECOG_STAND_INS: await encode(standIns, lend) },
    serviceBindings: { ...rest.serviceBindings, EDGECOG_CALLS: answer },
  };
}

/**
 * Returns the options for a bot that runs alone. Its bindings to other Workers and to Workers AI are replaced by
 * objects whose methods fail with an error that explains how to provide a stand-in. Its tail Workers are removed.
 */
export function inIsolation<Options extends V4WorkerOptions>(options: Options): Options {
  const absent = [
    ...otherWorkersOf(options).map(({ binding, worker }) => [binding, `The Worker "${worker}"`, "fetch(request)"]),
    ...(options.ai ? [[options.ai.binding, "Workers AI", "run(model, input)"]] : []),
  ] as [binding: string, what: string, method: string][];
  const messages = absent.map(([binding, what, method]) => [
    binding,
    `${what} is not running here. In a test, stand in for it: startBot({ bindings: { ${binding}: { ${method} {} } } }).`,
  ]);
  const rest = without(
    options,
    absent.map(([binding]) => binding),
  );
  const bindings = { ...rest.bindings, EDGECOG_ABSENT: Object.fromEntries(messages) };
  return { ...rest, bindings, tails: [], streamingTails: [] };
}

function without<Options extends V4WorkerOptions>(options: Options, names: string[]): Options {
  const kept = (holder: object): object =>
    Object.fromEntries(Object.entries(holder).filter(([name]) => !names.includes(name)));
  return {
    ...options,
    ...Object.fromEntries(HOLDERS.flatMap((key) => (options[key] ? [[key, kept(options[key])]] : []))),
  };
}
