import type { StandardSchemaV1 } from "@standard-schema/spec";
import { HttpJsonError, HttpStatusError } from "./errors.ts";
import type { PendingResponse } from "./types.ts";

/** The maximum number of bytes of a body that an `HttpStatusError` keeps. */
const MAX_ERROR_BODY = 4096;
const NO_BODY = [101, 204, 205, 304];

export type ResponseHead = Pick<Response, "status" | "statusText" | "url" | "redirected"> & { headers: HeadersInit };

/**
 * Builds a `Response` that reports this status, `url` and `redirected`, as its clones do. They are set as properties,
 * because the constructor takes no `url`, and refuses statuses that servers do send, such as 101 and 999.
 */
export function toResponse(body: BodyInit | null, { headers, ...head }: ResponseHead): Response {
  const { status } = head;
  const init = { headers, status: status >= 200 && status <= 599 ? status : 502 };
  const describe = (response: Response): Response => {
    const clone = response.clone.bind(response);
    for (const [key, value] of Object.entries({ ...head, clone: () => describe(clone()) }))
      Object.defineProperty(response, key, { value });
    return response;
  };
  return describe(new Response(NO_BODY.includes(status) ? null : body, init));
}

/** Frees the connection of a response that nobody will read. */
export function discard(response: Response): void {
  response.body?.cancel().catch(() => {});
}

/** Returns the headers that may be stored with a step or an error. Cookies are secrets, so they are left out. */
export function storableHeaders({ headers }: Response): Record<string, string> {
  return Object.fromEntries([...headers].filter(([name]) => name !== "set-cookie"));
}

export async function toStatusError(label: string, response: Response): Promise<HttpStatusError> {
  const decoder = new TextDecoder();
  let body = "";
  let bytesLeft = MAX_ERROR_BODY;
  try {
    for await (const chunk of response.body ?? []) {
      body += decoder.decode(chunk.subarray(0, bytesLeft), { stream: true });
      bytesLeft -= chunk.length;
      if (bytesLeft <= 0) break;
    }
  } catch {
    // A failure to read the body is ignored, because the status is the more useful error.
  }
  return new HttpStatusError(label, { status: response.status, headers: storableHeaders(response), body });
}

/** Decodes the body in the charset that the response names. `Response.text` always assumes UTF-8. */
async function textOf(response: Response): Promise<string> {
  const charset = /;\s*charset="?([\w:.-]+)/i.exec(response.headers.get("content-type") ?? "")?.[1];
  const bytes = await response.arrayBuffer();
  try {
    return new TextDecoder(charset).decode(bytes);
  } catch {
    // The charset is unknown, so UTF-8 is assumed.
    return new TextDecoder().decode(bytes);
  }
}

async function readJson(label: string, response: Response, schema?: StandardSchemaV1): Promise<unknown> {
  const text = await response.text();
  let value: unknown;
  try {
    value = text === "" ? undefined : JSON.parse(text);
  } catch {
    throw new HttpJsonError(`The response to ${label} is not JSON. Read it with text() to see what it is.`);
  }
  if (!schema) return value;
  const result = await schema["~standard"].validate(value);
  if (!result.issues) return result.value;
  const issues = result.issues.slice(0, 20).map(({ message, path = [] }) => ({
    path: path.map((part) => String(typeof part === "object" ? part.key : part)).join("."),
    message,
  }));
  throw new HttpJsonError(`The response to ${label} does not fit the schema. See the error's issues.`, issues);
}

export function toPending(outcome: Promise<{ label: string; response: Response }>): PendingResponse {
  const pending = outcome.then(({ response }) => response);
  return Object.assign(pending, {
    json: async (schema?: StandardSchemaV1) => {
      const response = await pending;
      return readJson((await outcome).label, response, schema);
    },
    text: async () => textOf(await pending),
    bytes: async () => new Uint8Array(await (await pending).arrayBuffer()),
  });
}
