import { satisfies, validateStrict } from "compare-versions";
import { DefinitionError } from "../errors/index.ts";

/** This release of edgecog. A test holds it equal to package.json's. */
const EDGECOG_VERSION = "0.1.0";

/** The version, author and requirements of a published extension. edgecog checks them at start-up. */
export interface Manifest {
  /** A semantic version, such as `1.2.0` or `2.0.0-beta.1`. */
  version: string;
  author: string;
  coAuthors?: readonly string[];
  /** The http or https address of the extension's home page. */
  link?: string;
  /**
   * The releases of edgecog that the extension works with, such as `^0.1.0` or `>=0.1.0 <0.3.0`. Under any other
   * release, the bot throws a `DefinitionError` at start-up.
   */
  edgecog: string;
  /**
   * The hosts that the extension fetches from, such as `api.example.com`. A pushed extension can reach no other host.
   */
  hosts?: readonly string[];
}

export function checkManifest(name: string, { version, author, link, edgecog }: Manifest): void {
  const refuse = (problem: string): never => {
    throw new DefinitionError(`The manifest of "${name}" ${problem}.`);
  };
  if (!validateStrict(version))
    refuse(`has the version ${JSON.stringify(version)}. Write it like 1.2.0 or 2.0.0-beta.1`);
  if (typeof author !== "string" || !author.trim()) refuse("has no author. Name one");
  if (link !== undefined && !/^https?:$/.test(URL.parse(link)?.protocol ?? ""))
    refuse("has a link that is none of the allowed kinds, http and https. Start it with https://");
  let fits: boolean;
  try {
    fits = edgecog === "*" || satisfies(EDGECOG_VERSION, edgecog);
  } catch {
    return refuse(
      `needs edgecog ${JSON.stringify(edgecog)}, which is no range of versions. Write it like ^0.1.0 or >=0.1.0 <0.3.0`,
    );
  }
  if (!fits)
    throw new DefinitionError(
      `"${name}" ${version} needs edgecog ${edgecog}, and this is ${EDGECOG_VERSION}. Install releases of the two that fit.`,
    );
}
