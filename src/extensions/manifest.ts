import { satisfies, validateStrict } from "compare-versions";
import { DefinitionError } from "../errors/index.ts";

/** This release of edgecog. A test holds it equal to package.json's. */
const EDGECOG_VERSION = "0.1.0";

/** What a published extension says of itself, besides its name and description. */
export interface Manifest {
  /** A semantic version, such as `1.2.0` or `2.0.0-beta.1`. */
  version: string;
  author: string;
  coAuthors?: readonly string[];
  /** Its home page. */
  link?: string;
  /** The releases of edgecog that it works with, such as `^0.1.0` or `>=0.1.0 <0.3.0`. */
  edgecog: string;
  /** The hosts that it fetches from, such as `api.example.com`. Where it is pushed, it can reach no other. */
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
    refuse("has a link that is none. Start it with https://");
  let fits: boolean;
  try {
    fits = edgecog === "*" || satisfies(EDGECOG_VERSION, edgecog);
  } catch {
    return refuse(
      `needs edgecog ${JSON.stringify(edgecog)}, which is no range. Write it like ^0.1.0 or >=0.1.0 <0.3.0`,
    );
  }
  if (!fits)
    throw new DefinitionError(
      `"${name}" ${version} needs edgecog ${edgecog}, and this is ${EDGECOG_VERSION}. Install releases of the two that fit.`,
    );
}
