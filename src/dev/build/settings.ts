import type { Unstable_Config as Config } from "wrangler";
import { withWrangler } from "./toolchain.ts";

/** Reads a wrangler configuration, for one of its environments or else for its top level. */
export function readSettings(config: string, environment: string | undefined): Config {
  return withWrangler(({ unstable_readConfig: read, experimental_readRawConfig: readRaw }) => {
    const known = environment === undefined ? [] : Object.keys(readRaw({ config }).rawConfig.env ?? {});
    // An unknown environment is refused here. If the file has no environments, wrangler would only warn, and would
    // deploy a second Worker.
    if (environment !== undefined && !known.includes(environment)) {
      const fix = known.length > 0 ? `It has: ${known.join(", ")}.` : `Add [env.${environment}] to it.`;
      throw new Error(`${config} has no environment "${environment}". ${fix}`);
    }
    const settings = read({ config, env: environment ?? "" });
    const lacking = environment === undefined ? [] : ownBindingsLackedBy(settings, read({ config, env: "" }));
    if (lacking.length === 0) return settings;
    throw new Error(
      `The environment "${environment}" has no ${lacking.join(" and no ")}. An environment inherits no binding, so repeat each under env.${environment} in ${config}.`,
    );
  });
}

/**
 * Returns the bindings that an environment lacks, out of SCOPE and, for a hosted bridge, CF_VERSION_METADATA. The
 * latter counts only if the configuration's top level (`top`) has it.
 */
function ownBindingsLackedBy(environment: Config, top: Config): string[] {
  const namesIn = ({ durable_objects, version_metadata }: Config): unknown[] => [
    ...durable_objects.bindings.map(({ name }: { name: string }) => name),
    version_metadata?.binding,
  ];
  const needed = namesIn(environment).includes("BRIDGE") ? ["SCOPE", "CF_VERSION_METADATA"] : ["SCOPE"];
  return needed.filter(
    (name) => !namesIn(environment).includes(name) && (name === "SCOPE" || namesIn(top).includes(name)),
  );
}
