import { DefinitionError, InvalidValueError } from "../errors/index.ts";
import { toBase64 } from "../values/index.ts";
import { HttpAddressError } from "./errors.ts";
import type { HttpOptions, RequestOptions } from "./types.ts";

/** An option of `Request` that Node requires for a streamed body. workerd ignores it, and workerd's types lack it. */
export const DUPLEX: object = { duplex: "half" };

/**
 * Returns the options `defaults` overridden by `own`. An option that is `undefined` in `own` keeps its default. Headers
 * and query parameters are merged by name, and an `authorization` header in `own` turns off the default `auth`.
 */
export function merge<Options extends HttpOptions>(defaults: HttpOptions, own: Options): Options {
  const setsAuthorization = entriesOf(own.headers).some(([name]) => name === "authorization");
  return {
    ...defaults,
    ...(setsAuthorization && { auth: false }),
    ...(Object.fromEntries(Object.entries(own).filter(([, value]) => value !== undefined)) as Options),
    headers: Object.fromEntries([...entriesOf(defaults.headers), ...entriesOf(own.headers)]),
    query: { ...byName(defaults.query), ...byName(own.query) },
  };
}

function entriesOf(headers: HttpOptions["headers"] = {}): [name: string, value: string | undefined][] {
  if (headers instanceof Headers) return [...headers];
  return Object.entries(headers).map(([name, value]) => [name.toLowerCase(), value]);
}

function byName(query: HttpOptions["query"] = {}): Exclude<HttpOptions["query"], URLSearchParams | undefined> {
  if (!(query instanceof URLSearchParams)) return query;
  return Object.fromEntries([...query.keys()].map((name) => [name, query.getAll(name)]));
}

function pairsOf(fields: Record<string, unknown>): [name: string, value: unknown][] {
  return Object.entries(fields).flatMap(([name, values]) =>
    [values].flat().flatMap((value): [string, unknown][] => (value === undefined ? [] : [[name, value]])),
  );
}

function toParams(fields: HttpOptions["query"]): URLSearchParams {
  return new URLSearchParams(pairsOf(byName(fields)).map(([name, value]): [string, string] => [name, String(value)]));
}

/** Throws unless the URL is a valid HTTP or HTTPS URL without a user name or a password. */
export function checkUrl(url: URL | null): asserts url is URL {
  if (!url) throw new HttpAddressError("The URL is malformed. Give an absolute URL, or a path and a baseUrl.");
  if (url.protocol !== "http:" && url.protocol !== "https:")
    throw new HttpAddressError("The URL is not HTTP. Give one that starts with https:// or http://.");
  if (url.username || url.password)
    throw new HttpAddressError(`The URL for ${url.origin} holds a user or a password. Give them as auth.`);
}

export function urlOf(input: string | URL, { baseUrl, query }: HttpOptions): URL {
  let url = URL.parse(String(input));
  if (baseUrl !== undefined) {
    const base = URL.parse(String(baseUrl));
    checkUrl(base);
    const path = String(input).replace(/^\/+/, "");
    const root = /^(?:[?#]|$)/.test(path) ? base.pathname : base.pathname.replace(/\/?$/, "/");
    // An input without a host is a path under `baseUrl`. That includes "jobs:run", although it parses as a URL.
    if (!url?.host) {
      url = new URL(base.origin + root + path);
      if (!url.pathname.startsWith(root))
        throw new HttpAddressError(
          `A path for ${base.origin} climbs out of baseUrl with "..". Check what was put into it.`,
        );
    }
    if (url.origin !== base.origin) {
      throw new HttpAddressError(
        `The URL leads away from ${base.origin}, which has this client's credentials. Use another client for it.`,
      );
    }
    query = { ...byName(base.searchParams), ...byName(query) };
  }
  checkUrl(url);
  const added = toParams(query);
  // Parameters of the same names are removed, and the new ones are appended as text. A change through `searchParams`
  // re-encodes the whole query, which would break a signed URL, so it is made only where a name clashes.
  for (const name of added.keys()) if (url.searchParams.has(name)) url.searchParams.delete(name);
  if (added.size > 0) url.search += `${url.search && "&"}${added}`;
  return url;
}

/**
 * Sets a header. The runtime's error for an invalid header is replaced, because it would quote a value that may be
 * secret.
 */
export function setHeader(headers: Headers, name: string, value: string): void {
  try {
    headers.set(name, value);
  } catch {
    throw new InvalidValueError("A header has a character that HTTP does not allow, such as a line break. Remove it.");
  }
}

function headersOf({ headers: given, auth }: HttpOptions): Headers {
  const headers = new Headers();
  for (const [name, value] of entriesOf(given)) if (value !== undefined) setHeader(headers, name, value);
  if (!auth) return headers;
  const secrets = "bearer" in auth ? [auth.bearer] : [auth.username, auth.password];
  if (secrets.some((secret) => typeof secret !== "string"))
    throw new DefinitionError("auth needs a bearer, or a username and a password. Check that the secret is set.");
  const text = secrets.join(":");
  const basic = (): string => toBase64(new TextEncoder().encode(text).buffer as ArrayBuffer);
  setHeader(headers, "authorization", "bearer" in auth ? `Bearer ${text}` : `Basic ${basic()}`);
  return headers;
}

export function bodyOf({ json, form, multipart, body }: RequestOptions): BodyInit | undefined {
  if ([json, form, multipart, body].filter((given) => given !== undefined).length > 1)
    throw new DefinitionError("A request has more than one of json, form, multipart and body. Give one.");
  if (json !== undefined) return JSON.stringify(json);
  if (form) return form instanceof URLSearchParams ? form : toParams(form);
  if (!multipart || multipart instanceof FormData) return multipart ?? (body as BodyInit | undefined);
  const data = new FormData();
  for (const [name, value] of pairsOf(multipart)) data.append(name, value instanceof Blob ? value : String(value));
  return data;
}

export function toRequest(method: string, url: URL, body: BodyInit | undefined, options: RequestOptions): Request {
  if (body !== undefined && (method === "GET" || method === "HEAD"))
    throw new DefinitionError(`A ${method} request cannot have a body. Use query, or another method.`);
  const headers = headersOf(options);
  if (options.json !== undefined && !headers.has("content-type")) headers.set("content-type", "application/json");
  // A content type from the options would override the form's own type, which names the boundary between its parts.
  if (options.form || options.multipart) headers.delete("content-type");
  return new Request(url, { method, headers, body, ...DUPLEX });
}

/** Reads a request's body into memory, and returns a function that makes copies of the request with the whole body. */
export async function copiesOf(request: Request): Promise<() => Request> {
  const body = request.body ? await request.arrayBuffer() : undefined;
  return () => new Request(request, { body });
}
